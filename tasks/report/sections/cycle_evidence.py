"""What speaks for the point-in-time PDs: their backtest, and the macro regression with its own."""

import numpy as np

from tasks.report.blocks import Block, Columns, data_table
from tasks.report.charts import Axis, line, nth_line, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows


def backtest(run: Published, segment: str) -> list[Block]:
    rows = run.rows("cycle_backtest", segment=segment)
    caption = "Each forecast used only what was known when its cohort opened. "
    caption += " ".join(run.notes(segment=segment, check="point_in_time.backtest"))
    names, charts = {"forecast_": "point_in_time", "long_run_": "recommended"}, []
    for moves, words in (("defaults", caption), ("downgrades", "")) if rows else ():
        title = f"A year's {moves}, forecast and realised"
        charts.append(_outcomes(title, rows, "cohort_start", moves, "Cohort opened", names, words))
    return charts


def macro(run: Published, segment: str) -> list[Block]:
    return [*_choice(run, segment), *_slopes(run, segment), *_macro_backtest(run, segment)]


def _choice(run: Published, segment: str) -> list[Block]:
    rows = run.rows("macro_series", segment=segment)
    if not rows:
        return []
    rows = rows.sorted_by(~rows["chosen"], -rows["skill"])
    rows = rows.assign(chosen=np.where(rows["chosen"], "yes", ""))
    columns: Columns = {"series": "Series", "chosen": "Used", "form": "Form"}
    columns |= {"skill": ("Skill", "z.0%"), "reason": "Why"}
    caption = (
        "Skill is the share of the error in downgrades and defaults that the series alone removes, "
        "in years left out of the fit."
    )
    return [data_table("The choice of macro series", rows, columns, caption=caption)]


def _slopes(run: Published, segment: str) -> list[Block]:
    rows = run.rows("cycle_parameters", segment=segment, model="macro")
    if not rows:
        return []
    columns: Columns = {"name": "Term", "factor": "Factor"}
    columns |= {"value": ("Estimate", ".3g"), "std_error": ("Standard error", ".3g")}
    caption = "A slope is the change in the factor's logarithm for one unit of the series' form."
    return [data_table("The macro regression", rows, columns, caption=caption, folded=True)]


def _macro_backtest(run: Published, segment: str) -> list[Block]:
    rows = run.rows("macro_backtest", segment=segment)
    if not rows:
        return []
    caption = (
        "At each year end the series were chosen and fitted afresh, and then given the next two "
        "years as they turned out. The fits made just before a downturn are the test that matters."
    )
    columns: Columns = {"trained_through": "Trained through", "series": "Series"}
    for moves in ("defaults", "downgrades"):
        columns |= {moves: (moves.title(), ",.0f"), f"forecast_{moves}": ("Forecast", ",.0f")}
    names = {"forecast_": "macro regression", "long_run_": "long-run rates"}
    title = "Two years' defaults, from macro series"
    return [
        _outcomes(title, rows, "trained_through", "defaults", "Trained through", names, caption),
        data_table("The macro regression, walked forward", rows, columns, folded=True),
    ]


def _outcomes(
    title: str,
    rows: Rows,
    dated: str,
    moves: str,
    axis: str,
    forecasts: dict[str, str],
    caption: str,
) -> Block:
    traces = [line("realised", rows[dated], rows[moves], "#6b7780")]
    for index, (prefix, name) in enumerate(forecasts.items()):
        traces.append(nth_line(index, name, rows[dated], rows[f"{prefix}{moves}"]))
    return xy_chart(title, traces, Axis(axis, "date"), Axis(moves.title()), caption=caption)
