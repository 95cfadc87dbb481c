"""How far can the models be trusted?"""

import pandas as pd

from tasks.report.blocks import Answer, Block, choice_by
from tasks.report.charts import Axis, bars, colour, line, xy_chart
from tasks.report.loan_books import step_years
from tasks.report.published import Published


def answer(run: Published) -> Answer:
    outcomes = run.rows("pd_outcomes", horizon_years=1.0)
    if outcomes.empty:
        return Answer(
            "These inputs allow no backtest of yearly PDs, which takes several years of rating "
            "history. The models' own checks are in the topics here, and under Provenance."
        )
    segment = outcomes["segment"].iloc[0]
    years = _by_cohort(outcomes[outcomes["segment"] == segment])
    expected, seen = years["expected"].sum(), years["seen"].sum()
    worst = years.loc[(years["seen"] - years["expected"]).idxmax()]
    cohorts = "overlapping cohorts" if step_years(run, segment) < 1 else "cohorts"
    text = (
        f"Fitted only to what was known at the time, the long-run PDs of {segment} forecast "
        f"{expected:,.0f} defaults over {len(years)} {cohorts}, and {seen:,.0f} happened. A "
        f"single year can be far off: the worst, from {worst.name:%Y-%m-%d}, had "
        f"{worst['seen']:,.0f} against {worst['expected']:,.0f}."
    )
    return Answer(text, [choice_by("Segment", outcomes, "segment", _chart)])


def _by_cohort(outcomes: pd.DataFrame) -> pd.DataFrame:
    rates = {"seen": outcomes["default_rate"], "expected": outcomes["recommended_pd"]}
    defaults = pd.DataFrame(rates).mul(outcomes["issuers"], axis=0).dropna()
    return defaults.groupby(outcomes["cohort_start"]).sum()


def _chart(segment: str, outcomes: pd.DataFrame) -> list[Block]:
    years = _by_cohort(outcomes)
    traces = [
        bars("happened", years.index, years["seen"], "#aab4bd"),
        line("forecast by recommended", years.index, years["expected"], colour(0)),
    ]
    axes = Axis("Date of the forecast", "date"), Axis("Defaults within a year (number)")
    return [xy_chart("Defaults, forecast and realised", traces, *axes)]
