"""What a rating history shows: the evidence, the estimators side by side, and change over time."""

from functools import partial
from typing import Any

import numpy as np

from migratrix.scales import DEFAULT, PREPAID, WITHDRAWN
from tasks.report.blocks import Block, Columns, Section, Text, choice_by, data_table, is_gap
from tasks.report.charts import Axis, Trace, band, colour, heat_map, line, points, xy_chart
from tasks.report.loan_books import prepayment_notice, step_years, terms
from tasks.report.published import Published
from tasks.report.rows import Rows, Values

_ESTIMATORS = ("cohort", "hazard", "aalen_johansen", "balance_weighted")


def section(run: Published) -> Section | None:
    curves = run.rows("pd_curves", method=_ESTIMATORS, scenario="base")
    if not curves:
        return None
    return Section(
        "Estimates",
        "Several ways to read the same history. Cohort compares grades one step apart. Hazard and "
        "Aalen-Johansen use every move's date, so they also see a grade that is passed through "
        "within the step: they give a PD to grades with no default, and often a higher one to the "
        "worst grade.",
        [choice_by("Segment", curves, "segment", partial(_segment, run))],
    )


def _segment(run: Published, segment: str, curves: Rows) -> list[Block]:
    notes = run.notes(segment=segment, check="intervals", stage=("estimate", "experience"))
    rates = run.rows("observed_default_rates", segment=segment, variant="base")
    rolling = run.rows("rolling_matrices", segment=segment, variant="base", to_rating=DEFAULT)

    word = terms(run, segment).grade

    def charts(grade: str, rows: Rows) -> list[Block]:
        return [
            *_beside_observed(f"{word} {grade}", rows, rates.where(rating=grade)),
            *_rolling(f"{word} {grade}", rolling.where(from_rating=grade)),
        ]

    blocks: list[Block] = [
        *prepayment_notice(run, segment),
        choice_by(
            "Variant", curves, "variant", lambda name, rows: [_one_year(run, segment, name, rows)]
        ),
        *map(Text, notes),
    ]
    if rates or rolling:
        blocks.append(choice_by(word.capitalize(), curves.where(variant="base"), "rating", charts))
    counted = run.rows("multi_year_matrices", segment=segment, variant="base")
    if counted:
        labelled = counted.assign(span=[f"{years:g} years" for years in counted["horizon_years"]])
        blocks.append(choice_by("Horizon", labelled, "span", _multi_year))
    return blocks


def _one_year(run: Published, segment: str, variant: str, curves: Rows) -> Block:
    (member, grade, step), years = terms(run, segment), step_years(run, segment)
    grades = run.grades(segment)
    figures: dict[str, dict[str, Any]] = {}  # by column, then grade
    columns: Columns = {"rating": grade.capitalize()}
    counts = run.rows(
        "transition_counts", segment=segment, method="cohort", variant=variant, horizon_years=years
    )
    if counts:
        ends = counts.spread(counts["count"], "from_rating", "to_rating")
        sizes = np.nansum([*ends.values()], axis=0)
        counted = {"size": sizes, "defaults": ends[DEFAULT]}
        columns["size"] = (f"{member.capitalize()}-{step}s", ",.0f")
        columns["defaults"] = ("Defaults", ",.0f")
        for end, heading in ((WITHDRAWN, "Withdrawn"), (PREPAID, "Prepaid")):
            if end in ends:
                counted[heading] = ends[end] / np.where(sizes, sizes, np.nan)
                columns[heading] = (heading, ".1%")
        starts = counts.distinct("from_rating")
        figures = {name: dict(zip(starts, each, strict=True)) for name, each in counted.items()}
    for method, rows in curves.where(horizon_years=1.0).by("method").items():
        estimates = rows.records("rating", "cumulative_pd", "lower", "upper")
        figures[method] = {rating: _with_interval(*numbers) for rating, *numbers in estimates}
        columns[method] = (f"PD, {method} (%)", "")
    table = {name: list(map(by_grade.get, grades)) for name, by_grade in figures.items()}
    table["rating"] = list(grades)
    caption = f"Counts are those of the {step}ly cohorts. Intervals are in brackets."
    return data_table("One-year PDs and the evidence for them", table, columns, caption=caption)


def _with_interval(estimate: float, lower: float, upper: float) -> str:
    if upper - lower == 1:
        return "no data"
    return _percent(estimate) + ("" if is_gap(upper) else f" ({_percent(lower)}–{_percent(upper)})")


def _percent(share: float) -> str:
    return f"{100 * share:.{1 if share >= 0.1 else 2 if share >= 0.001 else 3}f}"


def _beside_observed(grade: str, curves: Rows, rates: Rows) -> list[Block]:
    if not rates:
        return []
    traces = []
    shown = curves.take(curves["horizon_years"] <= rates["horizon_years"].max())
    for method, rows in shown.by("method").items():
        traces += _banded(method, rows["horizon_years"], rows, "cumulative_pd")
    ends = (100 * rates["lower"], 100 * rates["upper"])
    observed = 100 * rates["cumulative_pd"]
    traces.append(points("observed", rates["horizon_years"], observed, "#000000", interval=ends))
    caption = (
        "The points follow cohorts year by year, with the withdrawn censored. The lines assume "
        "that only today's grade matters; a gap between the two suggests otherwise."
    )
    axes = Axis("Horizon (years)"), Axis("Cumulative PD (%)")
    return [xy_chart(f"Estimates and observed defaults, {grade}", traces, *axes, caption=caption)]


def _rolling(grade: str, windows: Rows) -> list[Block]:
    if not windows:
        return []
    years = round((windows["window_end"] - windows["window_start"])[0].item().days / 365.25)
    traces = []
    for method, rows in windows.by("method").items():
        traces += _banded(method, rows["window_end"], rows, "probability")
    caption = "Swings wider than the shaded intervals are more than sampling noise."
    axes = Axis("End of window", "date"), Axis("One-year PD (%)")
    return [xy_chart(f"Rolling {years}-year windows, {grade}", traces, *axes, caption=caption)]


def _banded(method: str, x: Values, rows: Rows, value: str) -> list[Trace]:
    shade = colour(_ESTIMATORS.index(method))
    return [
        band(method, x, 100 * rows["lower"], 100 * rows["upper"], shade),
        line(method, x, 100 * rows[value], shade),
    ]


def _multi_year(span: str, cells: Rows) -> list[Block]:
    share, lower, upper = (100 * cells[name] for name in ("probability", "lower", "upper"))
    caption = (
        "Where cohorts stood at the horizon. Unless the withdrawn are dropped they count as "
        "survivors, so the default column understates the PD: use the observed points above."
    )
    title = f"Counted directly over {span}"
    return [heat_map(title, cells, share, interval=(lower, upper), caption=caption)]
