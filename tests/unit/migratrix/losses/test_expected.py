import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from migratrix import ModelError
from migratrix.losses import PdCurves, expected_losses
from tests.plain_losses import plain_losses

YEARLY = PdCurves([1, 2, 3], [0.02, 0.05, 0.09])
HORIZONS = [1 / 12, 0.5, 1, 2, 5, 10]
SCENARIOS = [[0.001, 0.008, 0.02, 0.05, 0.16, 0.3], [0.004, 0.03, 0.07, 0.15, 0.3, 0.42]]
KINDS = ("bullet", "linear", "annuity")


def test_ifrs_9_example_8():
    year, _ = expected_losses(PdCurves([1], [0.005]), ead=1e6, lgd=0.25, years=10)
    assert year.item() == pytest.approx(1250)


@pytest.mark.parametrize(
    ("amortisation", "balances"),
    [
        ("bullet", (1000, 1000, 1000)),
        ("linear", (1000, 2000 / 3, 1000 / 3)),
        ("annuity", (1000, 697.885196, 365.558912)),  # paying 402.114804 a year
    ],
)
def test_three_years_by_hand(amortisation, balances):
    terms = {"ead": 1000, "lgd": 0.4, "years": 3, "rate": 0.1, "step_months": 12}
    year, life = expected_losses(YEARLY, amortisation=amortisation, **terms)
    first, second, third = balances
    assert year.item() == pytest.approx(0.4 * 0.02 * first / 1.1)
    assert life.item() == pytest.approx(
        0.4 * (0.02 * first / 1.1 + 0.03 * second / 1.21 + 0.04 * third / 1.331)
    )


def test_the_last_step_ends_at_maturity():
    _, life = expected_losses(YEARLY, ead=1, lgd=1, years=1.5, rate=0.1, step_months=12)
    half_a_year = 0.98 - (0.98 * 0.95) ** 0.5
    assert life.item() == pytest.approx(0.02 / 1.1 + half_a_year / 1.1**1.5)


@pytest.mark.parametrize("step_months", [1, 3, 12])
def test_it_agrees_with_a_plain_loop(step_months):
    random, count = np.random.default_rng(0), 600
    terms = {
        "ead": random.uniform(0, 1e6, count),
        "lgd": random.uniform(0, 1, count),
        "years": np.append(random.uniform(0.001, 14, count - 100), np.arange(1, 101) / 12),
        "rate": random.choice([-0.005, 0, 0.001, 0.05, 0.4], count),
        "amortisation": random.choice(KINDS, count),
    }
    ours = expected_losses(PdCurves(HORIZONS, SCENARIOS), step_months=step_months, **terms)
    plain = [
        [
            plain_losses(HORIZONS, pds, *loan, step_months)
            for loan in zip(*terms.values(), strict=True)
        ]
        for pds in SCENARIOS
    ]
    np.testing.assert_allclose(ours, np.moveaxis(plain, -1, 0), rtol=1e-8)


@given(
    hazards=st.lists(st.floats(0, 3), min_size=6, max_size=6),
    stress=st.floats(1, 5),
    years=st.floats(0.001, 60),
    rate=st.floats(0, 1),
    amortisation=st.sampled_from(KINDS),
)
def test_losses_are_bounded_and_rise_with_the_pd(hazards, stress, years, rate, amortisation):
    curves = PdCurves(HORIZONS, -np.expm1(-np.outer([1, stress], np.cumsum(hazards)) / 3))
    year, life = expected_losses(
        curves, ead=200, lgd=0.5, years=years, rate=rate, amortisation=amortisation
    )
    assert ((year >= 0) & (year <= life) & (life <= 100)).all()
    assert life[1] >= life[0] - 1e-6


def test_the_annual_pd_of_a_later_period_is_conditional_on_reaching_it():
    assert YEARLY.annual_pd(1, 2).item() == pytest.approx(1 - (0.91 / 0.98) ** 0.5)


@pytest.mark.parametrize(
    "wrong", [{"ead": -1}, {"lgd": 45}, {"years": 0}, {"rate": np.nan}, {"amortisation": "balloon"}]
)
def test_impossible_terms_are_refused(wrong):
    with pytest.raises(ModelError):
        expected_losses(YEARLY, **{"ead": 1, "lgd": 0.5, "years": 1, **wrong})
