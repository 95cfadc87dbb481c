from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh, svdvals

from migratrix import LETTER, NOTCH, Generator, ModelError
from migratrix.cds import DiscountCurve
from migratrix.market import BondQuotes, CdsQuotes, fit_risk_neutral, martin_model
from migratrix.market.identifiability import restricted_spectrum
from migratrix.market.objective import Objective, Parameters, Penalties
from migratrix.market.robust import RobustCells
from migratrix.tdst import Clock
from migratrix.tdst.parametrisation import Parametrisation
from tests.unit.migratrix.market import plain
from tests.unit.migratrix.market.plain import CLOCK, CONTRACTS, MARKET, TENORS, TODAY, quotes

TRUE = plain.spreads(MARKET.generator)


@pytest.fixture(scope="module")
def fit():
    return fit_risk_neutral(quotes(TRUE), CONTRACTS)


def test_cell_residuals_add_up_to_the_robust_loss_of_every_quote():
    random = np.random.default_rng(1)
    observed, cell = 2 * random.standard_t(2, 60), np.append(np.arange(59) % 4, 4)
    cells = RobustCells(observed, cell, 0.5)

    def loss(values):
        return np.mean(0.5 * (np.sqrt(1 + 4 * (values[cell] - observed) ** 2) - 1))

    here, there = random.normal(size=(2, 5))
    (near, slopes), (far, _) = cells.residuals(here), cells.residuals(there)
    assert near @ near - far @ far == pytest.approx(loss(here) - loss(there), abs=1e-10)
    above, below = (cells.residuals(here + h)[0] for h in (1e-6, -1e-6))
    assert_allclose(slopes, (above - below) / 2e-6, rtol=1e-6)


@pytest.mark.parametrize(("scale", "free_x0"), [(LETTER, False), (LETTER, True), (NOTCH, True)])
def test_the_jacobian_is_that_of_the_residuals(scale, free_x0):
    bonds = BondQuotes(
        DiscountCurve.flat(0.02),
        TODAY,
        ratings=["A", "B"],
        maturities=[date(2022, 1, 5), date(2031, 7, 9)],
        coupons=0.05,
        clean_prices=[104, 88],
        scale=scale,
    )
    cds = CdsQuotes(CONTRACTS, ratings=["AA", "BB"], tenors=[1, 7], spreads=0.01, scale=scale)
    parameters = Parameters(Parametrisation.of(scale, interpolated=scale == NOTCH), 0.1, free_x0)
    prior = parameters.vector(martin_model(scale), 0.4)
    spanned = np.arange(len(scale)) > 0
    penalties = Penalties(np.full(len(scale), 0.4), 0.25, prior, 1e-3, spanned)
    objective = Objective([cds, bonds], CONTRACTS.legs, parameters, penalties, 0.5)
    vector = prior + np.random.default_rng(2).uniform(-0.3, 0.1, len(prior))
    steps = 1e-5 * np.eye(len(vector))
    changes = [
        objective.at(vector + h).residuals - objective.at(vector - h).residuals for h in steps
    ]
    assert_allclose(objective.at(vector).jacobian, np.transpose(changes) / 2e-5, atol=2e-8)


def test_exact_spreads_give_back_the_generator_and_the_clock():
    fit = fit_risk_neutral(
        quotes(TRUE), CONTRACTS, volatility_weight=0, prior_weight=0, starts=[martin_model()]
    )
    assert_allclose(fit.curves(CONTRACTS).spreads, TRUE, rtol=1e-5)
    assert_allclose(fit.generator.values, MARKET.generator.values, atol=2e-3)
    assert fit.clock.sigma == pytest.approx(CLOCK.sigma, abs=0.01)


def test_the_penalty_draws_volatilities_to_the_target_and_pins_the_fit(fit):
    def miss(volatilities):
        return np.mean((volatilities - 0.4) ** 2)

    assert (
        miss(fit.curves(CONTRACTS).volatilities)
        < miss(plain.volatilities(MARKET.generator, TRUE)) / 2
    )
    assert fit.converged
    assert fit.leeway.pinned.all()
    assert np.ptp(fit.objective_by_start) < 1e-8


def test_a_wild_quote_hardly_moves_the_curves(fit):
    wild = CdsQuotes(CONTRACTS, ratings=["A"], tenors=5, spreads=4.0)
    moved = fit_risk_neutral([*[quotes(TRUE)] * 5, wild], CONTRACTS, starts=[fit.model])
    assert_allclose(moved.curves(CONTRACTS).spreads, fit.curves(CONTRACTS).spreads, rtol=0.025)


def test_each_quote_is_priced_at_its_own_recovery(fit):
    low = quotes(plain.spreads(MARKET.generator, recovery=0.1), recovery=0.1)
    other = fit_risk_neutral(low, CONTRACTS, starts=[fit.model])
    assert_allclose(other.generator.values, fit.generator.values, atol=1e-4)
    assert_allclose(fit.spreads(low), 1.5 * fit.curves(CONTRACTS).spreads.ravel())


