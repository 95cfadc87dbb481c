"""What are the PDs, and what moved?"""

import numpy as np

from tasks.report.blocks import Answer, Block, Choice, Columns, data_table, paragraph
from tasks.report.charts import Axis, colour, points, xy_chart
from tasks.report.loan_books import terms
from tasks.report.movements import pd_moves
from tasks.report.published import Published, leading_pds
from tasks.report.rows import Rows
from tasks.report.words import percent


def answer(run: Published) -> Answer:
    if not (segments := run.once(_leading)):
        return Answer(
            "There are no PDs from history. Add a rating history or a matrix with defaults."
        )
    segment, pds, best, worst = _first_segment(run)
    grade, moves = terms(run, segment).grade, pd_moves(run)
    text = (
        f"For {segment}, the long-run one-year PD runs from {percent(pds[best])} for "
        f"{grade} {best} to {percent(pds[worst])} for {worst}"
    )
    if today := _point_in_time(run, segment).lookup("rating", "cumulative_pd"):
        middle = list(today)[len(today) * 2 // 3]
        now, usual = percent(today[middle]), percent(pds[middle])
        if now != usual:
            text += f"; at this point in the cycle that of {middle} is {now}, not {usual}"
    each = {name: _segment(run, name, curves) for name, curves in segments.items()}
    return Answer(f"{text}. {moves[0]}", [*paragraph(moves[1:]), Choice("Segment", each)])


def headlines(run: Published) -> list[tuple[str, str, str]]:
    if not run.once(_leading):
        return []
    segment, pds, best, worst = _first_segment(run)
    name = f"One-year PD, {best} to {worst} ({segment})"
    return [("pds", name, f"{percent(pds[best])} to {percent(pds[worst])}")]


def _leading(run: Published) -> dict[str, Rows]:
    """Where loans prepay, the share that will in fact default is what a lender asks for."""
    exits = run.rows("exit_curves", method="cohort", variant="base").by("segment")
    for name, rows in exits.items():
        unknown = np.full(len(rows), np.nan)
        exits[name] = rows.assign(lower=unknown, upper=unknown)
    return exits | leading_pds(run).by("segment") | exits


def _first_segment(run: Published) -> tuple[str, dict[str, float], str, str]:
    """With its one-year PDs, and its safest and riskiest grades: counts need not be in order."""
    segment, curves = next(iter(run.once(_leading).items()))
    pds = curves.where(horizon_years=1.0).lookup("rating", "cumulative_pd")
    ordered = sorted(pds, key=pds.__getitem__)
    return segment, pds, ordered[0], ordered[-1]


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
        points(
            "long run", table["rating"], 100 * table["cumulative_pd"], colour(0), interval=interval
        )
    ]
    later = {f"{years} years": curves.where(horizon_years=years) for years in (5, 10)}
    for name, rows in {**later, "1 year, point in time": today}.items():
        if rows:
            table = table.joined(rows, "rating", **{name: "cumulative_pd"})
            columns[name] = (name, digits if rows is today else ".2%")
    if today:
        traces.append(
            points("point in time", today["rating"], 100 * today["cumulative_pd"], colour(1))
        )
    axes = Axis(grade.capitalize(), "category"), Axis("One-year PD (%)", "log")
    reasons = [
        f"Why these start from {source}: {reason}"
        for source, reason in run.rows("recommendations", segment=segment).records(
            "source_method", "reason"
        )
    ]
    title = f"Long-run probability of default ({method})"
    if len(run.rows("exit_curves", segment=segment)):
        reasons = ["Prepayment competes with default: an account that prepays cannot default."]
    return [
        xy_chart(f"One-year PD by {grade}", traces, *axes, caption=caption),
        data_table(title, table, columns, caption=" ".join(reasons)),
    ]
