"""Each closed form against its Riccati equations, quadrature or simulation."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from migratrix import ModelError
from migratrix.cds import Cir, Constant, GammaOu, IgOu, JumpCir, Piecewise, ScaledCir

KNOTS, BETAS = [1, 2.5, 6, 7], [0.4, 0, 2.2, 1.1]
# κ, θ, σ, λ₀
DIFFUSIONS = {
    "usual": (0.3, 0.02, 0.1, 0.015),
    "far from Feller": (0.1, 0.01, 3.0, 0.4),
    "sigma near 0": (0.3, 0.02, 1e-9, 0.015),
    "sigma 0": (0.3, 0.02, 0, 0.015),
    "kappa near 0": (1e-9, 0.02, 0.1, 0.015),
    "both 0": (0, 0.02, 0, 0.015),
    "drift alone": (1e-5, 300, 0, 0),
    "fast": (50, 0.03, 2, 4),
}
# α, a, b, λ₀
OU = [
    (0.5, 0.3, 8, 0.01),
    (1e-9, 0.3, 8, 0.01),
    (0, 1, 1, 0.02),
    (50, 0.01, 0.01, 3),
    (0.4, 300, 1e4, 0),
]
MODELS = [
    Constant(0.03),
    Piecewise(KNOTS, BETAS),
    Cir(*DIFFUSIONS["usual"]),
    ScaledCir(KNOTS, BETAS, 0.3, 0.05, 0.6, 0.02),
    JumpCir(*DIFFUSIONS["usual"], 0.2, 0.05),
    GammaOu(*OU[0]),
    IgOu(*OU[0]),
]


def riccati(kappa, theta, sigma, start, pieces, *, jump_rate=0, jump_mean=0):
    """E[exp(-∫ w x)], solved backward through ``pieces`` of (length, w)."""

    def slopes(_, state, weight):
        b = state[0]
        jumps = jump_rate * jump_mean * b / (1 + jump_mean * b)
        return [weight - kappa * b - sigma**2 * b**2 / 2, kappa * theta * b + jumps]

    state = np.zeros(2, dtype=complex)
    for length, weight in reversed(pieces):
        state = solve_ivp(
            slopes, (0, length), state, "DOP853", args=(weight,), rtol=1e-12, atol=1e-14
        ).y[:, -1]
    return np.exp(-state[1] - start * state[0])


def scaled_pieces(time, weight=1):
    lengths = np.diff(np.minimum([0, *KNOTS[:-1], np.inf], time))
    return [(length, weight * beta) for length, beta in zip(lengths, BETAS, strict=True) if length]


def ou_quadrature(model, alpha, a, b, start, time, weight=1):
    """From the cumulant of the driver, which runs on the clock αt."""

    def loading(t):
        return weight * (-np.expm1(-alpha * t) / alpha if alpha else t)

    def cumulant(t):
        u = loading(t)
        return a * u / (b + u) if model is GammaOu else a * u / np.sqrt(b**2 + 2 * u)

    points = time * np.logspace(-9, -1, 9)
    jumps = quad(cumulant, 0, time, points=points, complex_func=True, epsabs=1e-13, limit=200)[0]
    return np.exp(-start * loading(time) - alpha * jumps)


def test_the_checked_five_year_values():
    assert IgOu(0.5, 0.3, 8, 0.01).survival(5) == pytest.approx(0.87424967005, abs=5e-12)
    jump_cir = JumpCir(0.3, 0.02, 0.1, 0.015, 0.2, 0.05)
    assert jump_cir.survival(5) == pytest.approx(0.85353131402, abs=5e-12)


@pytest.mark.parametrize("case", DIFFUSIONS)
@pytest.mark.parametrize("time", [0.01, 4, 30])
def test_square_root_models_solve_their_riccati_equations(case, time):
    parameters = DIFFUSIONS[case]
    for model, expected in (
        (Cir(*parameters), riccati(*parameters, [(time, 1)])),
        (
            JumpCir(*parameters, 0.2, 0.7),
            riccati(*parameters, [(time, 1)], jump_rate=0.2, jump_mean=0.7),
        ),
        (ScaledCir(KNOTS, BETAS, *parameters), riccati(*parameters, scaled_pieces(time))),
    ):
        assert model.survival(time) == pytest.approx(expected.real, rel=1e-10)


@pytest.mark.parametrize("gap", [0, 1e-16, -1e-12, 1e-7])
def test_jump_cir_through_its_removable_singularity(gap):
    kappa, _, sigma, _ = parameters = DIFFUSIONS["usual"]
    mean = sigma**2 / (np.sqrt(kappa**2 + 2 * sigma**2) + kappa) + gap  # the paper's d₂ = 0
    expected = riccati(*parameters, [(5, 1)], jump_rate=2, jump_mean=mean)
    assert JumpCir(*parameters, 2, mean).survival(5) == pytest.approx(expected.real, rel=1e-11)


@pytest.mark.parametrize("model", [GammaOu, IgOu])
@pytest.mark.parametrize("parameters", OU)
@pytest.mark.parametrize("time", [0.01, 5, 200])
def test_ou_models_agree_with_quadrature(model, parameters, time):
    expected = ou_quadrature(model, *parameters, time).real
    assert model(*parameters).survival(time) == pytest.approx(expected, rel=1e-10)


def test_hazards_settle_at_their_long_run_levels_without_overflow():
    kappa, theta, sigma, _ = DIFFUSIONS["usual"]
    alpha, a, b, _ = OU[0]
    for model, level in (
        (Cir(*DIFFUSIONS["usual"]), 2 * kappa * theta / (kappa + np.hypot(kappa, 2**0.5 * sigma))),
        (GammaOu(*OU[0]), alpha * a / (1 + alpha * b)),
        (IgOu(*OU[0]), a / np.sqrt(b**2 + 2 / alpha)),
    ):
        far, farther = model.survival([5_000, 6_000])
        assert np.log(far / farther) / 1_000 == pytest.approx(level, rel=1e-12)
        assert model.hazard(1e6) == pytest.approx(level, rel=1e-12)
    assert [model.survival(1e9) for model in MODELS] == [0] * len(MODELS)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_hazard_is_the_slope_of_log_survival_and_u_equal_to_i_is_survival(model):
    times = np.array([12, 0.3, 2, 6.5, 3])
    slope = np.log(model.survival(times - 1e-5) / model.survival(times + 1e-5)) / 2e-5
    assert model.hazard(times) == pytest.approx(slope, rel=1e-7, abs=1e-10)
    assert model.survival(0) == 1
    expected = np.array([np.ones(5), model.survival(times)])
    assert model.characteristic_function([0, 1j], times) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("u", [-40, 0.001, 3, 400])
@pytest.mark.parametrize("time", [0.5, 30])
def test_characteristic_functions_keep_to_one_branch(u, time):
    diffusion, weight = (0.2, 0.03, 0.5, 0.02), -1j * u
    for model, expected in (
        (Constant(0.03), np.exp(0.03j * u * time)),
        (Cir(*diffusion), riccati(*diffusion, [(time, weight)])),
        (
            JumpCir(*diffusion, 0.1, 0.3),
            riccati(*diffusion, [(time, weight)], jump_rate=0.1, jump_mean=0.3),
        ),
        (ScaledCir(KNOTS, BETAS, *diffusion), riccati(*diffusion, scaled_pieces(time, weight))),
        (GammaOu(*OU[0]), ou_quadrature(GammaOu, *OU[0], time, weight)),
        (IgOu(*OU[0]), ou_quadrature(IgOu, *OU[0], time, weight)),
    ):
        assert model.characteristic_function(u, time) == pytest.approx(expected, rel=1e-8, abs=0)


def test_the_characteristic_function_has_the_mean_of_the_integral_and_never_overflows():
    kappa, theta, _, start = DIFFUSIONS["usual"]
    cir = Cir(*DIFFUSIONS["usual"])
    mean = theta * 5 + (start - theta) * (1 - np.exp(-5 * kappa)) / kappa
    assert cir.characteristic_function(1e-6, 5).imag / 1e-6 == pytest.approx(mean, rel=1e-9)
    for model in MODELS:
        assert (np.abs(model.characteristic_function([-1e12, 1e6], [1, 1e4])) <= 1 + 1e-12).all()


def test_scaled_cir_against_exactly_sampled_paths():
    rng, step, (kappa, theta, sigma) = np.random.default_rng(5), 1 / 20, (0.3, 0.05, 0.6)
    scale = sigma**2 * -np.expm1(-kappa * step) / (4 * kappa)
    x, integral = np.full(20_000, 0.02), 0
    for beta in np.repeat(BETAS, np.round(np.diff(KNOTS, prepend=0) / step).astype(int)):
        centre = x * np.exp(-kappa * step) / scale
        after = scale * rng.noncentral_chisquare(4 * kappa * theta / sigma**2, centre)
        x, integral = after, integral + beta * step * (x + after) / 2
    survived = np.exp(-integral)
    error = survived.std() / np.sqrt(len(survived))
    assert MODELS[3].survival(7) == pytest.approx(survived.mean(), abs=3 * error)


def test_arrays_of_curves_and_times_keep_their_shapes():
    curves = ScaledCir(KNOTS, [BETAS, np.ones(4), [np.nan] * 4], 0.3, 0.02, [0.6, 0.1, 0.1], 0.015)
    times = np.array([[9.0, 1], [0, 4]])
    assert curves.survival(times)[1] == pytest.approx(Cir(*DIFFUSIONS["usual"]).survival(times))
    assert np.isnan(curves.hazard(times)[2]).all()
    values = curves.characteristic_function([1j, 2, 3, 4, 5], times)
    assert values.shape == (3, 5, 2, 2)
    assert values[:2, 0] == pytest.approx(curves.survival(times)[:2])


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Cir(0.1, -0.02, 0.1, 0.01),
        lambda: GammaOu(0.1, 1, 0, 0.01),
        lambda: Piecewise([2, 1], [0.1, 0.1]),
        lambda: Piecewise([1, 2], [0.1]),
        lambda: Constant(0.1).survival(-1),
        lambda: Constant(0.1).characteristic_function(-1j, 1),
    ],
)
def test_misuse_is_refused(misuse):
    with pytest.raises(ModelError):
        misuse()
