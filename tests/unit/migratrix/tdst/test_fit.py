from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import rel_entr

from migratrix import LETTER, ModelError, RatingScale, TransitionCounts, TransitionMatrix, fit_tdst
from migratrix.dynamics import CirClock
from migratrix.scales import NOTCH18
from migratrix.tdst import Clock, TdstModel
from migratrix.tdst.parametrisation import Parametrisation
from tests.plain_tdst import MARTIN, divergence, numbered, plain_fit
from tests.support import reference

SP = TransitionMatrix.from_frame(reference("sp_1981_2018_nr_adjusted"), rescale=True)


def test_the_fit_to_sp_is_at_least_as_good_as_martins():
    fit = fit_tdst(SP)
    assert (fit.status, fit.at_bound, fit.empty_grades) == ("converged", {}, ())
    assert divergence(SP, MARTIN) == pytest.approx(0.011060, abs=5e-7)
    assert fit.loss == pytest.approx(0.011059, abs=5e-7)
    assert fit.loss == pytest.approx(divergence(SP, fit.model), abs=1e-12)
    fitted = fit.generator.transition_matrix().values[:-1]
    assert_allclose(100 * fitted, reference("martin_tdst_matrix"), atol=0.02)
    assert_allclose(fitted + fit.residuals, SP.values[:-1])


def test_plain_bfgs_finds_the_same_optimum():
    model, loss = plain_fit(SP, MARTIN)
    fit = fit_tdst(SP)
    assert loss - 1e-7 < fit.loss <= loss + 1e-12
    assert_allclose(fit.generator.values, model.generator.values, atol=1e-4)


@pytest.mark.parametrize("years", [0.25, 1, 2, 5])
def test_rates_are_per_year_whatever_the_horizon(years):
    fit = fit_tdst(MARTIN.generator.transition_matrix(years))
    assert_allclose(fit.generator.values, MARTIN.generator.values, atol=1e-7)


@pytest.mark.parametrize("empty", [0, 3])
def test_an_empty_grade_is_left_out_and_follows_its_neighbours(empty):
    sizes = np.where(np.arange(7) == empty, 0, 100)
    stays = SP.values.copy()
    stays[empty] = np.eye(8)[empty]
    fit = fit_tdst(TransitionMatrix(LETTER, stays), cohort_sizes=sizes)
    assert fit.empty_grades == (LETTER.grades[empty],)
    assert not fit.residuals[empty].any()
    assert fit.loss == pytest.approx(fit_tdst(SP, cohort_sizes=sizes).loss, rel=1e-7)
    neighbours = [i for i in (empty - 1, empty + 1) if 0 <= i < 7]
    logs = np.log(fit.model.downgrades)
    assert logs[empty] == pytest.approx(logs[neighbours].mean())


def widened(truth, scale):
    """A model's matrix on a scale with unused grades, the cohort sizes, and the grades in use."""
    used = [scale.states.index(state) for state in truth.scale.states]
    values = np.eye(len(scale) + 1)
    values[np.ix_(used, used)] = truth.generator.transition_matrix().values
    return TransitionMatrix(scale, values), 1000 * np.isin(range(len(scale)), used), used[:-1]


def pds_of(model, years=1):
    return model.generator.transition_matrix(years).default_probabilities


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize(
    "grades",
    ["AAA AA A BBB BB B CCC x", "AAA AA A BBB BB B CCC x y z", "x AAA AA A BBB y BB B z w CCC"],
)
def test_unused_grades_leave_the_others_pds_alone(grades, restricted):
    observed, sizes, used = widened(MARTIN, RatingScale(tuple(grades.split())))
    fit = fit_tdst(observed, cohort_sizes=sizes, restricted=restricted)
    for years in (1, 10):
        # Passing through is not quite instant, and a jump rate cannot be under 1e-6.
        assert_allclose(pds_of(fit, years)[used], pds_of(MARTIN, years), rtol=5e-3, atol=1e-5)
    assert (np.diff(pds_of(fit)) > -1e-12).all()
    clock = CirClock(kappa=0.1, sigma=0.4)
    [found], [true] = (clock.transition_matrices(m.generator, [30]) for m in (fit, MARTIN))
    assert_allclose(found.default_probabilities[used], true.default_probabilities, rtol=5e-3)


