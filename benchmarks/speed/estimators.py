"""The cohort and Aalen-Johansen estimators beside transitionMatrix 0.5.1's fit.

Our time starts from a frame of ids, dates and symbols, so it includes the cleaning. The peer's
starts from the coded, sorted rows that it needs. It miscounts (docs/performance.md), so only times
are compared.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from transitionMatrix import StateSpace
from transitionMatrix.estimators.aalen_johansen_estimator import AalenJohansenEstimator
from transitionMatrix.estimators.cohort_estimator import CohortEstimator

from benchmarks.comparison import Comparison, cpu_timed, require
from benchmarks.rating_events import (
    START,
    YEAR_ENDS,
    YEARS,
    actions,
    plain_cohort_counts,
    year_end_ratings,
)
from migratrix import LETTER, RatingHistory, cohort_matrix
from migratrix.estimation import aalen_johansen_matrix
from tests.unit.migratrix.estimation.test_aalen_johansen import plain_aalen_johansen

EVENTS = 100_000
PEER = "transitionMatrix 0.5.1's fit"
_STATES = {state: code for code, state in enumerate((*LETTER.states, "NR"))}
_SPACE = StateSpace([(str(code), state) for state, code in _STATES.items()])
_PLAIN_EVENTS = 300  # the plain product is quadratic in them


def measure() -> Iterator[Comparison]:
    events = actions(EVENTS, seed=0)
    with warnings.catch_warnings(action="ignore"):  # the peer divides by zero
        yield _cohort(year_end_ratings(events)[:EVENTS].astype({"rating": "str"}))
        yield _aalen_johansen(events)


def _history(frame: pd.DataFrame) -> RatingHistory:
    return RatingHistory.from_frame(frame, observed_through=YEAR_ENDS[-1])


def _cohort(rows: pd.DataFrame) -> Comparison:
    """The peer takes only a row for each issuer and cohort date, so both get those."""
    rows = rows[rows.groupby("issuer_id")["date"].transform("size") == len(YEAR_ENDS)]
    counts, seconds = cpu_timed(lambda: cohort_matrix(_history(rows)), best_of=5)
    ours, plain = counts.to_frame().stack(), plain_cohort_counts(rows)
    require(ours[ours > 0].to_dict() == plain.to_dict(), "The cohort counts differ.")
    coded = pd.DataFrame(
        {
            "ID": rows["issuer_id"],
            "Time": rows["date"].dt.year - START.year,
            "State": rows["rating"].map(_STATES),
        }
    )
    peer = CohortEstimator(range(YEARS + 1), _SPACE, {"method": "goodman", "alpha": 0.05})
    return Comparison(
        f"Cohort matrix from {len(rows):,} simulated year-end ratings",
        PEER,
        seconds,
        cpu_timed(lambda: peer.fit(coded))[1],
        f"All {plain.sum():,} issuer-years are counted as by a pandas groupby",
        times_faster=100,
    )


def _aalen_johansen(events: pd.DataFrame) -> Comparison:
    few = _history(events[:_PLAIN_EVENTS])
    gap = np.abs(aalen_johansen_matrix(few).values - plain_aalen_johansen(few, 1)).max()
    require(gap < 1e-12, f"The Aalen-Johansen matrix is {gap:.1e} from the plain product.")
    _, seconds = cpu_timed(lambda: aalen_johansen_matrix(_history(events)), best_of=5)
    state = events["rating"].map(_STATES)
    coded = pd.DataFrame(
        {
            "ID": events["issuer_id"],
            "Time": (events["date"] - YEAR_ENDS[0]).dt.days / 365.25,
            "From": state.groupby(events["issuer_id"]).shift().fillna(state).astype(int),
            "To": state,
        }
    ).sort_values("Time", kind="stable")
    coded.loc[coded.index[-1], "Time"] += 1e-4  # the peer fails if two events share the last time
    peer, labels = AalenJohansenEstimator(_SPACE), {name: name for name in coded}
    return Comparison(
        f"Aalen-Johansen matrix from {len(events):,} simulated rating actions",
        PEER,
        seconds,
        cpu_timed(lambda: peer.fit(coded, labels))[1],
        f"Within {gap:.0e} of a plain product over event dates, on the first {_PLAIN_EVENTS}",
        times_faster=100,
    )
