"""Counts made from spells, against every issuer looked up on every cohort date."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from migratrix import RatingHistory, RatingScale
from migratrix.backtest.assumptions import _falls
from migratrix.estimation.cohort import Cohorts
from migratrix.estimation.issuer_counts import moments
from migratrix.estimation.life_table import LifeTable
from migratrix.estimation.stays import cohort_table
from migratrix.ratings.calendar import day_number

A, B, D, NR = range(4)
GAP = pd.Timestamp("2003-02-10"), pd.Timestamp("2003-09-03")


@pytest.fixture(scope="module", params=[(12, False), (12, True), (3, True)], ids=str)
def book(request):
    """The cohorts, each issuer's states and defaults by date, and the steps that count."""
    (months, gap), random = request.param, np.random.default_rng(0)
    rows = pd.DataFrame(
        {
            "issuer_id": random.integers(40, size=400),
            "date": pd.Timestamp("2000-01-01")
            + pd.to_timedelta(random.integers(0, 3000, 400), "D"),
            "rating": random.choice(["A", "B", "D", "NR"], 400, p=[0.4, 0.4, 0.1, 0.1]),
        }
    )
    history = RatingHistory.from_frame(rows, scale=RatingScale(("A", "B")), panel=False)
    cohorts = Cohorts.of(history.without(*GAP) if gap else history, "year-end", months)
    days, paths = cohorts.days.tolist(), []
    for issuer in range(len(history.issuer_ids)):
        own = history.issuer == issuer
        spells = list(zip(history.day[own].tolist(), history.state[own].tolist(), strict=True))
        states = [[NR, *(state for on, state in spells if on <= day)][-1] for day in days]
        defaults = {np.searchsorted(days, on) for on, state in spells if state == D}
        paths.append((states, defaults))
    opens, closes = map(day_number, GAP)
    steps = [k for k in range(len(cohorts)) if not gap or days[k + 1] < opens or days[k] >= closes]
    return cohorts, paths, set(steps)


def filled(array):
    return {place: value for place, value in np.ndenumerate(array) if value}


@pytest.mark.parametrize("periods", [1, 2, 4])
def test_cohorts_of_any_length(book, periods):
    cohorts, paths, steps = book
    by_period, by_issuer = Counter(), Counter()
    for issuer, (states, defaults) in enumerate(paths):
        for first in steps:
            if states[first] < D and set(range(first, first + periods)) <= steps:
                lost = defaults & set(range(first + 1, first + periods + 1))
                end = D if lost else states[first + periods]
                by_period[first, states[first], end] += 1
                by_issuer[issuer, 4 * states[first] + end] += 1
    assert filled(cohorts.by_period(periods)) == by_period
    table = next(cohorts.by_issuer(periods)).table().toarray()
    assert filled(table) == by_issuer
    members, products = moments(cohorts.by_issuer(periods))
    table = table.reshape(-1, 2, 4)
    assert members.tolist() == table.sum(axis=0).tolist()
    assert products.tolist() == np.einsum("igc,igd->gcd", table, table).tolist()


def test_the_life_table(book):
    cohorts, paths, steps = book
    by_opening, by_issuer = Counter(), Counter()
    for issuer, (states, defaults) in enumerate(paths):
        for first in steps:
            for age in range(3):
                if first + age not in steps or states[first + age] >= D:
                    break
                lost = first + age + 1 in defaults
                for kind in range(1 + lost):
                    by_opening[first, kind, states[first], age] += 1
                    by_issuer[kind, issuer, states[first], age] += 1
                if lost:
                    break
    life = LifeTable.of(cohorts, 3)
    assert filled(life.by_opening()) == by_opening
    columns = next(life.by_issuer()).table().toarray().reshape(len(paths), 2, -1)
    assert filled(life.totals(life.in_cells(columns))) == by_issuer


def test_falls_after_falls(book):
    cohorts, paths, steps = book
    expected = Counter()
    for states, defaults in paths:
        for first in steps - {0}:
            before, now = states[first - 1 : first + 1]
            after = D if first + 1 in defaults else states[first + 1]
            if before < D and now < D and first not in defaults and after != NR:
                expected[first, 4 * now + 2 * (now > before) + (after > now)] += 1
    counts = cohort_table(_falls(next(cohorts.stays())), len(cohorts.days), 8)
    assert filled(counts * cohorts.whole()[:, None]) == expected
