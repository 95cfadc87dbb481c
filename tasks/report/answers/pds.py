"""What are the PDs, and what moved?"""

from functools import partial

import pandas as pd

from tasks.report.blocks import Answer, Block, Columns, Text, choice_by, data_table
from tasks.report.charts import Axis, colour, points, xy_chart
from tasks.report.leading import leading_pds
from tasks.report.loan_books import terms
from tasks.report.movements import movements
from tasks.report.published import Published, where


def answer(run: Published) -> Answer:
    heading, sentences = movements(run)
    moved = Text(f"{heading}: {' '.join(sentences)}")
    if (curves := run.once(_leading)).empty:
        text = "There are no PDs from history. Add a rating history or a matrix with defaults."
        return Answer(text, [moved] * run.has("changes"))
    best, worst = _ends(curves)
    grade = terms(run, best["segment"]).grade
    text = (
        f"For {best['segment']}, the long-run one-year PD runs from {_percent(best)} for "
        f"{grade} {best['rating']} to {_percent(worst)} for {grade} {worst['rating']}."
    )
    if len(today := _point_in_time(run, worst["segment"])):
        middle = today.iloc[len(today) * 2 // 3]
        usual = where(curves, segment=worst["segment"], rating=middle["rating"], horizon_years=1.0)
        text += (
            f" At this point in the cycle, that of {middle['rating']} is {_percent(middle)}, "
            f"against {_percent(usual.iloc[0])} in the long run."
        )
    return Answer(text, [choice_by("Segment", curves, "segment", partial(_segment, run)), moved])


def headlines(run: Published) -> list[tuple[str, str, str]]:
    if (curves := run.once(_leading)).empty:
        return []
    best, worst = _ends(curves)
    name = f"One-year PD, {best['rating']} to {worst['rating']} ({best['segment']})"
    return [("pds", name, f"{_percent(best)} to {_percent(worst)}")]


def _leading(run: Published) -> pd.DataFrame:
    """Where loans prepay, the share that will in fact default is what a lender asks for."""
    if not run.has("pd_curves") and not run.has("exit_curves"):
        return run.rows("pd_curves")
    curves, exits = leading_pds(run), run.rows("exit_curves", method="cohort", variant="base")
    prepaying = curves["segment"].isin(exits["segment"])
    return pd.concat([exits, curves[~prepaying]]) if len(exits) else curves


def _ends(curves: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    year = where(curves, segment=curves["segment"].iloc[0], horizon_years=1.0)
    return year.iloc[0], year.iloc[-1]


def _percent(row: pd.Series) -> str:
    percent = 100 * row["cumulative_pd"]
    return f"{percent:.4f}%" if percent < 0.01 else f"{percent:.3g}%"


def _point_in_time(run: Published, segment: str) -> pd.DataFrame:
    year = run.rows("pd_curves", segment=segment, method="point_in_time", horizon_years=1.0)
    if len(run.rows("exit_curves", segment=segment)):
        return year[:0]  # it censors prepayment, and so cannot stand beside the others
    weighted = where(year, scenario="weighted")
    return weighted if len(weighted) else where(year, scenario="base")


def _segment(run: Published, segment: str, curves: pd.DataFrame) -> list[Block]:
    table, today = where(curves, horizon_years=1.0), _point_in_time(run, segment)
    grade = terms(run, segment).grade
    method, digits = (
        curves["method"].iloc[0],
        ".4%" if table["cumulative_pd"].min() < 1e-4 else ".3%",
    )
    columns: Columns = {"rating": grade.capitalize(), "cumulative_pd": ("1 year", digits)}
    interval, caption = None, ""
    if table["upper"].notna().all():
        interval = 100 * table["lower"], 100 * table["upper"]
        caption = f"The bars are {run.setting('uncertainty', 'level'):.0%} intervals."
    traces = [
        points(method, table["rating"], 100 * table["cumulative_pd"], colour(0), interval=interval)
    ]
    later = {f"{years} years": where(curves, horizon_years=years) for years in (5, 10)}
    for name, rows in {**later, "1 year, point in time": today}.items():
        if len(rows):
            table = table.assign(
                **{name: table["rating"].map(rows.set_index("rating")["cumulative_pd"])}
            )
            columns[name] = (name, digits if rows is today else ".2%")
    if len(today):
        traces.append(
            points("point_in_time", today["rating"], 100 * today["cumulative_pd"], colour(1))
        )
    axes = Axis(grade.capitalize(), "category"), Axis("One-year PD (%)", "log")
    reasons = run.rows("diagnostics", segment=segment, check="recommended.reason")["message"]
    title = f"Probability of default, method {method}"
    if len(run.rows("exit_curves", segment=segment)):
        reasons = ["Prepayment competes with default: an account that prepays cannot default."]
    return [
        xy_chart(f"One-year PD by {grade}", traces, *axes, caption=caption),
        data_table(title, table, columns, caption=" ".join(reasons)),
    ]
