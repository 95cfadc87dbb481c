"""The risk-neutral curves over the quotes, their volatilities, and market against history."""

from functools import partial
from statistics import median

import numpy as np

from tasks.report.blocks import Block, Chart, Columns, Section, choice_by, data_table, paragraph
from tasks.report.charts import Axis, grade_colours, line, points, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows

_TENOR = Axis("Tenor (years)")
_SPREAD = Axis("Spread (bp)", "log")
_SHOWN_YEARS = 5
_MOST_DOTS = 200  # for each grade
_EXPLAINED = ("historical_model", "risk_neutral.mean_abs_log_error", "risk_neutral.fast_grades")


def section(run: Published) -> Section | None:
    if not run.has("rating_curves"):
        return None
    curves = largest_market_first(run, run.rows("rating_curves"))
    return Section(
        "Rating curves",
        "The spread that the market asks of each rating, from one migration model fitted to all "
        "rated quotes. Names scatter widely around their rating's curve. These probabilities "
        "include a risk premium: they are for prices, not for forecasts.",
        [choice_by("Market", curves, "segment", partial(_market, run))],
    )


def largest_market_first(run: Published, rows: Rows) -> Rows:
    """The report opens on the first segment, which should be the one with most names."""
    markets = run.rows("rating_curves").by("segment")
    return rows.largest_first(
        "segment", {name: own["names"].sum() for name, own in markets.items()}
    )


def _market(run: Published, segment: str, curves: Rows) -> list[Block]:
    colours = grade_colours(curves.distinct("rating"))
    ratios = run.rows("pd_ratios", segment=segment)
    notes = run.notes(stage="risk_neutral", segment=segment, check=_EXPLAINED)
    quotes, shown = _fitted(run, curves)
    return [
        *paragraph(notes),
        spread_chart(run, curves),
        _scatter(quotes, colours),
        _volatilities(shown, colours),
        _ratios(ratios, colours),
        _summary(curves, ratios),
    ]


def _fitted(run: Published, curves: Rows) -> tuple[Rows, Rows]:
    """The quotes that one market's curves were fitted to, and the curves as far as those reach."""
    quotes = run.rows("rating_distances", segment=curves["segment"][0], left_out="")
    quotes = quotes.take(~np.isnan(quotes["log_distance"]))
    reach = np.ceil(quotes["tenor_years"].max()) if quotes else np.inf
    return quotes, curves.take(curves["tenor_years"] <= max(reach, curves["tenor_years"].min()))


def spread_chart(run: Published, curves: Rows) -> Chart:
    quotes, curves = _fitted(run, curves)
    colours = grade_colours(curves.distinct("rating"))
    tenors = quotes["tenor_years"]
    buckets = np.where(quotes["instrument"] == "cds", tenors, tenors.round())
    by_grade = quotes.assign(bucket=buckets).by("rating")
    traces = []
    for grade, curve in curves.by("rating").items():
        dash = "solid" if curve["names"][0] else "dot"
        traces.append(
            line(grade, curve["tenor_years"], curve["spread_bp"], colours[grade], dash=dash)
        )
        if grade in by_grade:
            each = dict(sorted(by_grade[grade].by("bucket").items()))
            middle = [median(rows["market_spread_bp"].tolist()) for rows in each.values()]
            traces.append(points(grade, list(each), middle, colours[grade], in_legend=False))
    caption = (
        f"Lines are model CDS spreads at a recovery of {curves['recovery'][0]:.0%}, dotted "
        "for a rating with no quotes. Dots are median quotes, whatever their recovery."
    )
    return xy_chart("Curves over the quotes", traces, _TENOR, _SPREAD, caption=caption)


def _scatter(quotes: Rows, colours: dict[str, str]) -> Chart:
    nearest = quotes.sorted_by(abs(quotes["tenor_years"] - _SHOWN_YEARS))
    names = nearest.first_of_each("instrument", "instrument_id")
    by_grade, traces = names.sorted_by(names["log_distance"]).by("rating"), []
    for grade in (grade for grade in colours if grade in by_grade):
        rows = by_grade[grade]
        rows = rows.take(np.unique(np.linspace(0, len(rows) - 1, _MOST_DOTS).round()))
        x, y, ids = (
            rows[name] for name in ("model_spread_bp", "market_spread_bp", "instrument_id")
        )
        traces.append(points(grade, x, y, colours[grade], labels=ids, size=4))
    if names:
        ends = names["model_spread_bp"].min(), names["model_spread_bp"].max()
        traces.append(line("On the curve", ends, ends, "#000000", dash="dash"))
    return xy_chart(
        "Each name against its curve",
        traces,
        Axis("Its rating's spread (bp)", "log"),
        Axis("Its own spread (bp)", "log"),
        caption=f"At the tenor nearest {_SHOWN_YEARS} years. Above the line is wide. Up to "
        f"{_MOST_DOTS} names a rating are drawn, evenly from tightest to widest.",
    )


def _volatilities(curves: Rows, colours: dict[str, str]) -> Chart:
    traces = [
        line(grade, curve["tenor_years"], 100 * curve["spread_volatility"], colours[grade])
        for grade, curve in curves.by("rating").items()
    ]
    caption = (
        "From rating moves and the common clock. The fit is pulled toward a target volatility."
    )
    return xy_chart(
        "Spread volatility", traces, _TENOR, Axis("Volatility (% a year)"), caption=caption
    )


def _ratios(ratios: Rows, colours: dict[str, str]) -> Chart:
    shown = ratios.take((ratios["horizon_years"] >= 1) & (ratios["horizon_years"] <= 10))
    traces = [
        line(grade, curve["horizon_years"], curve["ratio"], colours[grade])
        for grade, curve in shown.by("rating").items()
    ]
    return xy_chart(
        "Market against historical PD",
        traces,
        Axis("Horizon (years)"),
        Axis("Market PD over historical PD (times)", "log"),
        caption="Above one, the market charges for more defaults than history has shown.",
    )


def _summary(curves: Rows, ratios: Rows) -> Block:
    tenor = curves.nearest("tenor_years", _SHOWN_YEARS)
    compared = {name: name for name in ("market_pd", "historical_pd", "ratio")}
    rows = curves.where(tenor_years=tenor)
    rows = rows.joined(ratios.where(horizon_years=tenor), "rating", **compared)
    columns: Columns = {
        "rating": "Rating",
        "names": ("Names fitted", ","),
        "spread_bp": ("Spread (bp)", ",.1f"),
        "spread_volatility": ("Volatility", ".0%"),
        "market_pd": ("Market PD", ".2%"),
        "historical_pd": ("Historical PD", ".2%"),
        "ratio": ("Ratio", ",.1f"),
        "remark": "Remark",
    }
    rows = rows.assign(remark=np.where(rows["extrapolated"], "extrapolated", ""))
    return data_table(f"At {tenor:g} years", rows, columns)
