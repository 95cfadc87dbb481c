from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from migratrix import LETTER, NOTCH18, ModelError
from migratrix.tdst import Clock, TdstModel, gamma_transition_matrix
from migratrix.tdst.objective import ModelMatrix
from migratrix.tdst.parametrisation import Parametrisation
from migratrix.tdst.spectrum import ContourSpectrum, EigenSpectrum, spectrum_of
from tests.plain_tdst import MARTIN, numbered, plain_generator, tridiagonal
from tests.support import reference

STUCK = TdstModel(LETTER, [0, 1e-12, 0.05, 0, 1e-7, 0.4], MARTIN.downgrades, MARTIN.clock)
ONE_JORDAN_BLOCK = TdstModel(numbered(22), np.zeros(21), np.full(22, 0.3), Clock(0.05, 0.5))
NEVER_DEFAULTS = TdstModel(LETTER, MARTIN.upgrades, [*MARTIN.downgrades[:-1], 0], MARTIN.clock)
JUMPING = TdstModel(LETTER, MARTIN.upgrades, MARTIN.downgrades, Clock(0.5, 0), np.full(6, 0.01))


def test_martins_parameters_give_his_generator_and_matrix():
    generator = MARTIN.generator
    assert_allclose(100 * generator.values[:-1], reference("martin_tdst_generator"), atol=0.008)
    matrix = generator.transition_matrix().values[:-1]
    assert_allclose(100 * matrix, reference("martin_tdst_matrix"), atol=0.008)


def test_fourteen_parameters_give_martins_matrix_on_18_grades():
    up = [0.0838, 0.2085, 0.2986, 0.5774, 0.5390, 1.7746]
    down = [0.3013, 0.3213, 0.3312, 0.6636, 0.8030, 1.6900]
    form = Parametrisation.of(NOTCH18, interpolated=True)
    model = form.model(np.append(np.log([*up, *down, 0.04569]), 0.5152))
    matrix = model.generator.transition_matrix().values[:-1]
    assert_allclose(100 * matrix, reference("martin_tdst_matrix_18"), atol=0.006)


@pytest.mark.parametrize("model", [MARTIN, STUCK, ONE_JORDAN_BLOCK, NEVER_DEFAULTS, JUMPING])
def test_every_route_agrees_with_scipys_matrix_functions(model):
    expected = plain_generator(model)
    assert_allclose(model.generator.values, expected, atol=1e-13)
    horizons = np.array([1 / 12, 1, 30])
    for spectrum in (spectrum_of(model.chain), ContourSpectrum(model.chain)):
        change = spectrum.apply(lambda x: np.expm1(horizons[:, None] * model.clock.exponent(x)))
        matrices = expm(horizons[:, None, None] * expected) - np.eye(len(expected))
        assert_allclose(change, matrices[:, :-1], atol=1e-12)


def test_the_scaling_matrix_is_used_only_where_it_is_well_conditioned():
    assert isinstance(spectrum_of(MARTIN.chain), EigenSpectrum)
    assert isinstance(spectrum_of(STUCK.chain), ContourSpectrum)


@pytest.mark.parametrize(("size", "route"), [(4, EigenSpectrum), (22, ContourSpectrum)])
def test_an_allowed_error_keeps_the_eigenvectors_only_where_they_meet_it(size, route):
    downgrades = np.linspace(0.2, 0.3, size)
    model = TdstModel(numbered(size), np.full(size - 1, 1e-6), downgrades, MARTIN.clock)
    spectrum = spectrum_of(model.chain, allowed_error=1e-8)
    assert isinstance(spectrum_of(model.chain), ContourSpectrum)
    assert isinstance(spectrum, route)
    assert_allclose(spectrum.apply(model.clock.exponent), plain_generator(model)[:-1], atol=1e-8)


@pytest.mark.parametrize("gamma", [-3, -1, -0.99, -1e-3, 0, 0.5, 0.999])
def test_the_whole_range_of_gamma(gamma):
    model = TdstModel(LETTER, MARTIN.upgrades, MARTIN.downgrades, Clock(0.3, gamma))
    assert_allclose(model.generator.values, plain_generator(model), atol=1e-12)