def test_the_interpolated_form_is_not_held_up_by_unused_notches():
    form = Parametrisation.of(NOTCH18, interpolated=True)
    whole = form.model(np.append(np.log([*np.linspace(0.1, 0.6, 12), 0.05]), 0.5))
    scale = RatingScale(NOTCH18.grades[:14])  # ends between two anchors
    truth = TdstModel(scale, whole.upgrades[:13], whole.downgrades[:14], whole.clock)
    observed, sizes, used = widened(truth, form.scale)
    fit = fit_tdst(observed, cohort_sizes=sizes, interpolated=True)
    assert_allclose(pds_of(fit)[used], pds_of(truth), rtol=5e-3)


def test_a_last_grade_that_is_only_entered_gets_its_rate_from_the_arrivals():
    truth = replace(MARTIN, upgrades=[*MARTIN.upgrades[:-1], MARTIN.upgrades[-2]])
    values = truth.generator.transition_matrix().values.copy()
    values[6] = np.eye(8)[6]
    fit = fit_tdst(TransitionMatrix(LETTER, values), cohort_sizes=[100] * 6 + [0])
    assert_allclose(pds_of(fit), pds_of(truth), rtol=1e-4)


def test_a_warm_start_recovers_when_an_unused_grade_comes_into_use():
    short = TdstModel(RatingScale(LETTER.grades[:5]), [0.05] * 4, [0.1] * 5, MARTIN.clock)
    observed, sizes, _ = widened(short, LETTER)
    start = fit_tdst(observed, cohort_sizes=sizes).model
    fit = fit_tdst(MARTIN.generator.transition_matrix(), start=start, max_evaluations=60)
    assert_allclose(pds_of(fit), pds_of(MARTIN), rtol=1e-4)


def test_rates_of_zero_end_at_their_bound():
    truth = replace(MARTIN, upgrades=MARTIN.upgrades * [0, 0, 1, 0, 1, 1])
    fit = fit_tdst(truth.generator.transition_matrix())
    assert fit.converged
    assert fit.at_bound == dict.fromkeys(["upgrade_AA", "upgrade_A", "upgrade_BB"], "lower")
    assert_allclose(fit.generator.values, truth.generator.values, atol=1e-5)


def test_a_warm_start_reaches_the_same_optimum_in_fewer_steps():
    cold, warm = fit_tdst(SP), fit_tdst(SP, start=MARTIN)
    assert warm.evaluations < cold.evaluations
    assert warm.loss == pytest.approx(cold.loss, rel=1e-9)


def test_a_fit_that_is_cut_short_says_so():
    assert fit_tdst(SP, max_evaluations=2).status == "not_converged"


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(4, 10), st.floats(0.02, 1), st.floats(-0.5, 0.9))
def test_known_parameters_are_recovered(seed, size, beta, gamma):
    rates = np.exp(np.random.default_rng(seed).uniform(-4, 0, 2 * size - 1))
    truth = TdstModel(numbered(size), rates[size:], rates[:size], Clock(beta, gamma))
    fit = fit_tdst(truth.generator.transition_matrix())
    assert fit.converged
    assert fit.parameters == pytest.approx(truth.parameters, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("clock", "gamma"), [("gamma", 0), ("inverse-gaussian", 0.5), ("cmy", 0.3)]
)
@pytest.mark.parametrize("loss", ["kullback-leibler", "chi-squared"])
def test_every_clock_and_loss_recovers_an_unrestricted_model(clock, gamma, loss):
    truth = replace(MARTIN, clock=Clock(0.3, gamma), jumps=np.geomspace(1e-4, 0.02, 6))
    fit = fit_tdst(truth.generator.transition_matrix(), restricted=False, clock=clock, loss=loss)
    assert len(fit.parameters) == 3 * 7 - 2 + (2 if clock == "cmy" else 1)
    assert fit.model.parameters == pytest.approx(truth.parameters, rel=1e-4)


