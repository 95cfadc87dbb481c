"""Issuers are counted a block at a time, and the size of a block changes nothing."""

import numpy as np
import pytest

from migratrix import cohort_matrix
from migratrix.backtest import downgrade_momentum
from migratrix.estimation import Bootstrap, cumulative_default_rates, simulate_history
from tests.unit.migratrix.estimation.cases import THREE_GRADES

HISTORY = simulate_history(THREE_GRADES, issuers=300, years=6, seed=0, withdrawal_rate=0.05)


def results():
    return [
        cohort_matrix(HISTORY, years=3).values,
        cumulative_default_rates(HISTORY).drop(columns="rating").to_numpy(),
        Bootstrap(replicates=18).cohort(HISTORY),
        Bootstrap(replicates=2).default_rates(HISTORY),
        Bootstrap(replicates=2, resample="year").default_rates(HISTORY),
        downgrade_momentum(HISTORY),
    ]


@pytest.mark.parametrize("issuers", [97, 300, 899])
def test_results_do_not_depend_on_the_size_of_a_block(monkeypatch, issuers):
    whole = results()
    monkeypatch.setattr("migratrix.ratings.history._BLOCK_ISSUERS", issuers)
    for expected, found in zip(whole, results(), strict=True):
        np.testing.assert_array_equal(found, expected)