@pytest.mark.parametrize(("beta", "tiny"), [(0.0241, 1e-5), (30, 1e-15)])
@pytest.mark.parametrize("years", [1 / 12, 1])
def test_small_default_probabilities_keep_their_digits(beta, tiny, years):
    downgrades = MARTIN.downgrades * [1e-3, 1e-3, 1, 1, 1, 1, 1]
    model = TdstModel(LETTER, MARTIN.upgrades, downgrades, Clock(beta, 0.8154))
    with mpmath.workdps(50):
        chain = mpmath.matrix(tridiagonal(model).tolist())
        for i in range(7):
            chain[i, i] = -sum(chain[i, j] for j in range(8) if j != i)
        eigenvalues, vectors = mpmath.eig(chain[:7, :7])
        gamma = mpmath.mpf(0.8154)
        decay = [
            mpmath.exp(years * beta / gamma * (1 - (1 - x / beta) ** gamma)) for x in eigenvalues
        ]
        survival = vectors * mpmath.diag(decay) * vectors**-1 * mpmath.ones(7, 1)
        expected = [float(mpmath.re(1 - s)) for s in survival]
    assert expected[0] < tiny
    assert_allclose(model.generator.transition_matrix(years).default_probabilities, expected, 1e-9)


@pytest.mark.parametrize("model", [MARTIN, STUCK, JUMPING, ONE_JORDAN_BLOCK])
def test_the_jacobian_agrees_with_central_differences(model):
    form = Parametrisation.of(model.scale, restricted=model.jumps is None)
    vector = form.vector(model)

    def matrix(at):
        return form.model(at).generator.transition_matrix(2).values[:-1]

    steps = 1e-5 * np.eye(len(vector))
    expected = [(matrix(vector + step) - matrix(vector - step)) / 2e-5 for step in steps]
    assert_allclose(ModelMatrix(form, vector, 2).jacobian(), expected, atol=1e-9)


@st.composite
def models(draw):
    size = draw(st.integers(1, 22))
    rate = st.just(0.0) | st.floats(-14, 2).map(np.exp)
    up, down = (draw(st.lists(rate, min_size=n, max_size=n)) for n in (size - 1, size))
    clock = Clock(np.exp(draw(st.floats(-7, 5))), draw(st.floats(-2, 0.99)))
    return TdstModel(numbered(size), up, down, clock)


@settings(max_examples=60)
@given(models(), st.floats(0.01, 15), st.floats(0.01, 15))
def test_any_model_gives_valid_matrices_that_obey_the_semigroup_law(model, s, t):
    horizons = np.array([[s], [t]])
    change = spectrum_of(model.chain).apply(lambda x: np.expm1(horizons * model.clock.exponent(x)))
    first, second = np.eye(len(model.scale) + 1) + np.pad(change, ((0, 0), (0, 1), (0, 0)))
    assert_allclose(first @ second, model.generator.transition_matrix(s + t).values, atol=1e-9)


@pytest.mark.parametrize("rates", [MARTIN, STUCK, ONE_JORDAN_BLOCK, JUMPING])
@pytest.mark.parametrize(("beta", "years"), [(0.5, 1 / 12), (0.5, 4), (0.1, 25), (7.3, 1)])
def test_the_appendixs_route_for_the_gamma_clock(rates, beta, years):
    model = replace(rates, clock=Clock(beta, 0))
    expected = expm(plain_generator(model) * years)
    assert_allclose(gamma_transition_matrix(model, years).values, expected, atol=1e-11)


def test_the_special_clocks_have_their_closed_forms():
    x = -np.logspace(-3, 1, 9)
    assert_allclose(Clock(0.2, 0.5).exponent(x), 0.4 * (1 - np.sqrt(1 - x / 0.2)))
    assert_allclose(Clock(0.2, 0).exponent(x), -0.2 * np.log(1 - x / 0.2))
    assert_allclose(Clock(0.2, 1e-12).exponent(x), -0.2 * np.log(1 - x / 0.2))


def test_malformed_parameters_are_refused():
    with pytest.raises(ModelError, match="needs 6 upgrade rates"):
        TdstModel(LETTER, MARTIN.downgrades, MARTIN.downgrades, MARTIN.clock)
    with pytest.raises(ModelError, match="zero or more"):
        TdstModel(LETTER, -MARTIN.upgrades, MARTIN.downgrades, MARTIN.clock)
    with pytest.raises(ModelError, match="gamma below 1"):
        Clock(0.1, 1)
    with pytest.raises(ModelError, match="for the Gamma clock"):
        gamma_transition_matrix(MARTIN)