def test_each_loss_is_least_at_its_own_fit():
    sizes = np.array([100, 400, 1200, 1600, 1000, 1000, 100])
    p = SP.values[:-1]
    losses = [
        lambda q: rel_entr(p, q).sum(),
        lambda q: ((p - q) ** 2 / q).sum(),
        lambda q: rel_entr(p, q).sum(axis=1) @ sizes / sizes.mean(),
    ]
    fits = [
        fit_tdst(SP),
        fit_tdst(SP, loss="chi-squared"),
        fit_tdst(SP, cohort_sizes=sizes, weight_by_cohort=True),
    ]
    table = np.array([[loss(p - fit.residuals) for fit in fits] for loss in losses])
    assert_allclose(np.diag(table), [fit.loss for fit in fits])
    assert table.argmin(axis=1).tolist() == [0, 1, 2]


def sample(model, sizes, rng):
    counts = rng.multinomial(sizes, model.generator.transition_matrix().values[:-1])
    return TransitionCounts(model.scale, np.pad(counts, ((0, 0), (0, 1)))).without_withdrawals()


@pytest.mark.parametrize("weighted", [False, True])
def test_standard_errors_match_the_scatter_of_simulated_fits(weighted):
    sizes = 40 * np.array([900, 4000, 12000, 15000, 10000, 10000, 1200])
    options = {"cohort_sizes": sizes, "weight_by_cohort": weighted, "start": MARTIN}
    rng = np.random.default_rng(1)
    fits = [fit_tdst(sample(MARTIN, sizes, rng), tolerance=1e-5, **options) for _ in range(100)]
    scatter = np.std([list(fit.parameters.values()) for fit in fits], axis=0, ddof=1)
    exact = fit_tdst(MARTIN.generator.transition_matrix(), **options)
    # A deviation from 100 draws is itself uncertain by 7%: allow three times that.
    assert_allclose(scatter, list(exact.std_errors.values()), rtol=0.21)
    pds = [fit.generator.transition_matrix(5).default_probabilities for fit in fits]
    assert_allclose(np.std(pds, axis=0), exact.information.matrix_errors(5)[:, -1], rtol=0.21)


def test_no_standard_error_where_the_data_cannot_give_one():
    assert fit_tdst(SP).std_errors == {}
    one_grade = TransitionMatrix(numbered(1), [[0.9, 0.1]])  # three parameters for one figure
    assert fit_tdst(one_grade, cohort_sizes=[100]).std_errors == {}


def test_22_grades_with_rates_near_zero():
    up = np.where(np.arange(21) % 3 == 0, 1e-9, 0.3)
    truth = TdstModel(numbered(22), up, np.linspace(0.2, 1.5, 22), Clock(0.05, 0.5))
    fit = fit_tdst(truth.generator.transition_matrix())
    assert fit.converged
    assert len(fit.at_bound) == 7
    assert_allclose(fit.generator.values, truth.generator.values, atol=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_portfolio_of_300_issuers_fits_at_least_as_well_as_the_truth(seed):
    sizes = [3, 20, 60, 90, 60, 55, 12]
    observed = sample(MARTIN, sizes, np.random.default_rng(seed))
    fit = fit_tdst(observed, cohort_sizes=sizes)
    assert fit.converged
    assert fit.loss < divergence(observed, MARTIN)
    assert (fit.generator.transition_matrix().default_probabilities > 0).all()


def test_a_single_grade():
    fit = fit_tdst(TransitionMatrix(numbered(1), [[0.9, 0.1]]))
    assert fit.generator.values[0, 1] == pytest.approx(-np.log(0.9))


@pytest.mark.parametrize(
    ("observed", "options", "message"),
    [
        (SP.values, {}, "needs a TransitionMatrix, not a ndarray"),
        (MARTIN.generator, {}, "not a Generator"),
        (SP, {"cohort_sizes": [1, 2]}, "must be 7 numbers"),
        (SP, {"cohort_sizes": np.zeros(7)}, "nothing to fit"),
        (SP, {"weight_by_cohort": True}, "every size is known"),
        (SP, {"interpolated": True}, "notched scale"),
    ],
)
def test_what_cannot_be_fitted_is_refused(observed, options, message):
    with pytest.raises(ModelError, match=message):
        fit_tdst(observed, **options)
