"""The credit cycle: the factors over time, Martin's autoregressions and the CIR clock."""

import numpy as np

from tasks.report.blocks import Block, Choice, Columns, Section, choice_by, data_table
from tasks.report.charts import Axis, Trace, band, colour, line, nth_line, points, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows

PERIOD_AXIS = Axis("End of period", "date")
FACTOR_AXIS = Axis("Multiple of the long-run rates")
_PERIODS = {12: "Years", 6: "Half-years", 3: "Quarters", 1: "Months"}
_MODELS = {"sample": "Factors", "ar1": "AR(1) of logs", "ar2": "AR(2) of logs"}
_SHADED = "Shaded: the interval, where cohort sizes are known, cut at twice the top factor."
_CLOCKS = {
    "tdst": "Calendar time (tdst)",
    "cir_clock": "CIR clock from its start",
    "cir_clock_unconditional": "CIR clock, any start",
}
_ESTIMATE: Columns = {"value": ("Estimate", "z.3f"), "std_error": ("Standard error", ".3f")}


def section(run: Published) -> Section | None:
    sources = (
        run.rows("counted_factors"),
        run.rows("cycle_factors"),
        run.rows("model_parameters", method="cir_clock"),
    )
    if not (segments := dict.fromkeys(name for rows in sources for name in rows["segment"])):
        return None
    return Section(
        "Credit cycle",
        "How fast ratings moved in each period. A factor of 2 means that such moves came at twice "
        "their long-run rates, for the same mix of ratings.",
        [Choice("Segment", {name: _segment(run, name) for name in segments})],
    )


def _segment(run: Published, segment: str) -> list[Block]:
    parameters = run.rows("cycle_parameters", segment=segment)
    counted = run.rows("counted_factors", segment=segment)
    solved = run.rows("cycle_factors", segment=segment)
    periods = {
        _PERIODS.get(months, f"{months} months"): [
            *_counted(counted.where(period_months=months)),
            *_solved(solved.where(period_months=months)),
            *_dynamics(parameters.where(period_months=months)),
        ]
        for months in sorted({*counted["period_months"], *solved["period_months"]}, reverse=True)
    }
    return [*([Choice("Periods", periods)] if periods else []), *_clock(run, segment)]


def _counted(rows: Rows) -> list[Block]:
    if not (traces := _factor_traces(rows, ("upgrade", "downgrade", "default"))):
        return []
    caption = f"The moves that happened, over those that the long-run rates expect. {_SHADED}"
    return [xy_chart("Counted factors", traces, PERIOD_AXIS, FACTOR_AXIS, caption=caption)]


def _solved(rows: Rows) -> list[Block]:
    if not (traces := _factor_traces(rows, ("upgrade", "downgrade"))):
        return []
    caption = f"Solved from the default rate and the ratio of downgrades to upgrades. {_SHADED}"
    if smoothed := rows.where(smoothed=True):
        marks = smoothed["period_end"], smoothed["downgrade_factor"]
        traces.append(points("Smoothed", *marks, colour(6), size=5))
        caption += " A smoothed period had no upgrade, no downgrade or no default."
    return [xy_chart("Martin's two factors", traces, PERIOD_AXIS, FACTOR_AXIS, caption=caption)]


def _factor_traces(rows: Rows, names: tuple[str, ...]) -> list[Trace]:
    factors = {name: rows[f"{name}_factor"] for name in names}
    factors = {name: values for name, values in factors.items() if np.isfinite(values).any()}
    traces, ends = [], rows["period_end"]
    for index, (factor, values) in enumerate(factors.items()):
        name, ceiling = f"{factor.title()}s", 2 * np.nanmax([*factors.values()])
        if rows.is_filled(f"{factor}_lower"):
            limits = rows[f"{factor}_lower"], rows[f"{factor}_upper"].clip(max=ceiling)
            traces.append(band(name, ends, *limits, colour(index)))
        traces.append(line(name, ends, values, colour(index)))
    return traces


def _dynamics(parameters: Rows) -> list[Block]:
    rows = parameters.where(model=tuple(_MODELS))
    if not rows:
        return []
    rows = rows.assign(
        model=[_MODELS[model] for model in rows["model"]],
        name=[name.replace("_", " ") for name in rows["name"]],
    )
    caption = (
        "Lag 1 is how much of one period's level carries into the next. Momentum is the "
        "correlation of one period's change with the next: above zero, trends continue."
    )
    columns: Columns = {"model": "Model", "name": "Figure", "factor": "Factor", **_ESTIMATE}
    return [data_table("Persistence and momentum", rows, columns, caption=caption, folded=True)]


def _clock(run: Published, segment: str) -> list[Block]:
    parameters = run.rows("model_parameters", segment=segment, method="cir_clock")
    if not parameters:
        return []
    curves = run.rows("pd_curves", segment=segment, variant="base", scenario="base")
    curves = curves.take(curves["horizon_years"] <= 10).where(method=tuple(_CLOCKS))

    def chart(grade: str, rows: Rows) -> list[Block]:
        traces = [
            nth_line(index, _CLOCKS[method], curve["horizon_years"], 100 * curve["cumulative_pd"])
            for index, (method, curve) in enumerate(rows.by("method").items())
        ]
        axes = Axis("Horizon (years)"), Axis("Cumulative PD (%)")
        caption = "The clock speeds every rate up or down together, at random."
        return [xy_chart(f"PDs on a CIR clock, {grade}", traces, *axes, caption=caption)]

    columns: Columns = {"name": "Parameter", **_ESTIMATE}
    caption = " ".join(run.notes(stage="clock", segment=segment))
    return [
        *([choice_by("Rating", curves, "rating", chart)] if curves else []),
        data_table("The CIR clock", parameters, columns, caption=caption, folded=True),
    ]
