"""What a rating history shows: the evidence, the estimators side by side, and change over time."""

import pandas as pd

from migratrix.scales import DEFAULT, PREPAID, WITHDRAWN
from tasks.migration_rows import wide
from tasks.report.blocks import Block, Columns, Section, Text, choice_by, data_table
from tasks.report.charts import Axis, Trace, band, colour, heat_map, line, points, xy_chart
from tasks.report.loan_books import prepayment_notice, step_years, terms
from tasks.report.published import Published, where

_ESTIMATORS = ("cohort", "hazard", "aalen_johansen", "balance_weighted")


def section(run: Published) -> Section | None:
    curves = run.rows("pd_curves", scenario="base")
    curves = curves[curves["method"].isin(_ESTIMATORS)]
    if curves.empty:
        return None
    return Section(
        "Estimates",
        "Several ways to read the same history. Cohort compares grades one step apart. Hazard and "
        "Aalen-Johansen use every move's date, so they also see a grade that is passed through "
        "within the step: they give a PD to grades with no default, and often a higher one to the "
        "worst grade.",
        [choice_by("Segment", curves, "segment", lambda name, rows: _segment(run, name, rows))],
    )


def _segment(run: Published, segment: str, curves: pd.DataFrame) -> list[Block]:
    notes = run.rows("diagnostics", segment=segment, check="intervals")
    notes = notes[notes["stage"].isin(("estimate", "experience"))]
    rates = run.rows("observed_default_rates", segment=segment, variant="base")
    rolling = run.rows("rolling_matrices", segment=segment, variant="base", to_rating=DEFAULT)

    def charts(grade: str, rows: pd.DataFrame) -> list[Block]:
        return [
            *_beside_observed(grade, rows, where(rates, rating=grade)),
            *_rolling(grade, where(rolling, from_rating=grade)),
        ]

    blocks: list[Block] = [
        *prepayment_notice(run, segment),
        choice_by(
            "Variant", curves, "variant", lambda name, rows: [_one_year(run, segment, name, rows)]
        ),
        *map(Text, notes["message"]),
    ]
    if len(rates) or len(rolling):
        label = terms(run, segment).grade.capitalize()
        blocks.append(choice_by(label, where(curves, variant="base"), "rating", charts))
    counted = run.rows("multi_year_matrices", segment=segment, variant="base")
    if len(counted):
        labelled = counted.assign(span=[f"{years:g} years" for years in counted["horizon_years"]])
        blocks.append(choice_by("Horizon", labelled, "span", _multi_year))
    return blocks


def _one_year(run: Published, segment: str, variant: str, curves: pd.DataFrame) -> Block:
    (member, grade, step), years = terms(run, segment), step_years(run, segment)
    table = pd.DataFrame({"rating": run.grades(segment)}).set_index("rating", drop=False)
    columns: Columns = {"rating": grade.capitalize()}
    counts = run.rows(
        "transition_counts", segment=segment, method="cohort", variant=variant, horizon_years=years
    )
    if len(counts):
        ends = wide(counts, "count")
        sizes = ends.sum(axis=1)
        table = table.assign(size=sizes, defaults=ends[DEFAULT], withdrawn=ends[WITHDRAWN] / sizes)
        columns |= {
            "size": (f"{member.capitalize()}-{step}s", ",.0f"),
            "defaults": ("Defaults", ",.0f"),
            "withdrawn": ("Withdrawn", ".1%"),
        }
        if PREPAID in ends:
            table["prepaid"], columns["prepaid"] = ends[PREPAID] / sizes, ("Prepaid", ".1%")
    one_year = where(curves, horizon_years=1.0).set_index("rating")
    for method, rows in one_year.groupby("method", sort=False):
        table[method] = rows.apply(_with_interval, axis=1)
        columns[method] = (f"PD, {method} (%)", "")
    caption = f"Counts are those of the {step}ly cohorts. Intervals are in brackets."
    return data_table("One-year PDs and the evidence for them", table, columns, caption=caption)


def _with_interval(row: pd.Series) -> str:
    if row["upper"] - row["lower"] == 1:
        return "no data"
    estimate, lower, upper = (_percent(row[name]) for name in ("cumulative_pd", "lower", "upper"))
    return estimate if pd.isna(row["upper"]) else f"{estimate} ({lower}–{upper})"


def _percent(share: float) -> str:
    return f"{100 * share:.{1 if share >= 0.1 else 2 if share >= 0.001 else 3}f}"


def _beside_observed(grade: str, curves: pd.DataFrame, rates: pd.DataFrame) -> list[Block]:
    if rates.empty:
        return []
    traces = []
    shown = curves[curves["horizon_years"] <= rates["horizon_years"].max()]
    for method, rows in shown.groupby("method", sort=False):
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


def _rolling(grade: str, windows: pd.DataFrame) -> list[Block]:
    if windows.empty:
        return []
    years = round((windows["window_end"] - windows["window_start"]).dt.days.iloc[0] / 365.25)
    traces = []
    for method, rows in windows.groupby("method", sort=False):
        traces += _banded(method, rows["window_end"], rows, "probability")
    caption = "Swings wider than the shaded intervals are more than sampling noise."
    axes = Axis("End of window", "date"), Axis("One-year PD (%)")
    return [xy_chart(f"Rolling {years}-year windows, {grade}", traces, *axes, caption=caption)]


def _banded(method: str, x: pd.Series, rows: pd.DataFrame, value: str) -> list[Trace]:
    shade = colour(_ESTIMATORS.index(method))
    return [
        band(method, x, 100 * rows["lower"], 100 * rows["upper"], shade),
        line(method, x, 100 * rows[value], shade),
    ]


def _multi_year(span: str, cells: pd.DataFrame) -> list[Block]:
    share, lower, upper = (100 * wide(cells, name) for name in ("probability", "lower", "upper"))
    caption = (
        "Where cohorts stood at the horizon. Unless the withdrawn are dropped they count as "
        "survivors, so the default column understates the PD: use the observed points above."
    )
    title = f"Counted directly over {span}"
    return [heat_map(title, share, interval=(lower, upper), caption=caption)]
