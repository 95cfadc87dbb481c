"""Point-in-time PDs by scenario, and the forecasts of the factors behind them."""

import pandas as pd

from tasks.report.blocks import Block, Columns, Section, Text, choice_by, data_table
from tasks.report.charts import Axis, Trace, band, colour, line, nth_line, xy_chart
from tasks.report.loan_books import prepayment_notice
from tasks.report.published import Published, where
from tasks.report.sections import cycle_evidence
from tasks.report.sections.cycle import FACTOR_AXIS

_TABULATED_YEARS = (1, 3, 5, 10, 30)
_CHARTED_YEARS = 10
_EXPLAINING = ("point_in_time.evidence", "point_in_time.start", "scenario.weights")
_HORIZON, _PD = Axis("Years from the as-of date"), Axis("Cumulative PD (%)")
_SHADING = "Shaded: the middle 50% and 90% of the simulated paths"


def section(run: Published) -> Section | None:
    curves = run.rows("pd_curves", method="point_in_time")
    if not len(curves):
        return None
    return Section(
        "Lifetime PDs",
        "Point-in-time PDs, for IFRS 9 and CECL: they start from today's place in the credit cycle "
        "and revert to recommended. Each is the mean over simulated paths of the cycle. The "
        "scenario called base is the plain forecast; weighted, if any, is the mean by weight.",
        [choice_by("Segment", curves, "segment", lambda name, rows: _segment(run, name, rows))],
    )


def _segment(run: Published, segment: str, curves: pd.DataFrame) -> list[Block]:
    long_run = run.rows("pd_curves", segment=segment, method="recommended", variant="base")
    fans = run.rows("pd_fans", segment=segment)
    leading = "weighted" if (curves["scenario"] == "weighted").any() else "base"
    curves = pd.concat([where(curves, scenario=leading), curves[curves["scenario"] != leading]])

    def by_rating(grade: str, rows: pd.DataFrame) -> list[Block]:
        fan = where(fans, rating=grade, scenario=leading)
        return [_pd_chart(grade, rows, fan, where(long_run, rating=grade))]

    def by_scenario(name: str, rows: pd.DataFrame) -> list[Block]:
        return [_pd_table(name, rows, long_run), *_factor_charts(run, segment, name)]

    weight: Columns = {"weight": ("Weight", ".1%")} if leading == "weighted" else {}
    scenarios = data_table(
        "Scenarios",
        run.rows("scenario_weights", segment=segment),
        {"scenario": "Scenario", **weight, "description": "What happens"},
    )
    notes = run.rows("diagnostics", segment=segment, stage="lifetime")
    basis = notes[notes["check"].isin(_EXPLAINING)]
    return [
        *([Text(" ".join(basis["message"]))] if len(basis) else []),
        *prepayment_notice(run, segment),
        scenarios,
        choice_by("Rating", curves, "rating", by_rating),
        choice_by("Scenario", curves, "scenario", by_scenario),
        *cycle_evidence.backtest(run, segment),
        *cycle_evidence.macro(run, segment),
    ]


def _pd_table(scenario: str, curves: pd.DataFrame, long_run: pd.DataFrame) -> Block:
    shown = curves[curves["horizon_years"].isin(_TABULATED_YEARS)]
    table = shown.pivot(index="rating", columns="horizon_years", values="cumulative_pd")
    table = table.reindex(curves["rating"].unique()).rename(columns="{:g}y".format)
    columns: Columns = {name: (name, ".3f") for name in table}
    table["usual"] = where(long_run, horizon_years=1).set_index("rating")["cumulative_pd"]
    columns = {"rating": "Rating", **columns, "usual": ("1y recommended", ".3f")}
    return data_table(f"Cumulative PD (%), {scenario}", (100 * table).reset_index(), columns)


def _pd_chart(grade: str, curves: pd.DataFrame, fan: pd.DataFrame, usual: pd.DataFrame) -> Block:
    curves, fan, usual = (f[f["horizon_years"] <= _CHARTED_YEARS] for f in (curves, fan, usual))
    leading = curves["scenario"].iloc[0]
    traces = _fan(leading, fan["horizon_years"], fan, colour(0), unit=100)
    for index, (name, curve) in enumerate(curves.groupby("scenario", sort=False)):
        traces.append(nth_line(index, name, curve["horizon_years"], 100 * curve["cumulative_pd"]))
    x, y = usual["horizon_years"], 100 * usual["cumulative_pd"]
    traces.append(line("recommended", x, y, "#6b7780", dash="dash"))
    caption = f"{_SHADING}, for {leading}."
    return xy_chart(f"PD by scenario, {grade}", traces, _HORIZON, _PD, caption=caption)


def _factor_charts(run: Published, segment: str, scenario: str) -> list[Block]:
    """The weighted scenario has no factors of its own, so it shows each one's mean."""
    forecasts = run.rows("factor_forecasts", segment=segment)
    if not len(forecasts):
        return []
    last = forecasts["period_end"].min() + pd.DateOffset(years=_CHARTED_YEARS)
    months = forecasts["period_months"].iloc[0]
    past = run.rows("counted_factors", segment=segment)
    if not len(past):
        past = run.rows("cycle_factors", segment=segment)
        past = past.assign(default_factor=past["downgrade_factor"])
    past = where(past, period_months=max(past["period_months"], default=months))
    mixed = scenario == "weighted"
    caption = f"Each scenario's mean. {_SHADING}, for base." if mixed else f"The mean. {_SHADING}."
    charts: list[Block] = []
    for factor in ("default", "downgrade", "upgrade"):
        future = where(forecasts[forecasts["period_end"] <= last], factor=factor)
        if not len(future) or past[f"{factor}_factor"].isna().all():
            continue
        traces = [line("observed", past["period_end"], past[f"{factor}_factor"], "#6b7780")]
        for index, (name, rows) in enumerate(future.groupby("scenario", sort=False), start=1):
            if name == ("base" if mixed else scenario):
                traces += _fan(name, rows["period_end"], rows, colour(index))
            if mixed or name == scenario:
                traces.append(nth_line(index, name, rows["period_end"], rows["mean"]))
        title, axis = f"{factor.title()} factor, {scenario}", Axis("End of period", "date")
        charts.append(xy_chart(title, traces, axis, FACTOR_AXIS, caption=caption))
    return charts


def _fan(name: str, x: pd.Series, rows: pd.DataFrame, shade: str, unit: float = 1) -> list[Trace]:
    limits = (("p05", "p95"), ("p25", "p75"))
    return [band(name, x, unit * rows[low], unit * rows[high], shade) for low, high in limits]
