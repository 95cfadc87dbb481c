"""The credit cycle: the factors over time, Martin's autoregressions and the CIR clock."""

import pandas as pd

from tasks.report.blocks import Block, Choice, Columns, Section, choice_by, data_table
from tasks.report.charts import Axis, band, colour, line, nth_line, points, xy_chart
from tasks.report.published import Published, where

FACTOR_AXIS = Axis("Multiple of the long-run rates")
_PERIODS = {12: "Years", 6: "Half-years", 3: "Quarters", 1: "Months"}
_MODELS = {"sample": "Factors", "ar1": "AR(1) of logs", "ar2": "AR(2) of logs"}
_COUNTED = "The moves that happened, over those that the long-run rates expect."
_SOLVED = "Solved from the default rate and the ratio of downgrades to upgrades."
_CLOCKS = {
    "tdst": "Calendar time (tdst)",
    "cir_clock": "CIR clock from its start",
    "cir_clock_unconditional": "CIR clock, any start",
}
_ESTIMATE: Columns = {"value": ("Estimate", "z.3f"), "std_error": ("Standard error", ".3f")}


def section(run: Published) -> Section | None:
    if not any(map(run.has, ("model_parameters", "counted_factors", "cycle_factors"))):
        return None
    clocks = run.rows("model_parameters", method="cir_clock")
    factors = [run.rows(table)[["segment"]] for table in ("counted_factors", "cycle_factors")]
    segments = pd.concat([*factors, clocks[["segment"]]])
    if not len(segments):
        return None
    return Section(
        "Credit cycle",
        "How fast ratings moved in each period. A factor of 2 means that such moves came at twice "
        "their long-run rates, for the same mix of ratings.",
        [choice_by("Segment", segments, "segment", lambda name, _: _segment(run, name))],
    )


def _segment(run: Published, segment: str) -> list[Block]:
    parameters = run.rows("cycle_parameters", segment=segment)
    counted = run.rows("counted_factors", segment=segment)
    solved = run.rows("cycle_factors", segment=segment)
    periods = {
        _PERIODS.get(months, f"{months} months"): [
            *_factor_chart("Counted factors", where(counted, period_months=months), _COUNTED),
            *_factor_chart("Martin's two factors", where(solved, period_months=months), _SOLVED),
            *_dynamics(where(parameters, period_months=months)),
        ]
        for months in sorted({*counted["period_months"], *solved["period_months"]}, reverse=True)
    }
    return [*([Choice("Periods", periods)] if periods else []), *_clock(run, segment)]


def _factor_chart(title: str, rows: pd.DataFrame, caption: str) -> list[Block]:
    factors = rows.filter(like="_factor").dropna(axis=1, how="all")
    if factors.empty:
        return []
    traces, ends, ceiling = [], rows["period_end"], 2 * factors.max(axis=None)
    for index, column in enumerate(factors):
        factor = column.removesuffix("_factor")
        name = f"{factor.title()}s"
        if rows[f"{factor}_lower"].notna().all():
            limits = rows[f"{factor}_lower"], rows[f"{factor}_upper"].clip(upper=ceiling)
            traces.append(band(name, ends, *limits, colour(index)))
        traces.append(line(name, ends, rows[column], colour(index)))
    caption += " Shaded: the interval, where cohort sizes are known, cut at twice the top factor."
    if "smoothed" in rows and len(smoothed := rows[rows["smoothed"]]):
        marks = smoothed["period_end"], smoothed["downgrade_factor"]
        traces.append(points("Smoothed", *marks, colour(6), size=5))
        caption += " A smoothed period had no upgrade, no downgrade or no default."
    return [xy_chart(title, traces, Axis("End of period", "date"), FACTOR_AXIS, caption=caption)]


def _dynamics(parameters: pd.DataFrame) -> list[Block]:
    rows = parameters[parameters["model"].isin(list(_MODELS))]
    if not len(rows):
        return []
    rows = rows.assign(model=rows["model"].map(_MODELS), name=rows["name"].str.replace("_", " "))
    caption = (
        "Lag 1 is how much of one period's level carries into the next. Momentum is the "
        "correlation of one period's change with the next: above zero, trends continue."
    )
    columns: Columns = {"model": "Model", "name": "Figure", "factor": "Factor", **_ESTIMATE}
    return [data_table("Persistence and momentum", rows, columns, caption=caption, folded=True)]


def _clock(run: Published, segment: str) -> list[Block]:
    parameters = run.rows("model_parameters", segment=segment, method="cir_clock")
    if not len(parameters):
        return []
    curves = run.rows("pd_curves", segment=segment, variant="base", scenario="base")
    curves = curves[curves["method"].isin(list(_CLOCKS)) & (curves["horizon_years"] <= 10)]

    def chart(grade: str, rows: pd.DataFrame) -> list[Block]:
        traces = [
            nth_line(index, _CLOCKS[method], curve["horizon_years"], 100 * curve["cumulative_pd"])
            for index, (method, curve) in enumerate(rows.groupby("method", sort=False))
        ]
        axes = Axis("Horizon (years)"), Axis("Cumulative PD (%)")
        caption = "The clock speeds every rate up or down together, at random."
        return [xy_chart(f"PDs on a CIR clock, {grade}", traces, *axes, caption=caption)]

    notes = run.rows("diagnostics", stage="clock", segment=segment)
    columns: Columns = {"name": "Parameter", **_ESTIMATE}
    caption = " ".join(notes["message"])
    return [
        *([choice_by("Rating", curves, "rating", chart)] if len(curves) else []),
        data_table("The CIR clock", parameters, columns, caption=caption, folded=True),
    ]
