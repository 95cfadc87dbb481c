"""Proxy curves, implied ratings, the richest and cheapest names, and the errors of each method."""

import pandas as pd

from schemas.tables.proxy import ESTIMATORS
from tasks.report.blocks import (
    Block,
    Chart,
    Columns,
    DataTable,
    Section,
    Text,
    choice_by,
    data_table,
)
from tasks.report.charts import Axis, colour, grade_colours, line, points, xy_chart
from tasks.report.published import Published, where

_SHOWN_YEARS = 5
_LISTED_NAMES = 10


def section(run: Published) -> Section | None:
    if not run.has("proxy_curves"):
        return None
    curves = run.rows("proxy_curves")
    size = curves.groupby("segment")["names"].transform("sum")
    curves = curves.assign(size=-size).sort_values(
        ["size", "segment", "sector", "region", "rank", "tenor_years"]
    )
    return Section(
        "Proxy curves",
        "The spread to give a name that has no quote, from quoted names of its rating, sector and "
        "region. The band matters as much as the curve: one name in five trades outside it.",
        [choice_by("Market", curves, "segment", lambda name, rows: _market(run, name, rows))],
    )


def _market(run: Published, segment: str, curves: pd.DataFrame) -> list[Block]:
    notes = run.rows("diagnostics", stage="proxy", segment=segment)
    said = notes.set_index("check")["message"].reindex(
        ["names", "held_out_error", "hazards", "extrapolated"]
    )
    tenor = min(curves["tenor_years"].unique(), key=lambda years: abs(years - _SHOWN_YEARS))
    shown = where(curves, tenor_years=tenor)
    whole = where(shown, sector="", region="")
    implied = run.rows("implied_ratings", segment=segment)
    blocks: list[Block] = [
        Text(" ".join(said.dropna())),
        _chart(where(curves, sector="", region="")),
        _bands(whole, tenor),
        _by_rating(whole, tenor),
        _errors(run.rows("proxy_errors", segment=segment)),
    ]
    for label, other in (("sector", "region"), ("region", "sector")):
        rows = shown[(shown[label] != "") & (shown[other] == "")]
        if len(rows):
            blocks.append(_by_group(rows, label, tenor))
    if len(implied):
        blocks += [_implied(implied, list(whole["rating"])), *_extremes(run, implied)]
    return blocks


def _chart(curves: pd.DataFrame) -> Chart:
    colours = grade_colours(list(curves["rating"].unique()))
    traces = []
    for grade, curve in curves.groupby("rating", sort=False):
        tenors, dash = curve["tenor_years"], "solid" if curve["names"].any() else "dot"
        traces.append(line(grade, tenors, curve["spread_bp"], colours[grade], dash=dash))
    caption = "Whatever the sector and region. A rating with no quotes is dotted."
    axes = Axis("Tenor (years)"), Axis("Spread (bp)", "log")
    return xy_chart("Curves by rating", traces, *axes, caption=caption)


def _bands(rows: pd.DataFrame, tenor: float) -> Chart:
    interval = rows["lower_bp"], rows["upper_bp"]
    trace = points("Proxy", rows["rating"], rows["spread_bp"], colour(0), interval=interval)
    axes = Axis("Rating", "category"), Axis("Spread (bp)", "log")
    caption = "Four names in five trade within the bar."
    return xy_chart(f"Scatter of names at {tenor:g} years", [trace], *axes, caption=caption)


def _by_rating(rows: pd.DataFrame, tenor: float) -> DataTable:
    columns: Columns = {
        "rating": "Rating",
        "spread_bp": ("Proxy (bp)", ",.0f"),
        "lower_bp": ("10% are tighter than (bp)", ",.0f"),
        "upper_bp": ("10% are wider than (bp)", ",.0f"),
        "names": ("Names", ","),
    }
    return data_table(f"The {tenor:g}-year proxy and its band", rows, columns, folded=True)


def _by_group(rows: pd.DataFrame, label: str, tenor: float) -> DataTable:
    text = rows["spread_bp"].map("{:,.0f}".format) + rows["names"].map(" ({})".format)
    wide = rows.assign(text=text).pivot(index=label, columns="rating", values="text")
    columns: Columns = {label: label.capitalize()}
    columns |= {grade: (grade, "") for grade in rows["rating"].unique()}
    return data_table(
        f"The {tenor:g}-year proxy by {label} (bp)",
        wide.reset_index(),
        columns,
        caption="In brackets, the names quoted. Where they are few, the curve leans on the rest.",
        folded=label == "region",
    )


def _errors(errors: pd.DataFrame) -> DataTable:
    names = errors["estimator"].map(ESTIMATORS).str.removeprefix("the ").str.capitalize()
    columns: Columns = {
        "name": "Method",
        "mean_abs_log_error": ("Mean error (log)", ".3f"),
        "excess_error": ("Less the proxy's", "+.3f"),
        "excess_std_error": ("Standard error", ".3f"),
        "rms_log_error": ("RMS error (log)", ".3f"),
        "median_abs_error_bp": ("Median error (bp)", ",.1f"),
        "band_coverage": ("Within the band", ".0%"),
    }
    return data_table(
        "Errors on held-out names, best first",
        errors.assign(name=names).sort_values("mean_abs_log_error"),
        columns,
        caption="Each name is priced without its own curves. 0.4 in logs is a factor of 1.5.",
    )


def _implied(implied: pd.DataFrame, grades: list[str]) -> DataTable:
    counts = pd.crosstab(implied["rating"], implied["implied_rating"])
    rows = [grade for grade in [*grades, ""] if grade in counts.index]
    counts = counts.reindex(index=rows, columns=grades, fill_value=0).rename(index={"": "Unrated"})
    columns: Columns = {"rating": "Rating", **{grade: (grade, ",") for grade in grades}}
    caption = "Curves by their rating (down) and the rating whose proxy is nearest (across)."
    return data_table("Market-implied ratings", counts.reset_index(), columns, caption=caption)


def _extremes(run: Published, implied: pd.DataFrame) -> list[Block]:
    curves = run.rows("cds_curves")
    names = dict(zip(curves["curve_id"], curves["name"], strict=True))
    pairs = zip(implied["curve_id"], implied["entity"], strict=True)
    rows = implied.assign(name=[names.get(curve) or entity for curve, entity in pairs])
    columns: Columns = {
        "name": "Name",
        "rating": "Rating",
        "market_spread_bp": ("Market (bp)", ",.0f"),
        "proxy_spread_bp": ("Proxy (bp)", ",.0f"),
        "score": ("Dispersions", "+.1f"),
        "implied_rating": "Implied",
        "sector": "Sector",
    }
    caption = "Averages from 1 to 10 years. A large gap is often a stale rating, not a bargain."
    sides = {"Cheapest: widest against their peers": 1, "Richest: tightest against their peers": -1}
    tables: list[Block] = []
    for title, sign in sides.items():
        side = rows[sign * rows["score"] > 0].sort_values(
            "score", ascending=sign < 0, kind="stable"
        )
        listed = side.drop_duplicates("entity").head(_LISTED_NAMES)
        tables.append(data_table(title, listed, columns, caption=caption))
    return tables
