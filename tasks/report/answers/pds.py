"""What are the PDs, and what moved?"""

import numpy as np

from tasks.report.blocks import Answer, Block, Choice, Columns, Text, data_table
from tasks.report.charts import Axis, colour, points, xy_chart
from tasks.report.loan_books import terms
from tasks.report.movements import movements
from tasks.report.published import Published, leading_pds
from tasks.report.rows import Rows


def answer(run: Published) -> Answer:
    heading, sentences = movements(run)
    moved = Text(f"{heading}: {' '.join(sentences)}")
    if not (segments := run.once(_leading)):
        text = "There are no PDs from history. Add a rating history or a matrix with defaults."
        return Answer(text, [moved] * run.has("changes"))
    segment, pds = _first_segment(run)
    (best, *_), (*_, worst), grade = pds, pds, terms(run, segment).grade
    text = (
        f"For {segment}, the long-run one-year PD runs from {_percent(pds[best])} for "
        f"{grade} {best} to {_percent(pds[worst])} for {grade} {worst}."
    )
    if today := _point_in_time(run, segment).lookup("rating", "cumulative_pd"):
        middle = list(today)[len(today) * 2 // 3]
        text += (
            f" At this point in the cycle, that of {middle} is {_percent(today[middle])}, "
            f"against {_percent(pds[middle])} in the long run."
        )
    each = {name: _segment(run, name, curves) for name, curves in segments.items()}
    return Answer(text, [Choice("Segment", each), moved])


def headlines(run: Published) -> list[tuple[str, str, str]]:
    if not run.once(_leading):
        return []
    segment, pds = _first_segment(run)
    (best, *_), (*_, worst) = pds, pds
    name = f"One-year PD, {best} to {worst} ({segment})"
    return [("pds", name, f"{_percent(pds[best])} to {_percent(pds[worst])}")]


def _leading(run: Published) -> dict[str, Rows]:
    """Where loans prepay, the share that will in fact default is what a lender asks for."""
    exits = run.rows("exit_curves", method="cohort", variant="base").by("segment")
    for name, rows in exits.items():
        unknown = np.full(len(rows), np.nan)
        exits[name] = rows.assign(lower=unknown, upper=unknown)
    return exits | leading_pds(run).by("segment") | exits


def _first_segment(run: Published) -> tuple[str, dict[str, float]]:
    """With its one-year PD by grade."""
    segment, curves = next(iter(run.once(_leading).items()))
    return segment, curves.where(horizon_years=1.0).lookup("rating", "cumulative_pd")


def _percent(share: float) -> str:
    return f"{100 * share:.4f}%" if share < 1e-4 else f"{100 * share:.3g}%"


def _point_in_time(run: Published, segment: str) -> Rows:
    year = run.rows("pd_curves", method="point_in_time", segment=segment, horizon_years=1.0)
    if run.rows("exit_curves", segment=segment):
        return year.head(0)  # it censors prepayment, and so cannot stand beside the others
    return year.where(scenario="weighted") or year.where(scenario="base")


def _segment(run: Published, segment: str, curves: Rows) -> list[Block]:
    table, today = curves.where(horizon_years=1.0), _point_in_time(run, segment)
    grade = terms(run, segment).grade
    method = curves["method"][0]
    digits = ".4%" if table["cumulative_pd"].min() < 1e-4 else ".3%"
    columns: Columns = {"rating": grade.capitalize(), "cumulative_pd": ("1 year", digits)}
    interval, caption = None, ""
    if table.is_filled("upper"):
        interval = 100 * table["lower"], 100 * table["upper"]
        caption = f"The bars are {run.setting('uncertainty', 'level'):.0%} intervals."
    traces = [
        points(method, table["rating"], 100 * table["cumulative_pd"], colour(0), interval=interval)
    ]
    later = {f"{years} years": curves.where(horizon_years=years) for years in (5, 10)}
    for name, rows in {**later, "1 year, point in time": today}.items():
        if len(rows):
            table = table.joined(rows, "rating", **{name: "cumulative_pd"})
            columns[name] = (name, digits if rows is today else ".2%")
    if len(today):
        traces.append(
            points("point_in_time", today["rating"], 100 * today["cumulative_pd"], colour(1))
        )
    axes = Axis(grade.capitalize(), "category"), Axis("One-year PD (%)", "log")
    reasons = run.notes(segment=segment, check="recommended.reason")
    title = f"Probability of default, method {method}"
    if len(run.rows("exit_curves", segment=segment)):
        reasons = ["Prepayment competes with default: an account that prepays cannot default."]
    return [
        xy_chart(f"One-year PD by {grade}", traces, *axes, caption=caption),
        data_table(title, table, columns, caption=" ".join(reasons)),
    ]
