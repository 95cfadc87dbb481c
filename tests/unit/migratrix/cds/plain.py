"""Plain versions of the tuned routines: one curve at a time, straight from the formulas."""

from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, least_squares

from migratrix.cds import Cir, GammaOu, IgOu, JumpCir


def quarterly_spread(survival, discount, tenor, recovery):
    """Hosseini's sum, §1.2."""
    dates = np.append(np.arange(0, tenor, 0.25), tenor)
    alive, factors = survival(dates), discount.discount(dates[1:])
    return (1 - recovery) * (factors @ -np.diff(alive)) / (factors @ (alive[1:] * np.diff(dates)))


def continuous_spread(intensity, discount, tenor, recovery, steps=()):
    """Hosseini's integral, §1.2, by adaptive quadrature."""
    edges = np.unique(np.clip([0, *steps, *discount.times, tenor], 0, tenor))

    def integral(weight):
        def integrand(t):
            return weight(t) * discount.discount(t) * intensity.survival(t)

        return sum(quad(integrand, a, b, epsabs=1e-14, epsrel=1e-12)[0] for a, b in pairwise(edges))

    return (1 - recovery) * integral(intensity.hazard) / integral(lambda _: 1)


def stepped_survival(knots, hazards):
    starts = np.append(0, knots[: len(hazards) - 1])
    lengths = np.append(np.diff(starts), np.inf)
    return lambda t: np.exp(-np.clip(np.subtract.outer(t, starts), 0, lengths) @ hazards)


def bootstrap(spread_of, quotes):
    """Hazards by Brent's method, with zero where a quote needs less.

    ``spread_of(hazards)`` is the par spread of the last contract that those hazards reach.
    """
    hazards = []
    for quote in quotes:

        def error(hazard, quote=quote):
            return spread_of(np.array([*hazards, hazard])) - quote

        hazards.append(0.0 if error(0) > 0 else brentq(error, 0, 200, xtol=1e-15))
    return np.array(hazards)


def _jump_cir(kappa, drift, sigma, start, jump_rate, jump_mean):
    return JumpCir(kappa, drift / kappa, sigma, start, jump_rate, jump_mean)


def _ou(model):
    return lambda alpha, drift, size, start: model(alpha, drift / alpha / size, 1 / size, start)


# Each model's builder, its start for a curve whose hazard is near h, and its bounds. The drift
# stands in for the long-run level, without which SciPy takes ten times as long.
SMOOTH = {
    "cir": (
        lambda kappa, drift, sigma, start: Cir(kappa, drift / kappa, sigma, start),
        lambda h: [0.3, 0.3 * h, 0.1, h],
        [1e-5, 0, 0, 0],
        [50, np.inf, 10, np.inf],
    ),
    "jump_cir": (
        _jump_cir,
        lambda h: [0.3, 0.2 * h, 0.1, h, h, 0.1],
        [1e-5, 0, 0, 0, 0, 1e-6],
        [50, np.inf, 10, np.inf, np.inf, 100],
    ),
    "gamma_ou": (
        _ou(GammaOu),
        lambda h: [0.3, 0.3 * h, 0.1, h],
        [1e-5, 0, 1e-6, 0],
        [50, np.inf, 100, np.inf],
    ),
    "ig_ou": (
        _ou(IgOu),
        lambda h: [0.3, 0.3 * h, 0.2, h],
        [1e-5, 0, 1e-4, 0],
        [50, np.inf, 100, np.inf],
    ),
}


def least_squares_rmse_bp(model, legs, spreads, recovery, **options):
    """One curve by SciPy, with numerical derivatives."""
    build, start, *bounds = SMOOTH[model]
    quoted = ~np.isnan(spreads)

    def errors(parameters):
        priced = legs.par_spreads(build(*parameters).survival(legs.times), recovery)
        return 1e4 * (priced - spreads)[quoted]

    hazard = spreads[quoted].mean() / (1 - recovery)
    found = least_squares(errors, start(hazard), bounds=bounds, **options)
    return np.sqrt(np.mean(found.fun**2))
