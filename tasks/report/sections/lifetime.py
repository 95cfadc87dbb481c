"""Point-in-time PDs by scenario, and the forecasts of the factors behind them."""

from functools import partial

import numpy as np

from tasks.report.blocks import Block, Columns, Section, choice_by, data_table, paragraph
from tasks.report.charts import Axis, Trace, band, colour, line, nth_line, xy_chart
from tasks.report.loan_books import prepayment_notice, terms
from tasks.report.published import Published
from tasks.report.rows import Rows, Values
from tasks.report.sections import cycle_evidence
from tasks.report.sections.cycle import FACTOR_AXIS, PERIOD_AXIS

_TABULATED_YEARS = (1, 3, 5, 10, 30)
_CHARTED_YEARS = 10
_EXPLAINING = ("point_in_time.evidence", "point_in_time.start", "scenario.weights")
_HORIZON, _PD = Axis("Years from the as-of date"), Axis("Cumulative PD (%)")
_SHADING = "Shaded: the middle 50% and 90% of the simulated paths"


def section(run: Published) -> Section | None:
    curves = run.rows("pd_curves", method="point_in_time")
    if not curves:
        return None
    return Section(
        "Lifetime PDs",
        "Point-in-time PDs, for IFRS 9 and CECL: they start from today's place in the credit cycle "
        "and revert to recommended. Each is the mean over simulated paths of the cycle. The "
        "scenario called base is the plain forecast; weighted, if any, is the mean by weight.",
        [choice_by("Segment", curves, "segment", partial(_segment, run))],
    )


def _segment(run: Published, segment: str, curves: Rows) -> list[Block]:
    long_run = run.rows("pd_curves", segment=segment, method="recommended", variant="base")
    fans = run.rows("pd_fans", segment=segment)
    word = terms(run, segment).grade
    leading = "weighted" if (curves["scenario"] == "weighted").any() else "base"
    curves = curves.sorted_by(curves["scenario"] != leading)

    def by_rating(grade: str, rows: Rows) -> list[Block]:
        fan = fans.where(rating=grade, scenario=leading)
        return [_pd_chart(f"{word} {grade}", rows, fan, long_run.where(rating=grade))]

    def by_scenario(name: str, rows: Rows) -> list[Block]:
        return [_pd_table(word, name, rows, long_run), *_factor_charts(run, segment, name)]

    weight: Columns = {"weight": ("Weight", ".1%")} if leading == "weighted" else {}
    scenarios = data_table(
        "Scenarios",
        run.rows("scenario_weights", segment=segment),
        {"scenario": "Scenario", **weight, "description": "What happens"},
    )
    return [
        *paragraph(run.notes(segment=segment, stage="lifetime", check=_EXPLAINING)),
        *prepayment_notice(run, segment),
        *[scenarios] * (len(scenarios.rows) > 1),
        choice_by(word.capitalize(), curves, "rating", by_rating),
        choice_by("Scenario", curves, "scenario", by_scenario),
        *cycle_evidence.backtest(run, segment),
        *cycle_evidence.macro(run, segment),
    ]


def _pd_table(word: str, scenario: str, curves: Rows, long_run: Rows) -> Block:
    table = curves.first_of_each("rating")
    columns: Columns = {"rating": word.capitalize()}
    shown = {f"{years}y": curves.where(horizon_years=years) for years in _TABULATED_YEARS}
    for name, rows in {**shown, "1y, long run": long_run.where(horizon_years=1)}.items():
        if rows:
            percent = rows.assign(percent=100 * rows["cumulative_pd"])
            table, columns[name] = (
                table.joined(percent, "rating", **{name: "percent"}),
                (name, ".3f"),
            )
    return data_table(f"Cumulative PD (%), {scenario}", table, columns)


def _pd_chart(grade: str, curves: Rows, fan: Rows, usual: Rows) -> Block:
    curves, fan, usual = (
        f.take(f["horizon_years"] <= _CHARTED_YEARS) for f in (curves, fan, usual)
    )
    leading = curves["scenario"][0]
    traces = _fan(leading, fan["horizon_years"], fan, colour(0), unit=100)
    for index, (name, curve) in enumerate(curves.by("scenario").items()):
        traces.append(nth_line(index, name, curve["horizon_years"], 100 * curve["cumulative_pd"]))
    x, y = usual["horizon_years"], 100 * usual["cumulative_pd"]
    traces.append(line("recommended", x, y, "#6b7780", dash="dash"))
    caption = f"{_SHADING}, for {leading}."
    return xy_chart(f"PD by scenario, {grade}", traces, _HORIZON, _PD, caption=caption)


def _factor_charts(run: Published, segment: str, scenario: str) -> list[Block]:
    """The weighted scenario has no factors of its own, so it shows each one's mean."""
    forecasts = run.rows("factor_forecasts", segment=segment)
    if not forecasts:
        return []
    last = forecasts["period_end"].min() + np.timedelta64(round(365.25 * _CHARTED_YEARS) + 1, "D")
    months = forecasts["period_months"][0]
    past = run.rows("counted_factors", segment=segment)
    if not past:
        past = run.rows("cycle_factors", segment=segment)
        past = past.assign(default_factor=past["downgrade_factor"])
    lengths = past.distinct("period_months")
    past = past.where(period_months=max(lengths, default=months))
    mixed = scenario == "weighted"
    caption = f"Each scenario's mean. {_SHADING}, for base." if mixed else f"The mean. {_SHADING}."
    if len(lengths) > 1:
        caption += " The forecast starts from shorter periods, so it need not join the last point."
    charts: list[Block] = []
    for factor in ("default", "downgrade", "upgrade"):
        future = forecasts.take(forecasts["period_end"] <= last).where(factor=factor)
        if not future or np.isnan(past[f"{factor}_factor"]).all():
            continue
        traces = [line("observed", past["period_end"], past[f"{factor}_factor"], "#6b7780")]
        for index, (name, rows) in enumerate(future.by("scenario").items(), start=1):
            if name == ("base" if mixed else scenario):
                traces += _fan(name, rows["period_end"], rows, colour(index))
            if mixed or name == scenario:
                traces.append(nth_line(index, name, rows["period_end"], rows["mean"]))
        title = f"{factor.title()} factor, {scenario}"
        charts.append(xy_chart(title, traces, PERIOD_AXIS, FACTOR_AXIS, caption=caption))
    return charts


def _fan(name: str, x: Values, rows: Rows, shade: str, unit: float = 1) -> list[Trace]:
    limits = (("p05", "p95"), ("p25", "p75"))
    return [band(name, x, unit * rows[low], unit * rows[high], shade) for low, high in limits]
