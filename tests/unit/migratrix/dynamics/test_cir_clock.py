"""The CIR clock and the grid solver, against the paper's formula and each other."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.linalg import expm
from scipy.special import expm1, log1p

from migratrix import Generator, ModelError
from migratrix.dynamics import CirClock, Diffusion, cir_transform, grid_matrices
from migratrix.tdst.spectrum import spectrum_of
from tests.plain_tdst import MARTIN, numbered

G = MARTIN.generator
MU = np.array([1e-9, 0.02, 0.7, 30.0, 0.3 + 2j, 5j])


def printed_formula(mu, years, kappa, sigma, start):
    with mpmath.workdps(60):
        mu, years, kappa, sigma = map(mpmath.mpf, (mu, years, kappa, sigma))
        k = mpmath.sqrt(kappa**2 + 2 * sigma**2 * mu)
        n = (k - kappa) + (k + kappa) * mpmath.exp(k * years)
        level = 2 * kappa / sigma**2 * mpmath.log(2 * k * mpmath.exp((k + kappa) * years / 2) / n)
        return float(level - start * 2 * mu * mpmath.expm1(k * years) / n)


def test_martins_five_year_pds():
    (matrix,) = CirClock(0.1, 0.4, 1.0).transition_matrices(G, 5)
    expected = [0.1836, 0.2810, 0.5139, 1.4005, 5.9422, 19.3976, 59.0628]
    assert_allclose(100 * matrix.default_probabilities, expected, atol=5e-5)


@pytest.mark.parametrize("sigma", [1e-9, 1e-4, 0.4, 3.0])
@pytest.mark.parametrize("mu", [1e-12, 0.05, 400.0])
def test_the_transform_keeps_its_digits(mu, sigma):
    found = CirClock(0.1, sigma, 1.7).log_transform(np.array(mu), 30.0)
    assert found == pytest.approx(printed_formula(mu, 30, 0.1, sigma, 1.7), rel=1e-13, abs=0)


def test_without_volatility_the_clock_is_its_mean():
    (matrix,) = CirClock(0.5, 0.0, 3.0).transition_matrices(G, 2)
    assert_allclose(matrix.values, expm(G.values * (2 + 2 * (1 - np.exp(-1)) / 0.5)), atol=1e-14)


def test_the_unconditional_clock_averages_the_start_over_its_gamma_law():
    law = stats.gamma(1.25, scale=0.8)
    expected, _ = integrate.quad(
        lambda x: law.pdf(x) * np.exp(printed_formula(0.3, 5, 0.1, 0.4, x)), 0, np.inf
    )
    found = np.exp(CirClock(0.1, 0.4, None).log_transform(np.array(0.3), 5.0))
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("start", [2.0, None])
def test_the_spectral_route_gives_the_same_matrices(start):
    clock, years = CirClock(0.1, 0.8, start), np.array([1 / 12, 1, 30])
    spectral = spectrum_of(MARTIN.chain).apply(
        lambda x: expm1(clock.log_transform(-MARTIN.clock.exponent(x), years[:, None]))
    )
    found = [matrix.values[:-1] for matrix in clock.transition_matrices(G, years)]
    assert_allclose(found, spectral + np.eye(7, 8), atol=1e-12)


@pytest.mark.parametrize(
    "rates",
    [
        G.values,
        [[0, 0.3, 0, 0], [0, 0, 0.3, 0], [0, 0, 0, 0.3]],  # no basis of eigenvectors
        [[0, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 0.1]],  # complex eigenvalues
    ],
)
@pytest.mark.parametrize(("kappa", "sigma", "start"), [(0.1, 0.4, 1.0), (0.8, 1.5, 2.5)])
def test_the_grid_agrees_with_the_clock(rates, kappa, sigma, start):
    scale = numbered(np.shape(rates)[1] - 1)
    generator, years = Generator.from_rates(scale, rates), [0.25, 1, 5]
    process = Diffusion.cir(kappa=kappa, mean=1, sigma=sigma, start=start, years=5)
    found = grid_matrices(lambda x: Generator(scale, x * generator.values), process, years)
    exact = CirClock(kappa, sigma, start).transition_matrices(generator, years)
    assert_allclose([m.values for m in found], [m.values for m in exact], atol=3e-4)


def test_the_grid_orders_generators_that_do_not_commute():
    def rates(x):
        return Generator.from_rates(G.scale, np.tril(G.values) / x + np.triu(G.values) * x)

    def forward(t, matrix):
        return (matrix.reshape(8, 8) @ rates(1 + 3 * np.exp(-t)).values).ravel()

    exact = integrate.solve_ivp(forward, (0, 3), np.eye(8).ravel(), rtol=1e-8).y[:, -1]
    process = Diffusion.cir(kappa=1, mean=1, sigma=0, start=4, years=3, size=300)
    assert_allclose(grid_matrices(rates, process, 3)[0].values.ravel(), exact, atol=1e-3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: CirClock(0.0, 0.4),
        lambda: CirClock(0.1, np.nan),
        lambda: CirClock(0.1, 0.4).transition_matrices(G, [2, 1]),
        lambda: Diffusion(np.arange(3.0), np.zeros(3), np.ones(3), start=5),
        lambda: Diffusion(np.arange(3.0), np.zeros(2), np.ones(3), start=1),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(ModelError):
        call()


def test_the_quick_complex_functions_are_scipys_at_every_size():
    z = -np.outer(np.geomspace(1e-15, 1e4, 40), np.exp(1j * np.linspace(-1.5, 1.5, 21)))
    assert cir_transform.expm1(z) == pytest.approx(expm1(z), rel=1e-12, abs=0)
    assert cir_transform.log_ratio(z) == pytest.approx(-log1p(-z) / z, rel=1e-12, abs=0)
    assert cir_transform.log_ratio(np.array([0, 0j])) == pytest.approx(1, rel=1e-15)
