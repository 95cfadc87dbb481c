"""How far can the models be trusted?"""

from functools import partial

import numpy as np

from tasks.report.blocks import Answer, Block, choice_by, paragraph
from tasks.report.charts import Axis, bars, colour, line, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows, Values
from tasks.report.words import counted, percent


def answer(run: Published) -> Answer:
    if not (outcomes := run.rows("pd_outcomes", horizon_years=1.0)):
        return Answer(
            "No backtest of yearly PDs is published: that takes several years of rating history. "
            "The models' own checks are all listed under Provenance."
        )
    segment = outcomes["segment"][0]
    own = outcomes.where(segment=segment)
    starts, issuers, seen, expected = _by_cohort(own)
    worst = (seen - expected).argmax()
    text = (
        f"Fitted only to what was known at the time, the long-run PDs of {segment} forecast that "
        f"{percent(expected.sum() / issuers.sum())} would default within a year, and over "
        f"{counted(len(starts), 'cohort')} {percent(seen.sum() / issuers.sum())} did."
    )
    if len(starts) > 1 and seen[worst] > expected[worst]:
        text += (
            f" The worst year, from {starts[worst]}, had "
            f"{counted(round(seen[worst]), 'default')} against {expected[worst]:,.1f} forecast."
        )
    return Answer(text, [choice_by("Segment", outcomes, "segment", partial(_evidence, run))])


def _by_cohort(outcomes: Rows) -> tuple[Values, Values, Values, Values]:
    """Each cohort's start, its issuers, and their defaults as seen and as forecast."""
    starts, cohort = np.unique(outcomes["cohort_start"], return_inverse=True)
    issuers, seen, expected = (
        np.bincount(cohort, share * outcomes["issuers"])
        for share in (1, outcomes["default_rate"], outcomes["recommended_pd"])
    )
    return starts, issuers, seen, expected


def _evidence(run: Published, segment: str, outcomes: Rows) -> list[Block]:
    starts, _, seen, expected = _by_cohort(outcomes)
    traces = [
        bars("happened", starts, seen, "#aab4bd"),
        line("forecast", starts, expected, colour(0)),
    ]
    axes = Axis("Date of the forecast", "date"), Axis("Defaults within a year (number)")
    caption = "A cohort is all those rated on one date, followed for a year."
    if (np.diff(starts) < np.timedelta64(360, "D")).any():
        caption += " These overlap, so one default counts in several."
    return [
        *paragraph(run.notes(segment=segment, check="recommended.upper_bounds")),
        xy_chart("Defaults, forecast and realised", traces, *axes, caption=caption),
    ]