def test_only_a_free_x0_inverts_the_best_grades_curve_and_it_does_not_run_away():
    calm = replace(MARKET, downgrades=MARKET.downgrades / 3, clock=Clock(0.01, 0.7))
    stressed = plain.spreads(calm.generator, replace(CLOCK, kappa=1.0, start=5.0))
    assert stressed[0, 0] > stressed[0, -1]
    fixed, free = (
        fit_risk_neutral(quotes(stressed), CONTRACTS, kappa=1.0, free_x0=free, starts=[calm])
        for free in (False, True)
    )
    assert (np.diff(fixed.curves(CONTRACTS).spreads[0]) > 0).all()
    assert (np.diff(free.curves(CONTRACTS).spreads[0]) < 0).all()
    assert free.parameters["x0"] == pytest.approx(5, rel=0.15)


def test_grades_beyond_the_quotes_stay_ordered_and_near_history_and_are_not_called_pinned():
    fit = fit_risk_neutral(quotes(TRUE, ["A", "BBB"]), CONTRACTS)
    assert (np.diff(fit.curves(CONTRACTS).spreads, axis=0) > 0).all()
    assert fit.parameters["downgrade_CCC"] == pytest.approx(0.5918, rel=0.1)
    assert fit.spanned.tolist() == [False, False, True, True, False, False, False]
    assert not fit.leeway.pinned[[0, -1]].any()


def bumped_jacobians(fit, changes):
    """Martin's recipe: bump, price again, and take differences."""

    def priced(change):
        generator = Generator.from_rates(LETTER, fit.generator.values[:-1] + change)
        spreads = plain.spreads(generator, fit.clock)
        return np.append(np.log(spreads), plain.volatilities(generator, spreads, fit.clock))

    # One-sided and of second order, since some rates are too near zero to be lowered.
    step, base = 1e-7, priced(0)
    return np.transpose(
        [4 * priced(step * c) - priced(2 * step * c) - 3 * base for c in changes]
    ) / (2 * step)


def test_the_four_spectra_agree_with_bumps_and_martins_equation_12(fit):
    moves = ~np.eye(7, 8, dtype=bool)
    both = bumped_jacobians(fit, np.eye(56).reshape(56, 7, 8)[moves.ravel()])
    form = Parametrisation.of(LETTER)
    vector = form.vector(fit.model)

    def off_diagonal(vector):
        return form.model(vector).generator.values[:-1][moves]

    tangents = np.transpose(
        [off_diagonal(vector + h) - off_diagonal(vector - h) for h in 1e-5 * np.eye(15)]
    )
    spectra = fit.spectra
    for jacobian, whole, restricted in (
        (both[: TRUE.size], spectra.spreads, spectra.tdst_spreads),
        (both, spectra.spreads_and_volatilities, spectra.tdst_spreads_and_volatilities),
    ):
        assert (len(whole), len(restricted)) == (49, 15)
        values = svdvals(jacobian)
        assert_allclose(whole[: len(values)], values / values[0], rtol=1e-3, atol=1e-7)
        through = jacobian @ tangents
        roots = np.sqrt(eigh(through.T @ through, tangents.T @ tangents, eigvals_only=True))[::-1]
        assert_allclose(restricted, roots / roots[0], rtol=2e-3)
    assert spectra.tdst_spreads_and_volatilities[-1] > 3 * spectra.tdst_spreads[-1]


def test_the_restricted_spectrum_does_not_change_under_reparametrisation():
    random = np.random.default_rng(3)
    jacobian, tangents = random.normal(size=(30, 20)), random.normal(size=(20, 6))
    change = random.normal(size=(6, 6)) * np.logspace(-4, 4, 6)
    assert_allclose(
        restricted_spectrum(jacobian, tangents @ change), restricted_spectrum(jacobian, tangents)
    )


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"ratings": ["D"]}, "live grades"),
        ({"ratings": ["Baa"]}, "not on the scale"),
        ({"tenors": 4}, "no such contract"),
        ({"spreads": np.nan}, "must be a number"),
        ({"recovery": 1}, "recovery"),
        ({"scale": NOTCH}, "one rating scale"),
    ],
)
def test_bad_quotes_are_refused(terms, message):
    terms = {"ratings": ["A"], "tenors": TENORS[0], "spreads": 0.01, **terms}
    with pytest.raises(ModelError, match=message):
        fit_risk_neutral(CdsQuotes(CONTRACTS, **terms), CONTRACTS, prior=MARKET)


def test_a_prior_under_which_the_best_grade_never_defaults_still_gives_a_fit():
    stuck = replace(martin_model(NOTCH), downgrades=np.full(17, 1e-3), clock=Clock(1e3, 0.5))
    market = CdsQuotes(CONTRACTS, ratings=["A", "B"], tenors=5, spreads=[0.005, 0.04], scale=NOTCH)
    fit = fit_risk_neutral(market, CONTRACTS, prior=stuck, max_evaluations=30)
    assert (np.diff(fit.curves(CONTRACTS).survival[:, -1]) <= 1e-12).all()
    assert fit.spreads(market)[1] == pytest.approx(0.04, rel=0.5)
