"""How far can the models be trusted?"""

import numpy as np

from tasks.report.blocks import Answer, Block, choice_by
from tasks.report.charts import Axis, bars, colour, line, xy_chart
from tasks.report.loan_books import step_years
from tasks.report.published import Published
from tasks.report.rows import Rows, Values


def answer(run: Published) -> Answer:
    outcomes = run.rows("pd_outcomes", horizon_years=1.0)
    if not outcomes:
        return Answer(
            "These inputs allow no backtest of yearly PDs, which takes several years of rating "
            "history. The models' own checks are in the topics here, and under Provenance."
        )
    segment = outcomes["segment"][0]
    starts, seen, expected = _by_cohort(outcomes.where(segment=segment))
    worst = (seen - expected).argmax()
    cohorts = "overlapping cohorts" if step_years(run, segment) < 1 else "cohorts"
    text = (
        f"Fitted only to what was known at the time, the long-run PDs of {segment} forecast "
        f"{expected.sum():,.0f} defaults over {len(starts)} {cohorts}, and {seen.sum():,.0f} "
        f"happened. A single year can be far off: the worst, from {starts[worst]}, had "
        f"{seen[worst]:,.0f} against {expected[worst]:,.0f}."
    )
    return Answer(text, [choice_by("Segment", outcomes, "segment", _chart)])


def _by_cohort(outcomes: Rows) -> tuple[Values, Values, Values]:
    """Each cohort's start, and its defaults as they happened and as they were forecast."""
    known = outcomes.take(np.isfinite(outcomes["default_rate"] + outcomes["recommended_pd"]))
    starts, cohort = np.unique(known["cohort_start"], return_inverse=True)
    seen, expected = (
        np.bincount(cohort, known[rate] * known["issuers"])
        for rate in ("default_rate", "recommended_pd")
    )
    return starts, seen, expected


def _chart(segment: str, outcomes: Rows) -> list[Block]:
    starts, seen, expected = _by_cohort(outcomes)
    traces = [
        bars("happened", starts, seen, "#aab4bd"),
        line("forecast by recommended", starts, expected, colour(0)),
    ]
    axes = Axis("Date of the forecast", "date"), Axis("Defaults within a year (number)")
    return [xy_chart("Defaults, forecast and realised", traces, *axes)]
