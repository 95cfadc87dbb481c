"""Proxy curves, implied ratings, the richest and cheapest names, and the errors of each method."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from schemas.tables.proxy import ESTIMATORS
from tasks.report.blocks import (
    Block,
    Chart,
    Columns,
    DataTable,
    Section,
    choice_by,
    data_table,
    paragraph,
)
from tasks.report.charts import Axis, colour, grade_colours, line, points, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows

_SHOWN_YEARS = 5
_LISTED_NAMES = 10
_EXPLAINED = ("names", "held_out_error", "hazards", "extrapolated")


def section(run: Published) -> Section | None:
    if not run.has("proxy_curves"):
        return None
    curves = run.rows("proxy_curves")
    sizes = {name: rows["names"].sum() for name, rows in curves.by("segment").items()}
    order = ("segment", "sector", "region", "rank", "tenor_years")
    curves = curves.sorted_by(*(curves[name] for name in order)).largest_first("segment", sizes)
    return Section(
        "Proxy curves",
        "The spread to give a name that has no quote, from quoted names of its rating, sector and "
        "region. The band matters as much as the curve: one name in five trades outside it.",
        [choice_by("Market", curves, "segment", partial(_market, run))],
    )


def _market(run: Published, segment: str, curves: Rows) -> list[Block]:
    notes = run.rows("diagnostics", stage="proxy", segment=segment).lookup("check", "message")
    tenor = curves.nearest("tenor_years", _SHOWN_YEARS)
    shown = curves.where(tenor_years=tenor)
    whole = shown.where(sector="", region="")
    implied = run.rows("implied_ratings", segment=segment)
    blocks: list[Block] = [
        *paragraph([notes[check] for check in _EXPLAINED if check in notes]),
        _chart(curves.where(sector="", region="")),
        _bands(whole, tenor),
        _by_rating(whole, tenor),
        _errors(run.rows("proxy_errors", segment=segment)),
    ]
    for label, other in (("sector", "region"), ("region", "sector")):
        rows = shown.take((shown[label] != "") & (shown[other] == ""))
        if rows:
            blocks.append(_by_group(rows, label, tenor))
    if implied:
        blocks += [_implied(implied, list(whole["rating"])), *_extremes(run, implied)]
    return blocks


def _chart(curves: Rows) -> Chart:
    colours = grade_colours(curves.distinct("rating"))
    traces = []
    for grade, curve in curves.by("rating").items():
        tenors, dash = curve["tenor_years"], "solid" if curve["names"].any() else "dot"
        traces.append(line(grade, tenors, curve["spread_bp"], colours[grade], dash=dash))
    caption = "Whatever the sector and region. A rating with no quotes is dotted."
    axes = Axis("Tenor (years)"), Axis("Spread (bp)", "log")
    return xy_chart("Curves by rating", traces, *axes, caption=caption)


def _bands(rows: Rows, tenor: float) -> Chart:
    interval = rows["lower_bp"], rows["upper_bp"]
    trace = points("Proxy", rows["rating"], rows["spread_bp"], colour(0), interval=interval)
    axes = Axis("Rating", "category"), Axis("Spread (bp)", "log")
    caption = "Four names in five trade within the bar."
    return xy_chart(f"Scatter of names at {tenor:g} years", [trace], *axes, caption=caption)


def _by_rating(rows: Rows, tenor: float) -> DataTable:
    columns: Columns = {
        "rating": "Rating",
        "spread_bp": ("Proxy (bp)", ",.0f"),
        "lower_bp": ("10% are tighter than (bp)", ",.0f"),
        "upper_bp": ("10% are wider than (bp)", ",.0f"),
        "names": ("Names", ","),
    }
    return data_table(f"The {tenor:g}-year proxy and its band", rows, columns, folded=True)


def _by_group(rows: Rows, label: str, tenor: float) -> DataTable:
    text = [f"{spread:,.0f} ({names})" for spread, names in rows.records("spread_bp", "names")]
    wide = rows.spread(np.array(text, object), label, "rating")
    wide[label] = rows.first_of_each(label)[label]
    columns: Columns = {label: label.capitalize()}
    columns |= {grade: (grade, "") for grade in rows.distinct("rating")}
    return data_table(
        f"The {tenor:g}-year proxy by {label} (bp)",
        wide,
        columns,
        caption="In brackets, the names quoted. Where they are few, the curve leans on the rest.",
        folded=label == "region",
    )


def _errors(errors: Rows) -> DataTable:
    names = [ESTIMATORS[name].removeprefix("the ").capitalize() for name in errors["estimator"]]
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
        errors.assign(name=names).sorted_by(errors["mean_abs_log_error"]),
        columns,
        caption="Each name is priced without its own curves. 0.4 in logs is a factor of 1.5.",
    )


def _implied(implied: Rows, grades: list[str]) -> DataTable:
    counts = Counter(implied.records("rating", "implied_rating"))
    rated = [grade for grade in [*grades, ""] if grade in implied["rating"]]
    table: dict[str, list[Any]] = {"rating": [grade or "Unrated" for grade in rated]}
    table |= {found: [counts[grade, found] for grade in rated] for found in grades}
    columns: Columns = {"rating": "Rating", **{grade: (grade, ",") for grade in grades}}
    caption = "Curves by their rating (down) and the rating whose proxy is nearest (across)."
    return data_table("Market-implied ratings", table, columns, caption=caption)


def _extremes(run: Published, implied: Rows) -> list[Block]:
    names = run.rows("cds_curves").lookup("curve_id", "name")
    pairs = implied.records("curve_id", "entity")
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
    caption = (
        "Averages from 1 to 10 years. A dispersion is the usual scatter of such names. A large "
        "gap is often a stale rating, not a bargain."
    )
    sides = {"Cheapest: widest against their peers": 1, "Richest: tightest against their peers": -1}
    tables: list[Block] = []
    for title, sign in sides.items():
        side = rows.take(sign * rows["score"] > 0)
        listed = side.sorted_by(-abs(side["score"])).first_of_each("entity").head(_LISTED_NAMES)
        tables.append(data_table(title, listed, columns, caption=caption))
    return tables
