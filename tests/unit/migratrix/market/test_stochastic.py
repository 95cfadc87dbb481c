import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from migratrix import LETTER, Generator, ModelError, RatingScale
from migratrix.cds import Cir
from migratrix.dynamics import CirClock, Diffusion, grid_matrices, ordered_product
from migratrix.market import StochasticGenerator, martin_model
from migratrix.market.intensity_fit import fit_cir_given_sigma
from migratrix.market.intensity_paths import cir_parameters, sample_intensity
from tests.unit.migratrix.market.plain import CONTRACTS

HISTORY = martin_model().generator
NOTHING = Generator(LETTER, np.zeros((8, 8)))
HOSSEINI = Cir(0.137773, 0.097110, 0.372737, 0.015831)
# What real curves give: only the product of kappa and theta is determined.
DEGENERATE = Cir(1e-5, 600.0, 0.22, 0.0)


def assert_within_error(simulated, expected, bias):
    for ours, theirs in zip(simulated, expected, strict=True):
        assert (np.abs(ours.matrix.values - theirs.values) <= 4 * ours.std_error + bias).all()


def test_one_long_step_has_the_noncentral_chi_squared_law():
    kappa, theta, sigma, start = 0.3, 0.02, 0.25, 0.05
    times, random = np.array([0, 3.0]), np.random.default_rng(0)
    levels = sample_intensity(Cir(kappa, theta, sigma, start), times, 20_000, random)[-1]
    unit = sigma**2 * (1 - np.exp(-3 * kappa)) / (4 * kappa)
    law = stats.ncx2(4 * kappa * theta / sigma**2, start * np.exp(-3 * kappa) / unit, scale=unit)
    assert stats.kstest(levels, law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    "intensity",
    [HOSSEINI, DEGENERATE, Cir(0, 0, 0.2, 0.03), Cir(0.5, 0.04, 0, 0.01), Cir(0.5, 0.04, 2e-6, 9)],
)
def test_with_one_grade_it_is_the_intensity_model(intensity):
    scale = RatingScale(("live",))
    model = StochasticGenerator(Generator(scale, [[0, 0]]), Generator(scale, [[-1, 1]]), intensity)
    (result,) = model.simulate([5], paths=5000)
    error = abs(result.matrix.values[0, 0] - intensity.survival(5))
    assert error <= 4 * result.std_error[0, 0] + 1e-5


def test_it_is_the_cir_clock_when_every_rate_moves_with_the_intensity():
    theta = 0.02
    alpha = Generator(LETTER, HISTORY.values / theta)
    model = StochasticGenerator(NOTHING, alpha, Cir(0.1, theta, 0.4 * np.sqrt(theta), theta))
    simulated = model.simulate([0.3, 1, 5], paths=8000)
    assert_within_error(
        simulated, CirClock(0.1, 0.4).transition_matrices(HISTORY, [0.3, 1, 5]), 1e-5
    )
    assert 100 * simulated[-1].matrix.default_probabilities[3] == pytest.approx(1.4005, rel=0.03)


@pytest.mark.parametrize("intensity", [HOSSEINI, DEGENERATE])
def test_it_agrees_with_the_grid_solver_and_meets_the_reference_pd(intensity):
    model = StochasticGenerator.calibrated(HISTORY, intensity, rating="BBB", paths=4000)
    kappa, theta, sigma, start = (float(value) for value in vars(intensity).values())
    grid = Diffusion.cir(kappa=kappa, mean=theta, sigma=sigma, start=start, years=5, size=200)
    simulated = model.simulate([1, 5], paths=4000)
    assert_within_error(simulated, grid_matrices(model.generator_at, grid, [1, 5]), 1e-4)
    assert simulated[1].matrix.default_probabilities[3] == pytest.approx(1 - intensity.survival(5))
    assert_allclose(np.tril(model.beta.values, -1), np.tril(HISTORY.values, -1))
    assert_allclose(np.triu(model.beta.values, 1), np.triu(HISTORY.values, 1) / 2)
    assert not np.tril(model.alpha.values, -1).any()


def test_steps_multiply_in_order_which_is_not_the_exponential_of_the_integral():
    falls = Generator.from_rates(LETTER, 30 * np.triu(HISTORY.values))
    rises = Generator.from_rates(LETTER, 3 * np.tril(HISTORY.values))
    model = StochasticGenerator(rises, falls, Cir(2.0, 0.0, 0.0, 0.8))
    levels = 0.8 * np.exp(-2 * np.arange(25) / 12)
    steps = [model.generator_at(level) for level in (levels[1:] + levels[:-1]) / 2]
    (result,) = model.simulate([2], paths=2)
    assert_allclose(result.matrix.values, ordered_product(steps, 1 / 12).values, atol=1e-13)
    averaged = Generator(LETTER, np.mean([step.values for step in steps], axis=0))
    assert np.abs(result.matrix.values - averaged.transition_matrix(2).values).max() > 0.05


@pytest.fixture(scope="module")
def model():
    return StochasticGenerator.calibrated(HISTORY, HOSSEINI, rating="BB", paths=500)


def test_the_reported_error_is_the_scatter_between_seeds(model):
    runs = [model.simulate([1], paths=200, seed=seed)[0] for seed in range(100)]
    scatter = np.std([run.matrix.default_probabilities for run in runs], axis=0, ddof=1)
    assert_allclose(np.mean([run.std_error[:-1, -1] for run in runs], axis=0), scatter, rtol=0.2)
    assert_array_equal(model.simulate([1], paths=200)[0].matrix.values, runs[0].matrix.values)


def test_rating_paths_end_as_the_matrix_says_and_default_together(model):
    paths = model.rating_paths(["A", "B", "B"], 3, paths=6000, seed=1)
    (expected,) = model.simulate([3], paths=6000, seed=1)
    for issuer, grade in enumerate((2, 5)):
        counts = np.bincount(paths.states[:, issuer, -1], minlength=8)
        chances = expected.matrix.values[grade]
        assert (np.abs(counts - 6000 * chances) <= 4 * np.sqrt(6000 * chances) + 1).all()
    defaulted = paths.states == 7
    assert (defaulted[..., 1:] >= defaulted[..., :-1]).all()
    assert np.corrcoef(defaulted[:, 1:, -1].T)[0, 1] > 0.05
    last = paths.to_frame().groupby(["path", "issuer"])["rating"].last()
    assert_array_equal(last, np.take(LETTER.states, paths.states[..., -1].ravel()))


def test_a_pd_that_no_scale_can_reach_is_refused_with_the_cure():
    with pytest.raises(ModelError, match="larger share"):
        StochasticGenerator.calibrated(HISTORY, Cir(0.1, 1e-4, 0.01, 1e-4), rating="B", paths=10)
    no_defaults = Generator.from_rates(LETTER, HISTORY.values * (np.arange(8) < 7))
    with pytest.raises(ModelError, match="never defaults"):
        StochasticGenerator.calibrated(no_defaults, HOSSEINI, rating="B", paths=10)


def test_a_fit_with_sigma_given_recovers_the_other_parameters():
    legs = CONTRACTS.legs
    spreads = legs.par_spreads(HOSSEINI.survival(legs.times), 0.4)
    fitted = fit_cir_given_sigma(CONTRACTS, spreads, 0.4, 0.372737)
    assert_allclose(cir_parameters(fitted), cir_parameters(HOSSEINI), rtol=1e-4)
