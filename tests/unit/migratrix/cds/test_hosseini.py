"""Hosseini (2025), Tables 1 to 3: quarterly premiums, recovery 0.4, no interest."""

import numpy as np
import pytest

from migratrix.cds import (
    Cir,
    Constant,
    DiscountCurve,
    GammaOu,
    IgOu,
    Piecewise,
    fit_curves,
    standard_contracts,
)
from tests.support import reference

TENORS = [1, 2, 3, 5, 7, 10]
QUOTES = reference("cds_curve")["spread_bp"].to_numpy() / 1e4
HAZARDS = [0.020945, 0.027991, 0.031578, 0.038929, 0.037083, 0.037272]

# Printed parameters, RMSE in basis points, and survival in percent.
PRINTED = {
    "constant": (Constant(0.0285), 28.6065, [97.2, 94.5, 91.8, 86.7, 81.9, 75.2]),
    "piecewise": (Piecewise(TENORS, HAZARDS), 0.0035, [97.9, 95.2, 92.3, 85.4, 79.3, 70.9]),
    "cir": (
        Cir(0.137773, 0.097110, 0.372737, 0.015831),
        2.2521,
        [97.9, 95.2, 92.1, 85.6, 79.3, 70.6],
    ),
    "gamma_ou": (
        GammaOu(0.430445, 0.488751, 10, 0.014859),
        2.4837,
        [97.9, 95.2, 92.1, 85.7, 79.4, 70.6],
    ),
    "ig_ou": (
        IgOu(0.534559, 72.921979, 1855.001856, 0.015394),
        2.3362,
        [97.9, 95.2, 92.1, 85.6, 79.3, 70.6],
    ),
}


SCALED_CIR_RMSE_BP, SCALED_CIR_SURVIVAL = 2.3548, [98.0, 95.2, 92.1, 85.5, 79.3, 71.1]


def contracts(model):
    convention = "continuous" if model == "constant" else "quarterly"
    return standard_contracts(TENORS, DiscountCurve.flat(0), convention=convention)


def rmse_bp(model, intensity):
    legs = contracts(model).fine_legs
    errors = legs.par_spreads(intensity.survival(legs.times), 0.4) - QUOTES
    return 1e4 * np.sqrt(np.mean(errors**2))


def our_fit(model):
    return fit_curves(contracts(model), QUOTES, 0.4, models=[model])[model]


def printed_scaled_cir():
    """A(t) exp(-x₀ β(t) B(t)) is no survival probability of λ = β x, so the library lacks it."""
    kappa, eta, sigma, x0 = 0.430773, 0.109034, 1.483678, 0.156691
    betas = np.array([0.027483, -0.016872, -0.041141, -0.035687, -0.010598, -0.022634])
    a = Cir(kappa, eta, sigma, 0).survival(TENORS)
    b = -np.log(Cir(kappa, 0, sigma, 1).survival(TENORS))
    return a * np.exp(-x0 * betas * b)


@pytest.mark.parametrize("model", PRINTED)
def test_printed_parameters_give_the_printed_rmse_and_survival(model):
    intensity, printed_bp, survival = PRINTED[model]
    assert rmse_bp(model, intensity) == pytest.approx(printed_bp, abs=5e-5)
    assert 100 * intensity.survival(TENORS) == pytest.approx(survival, abs=0.05)


@pytest.mark.parametrize(
    ("model", "printed_bp"),
    [
        *((model, printed[1]) for model, printed in PRINTED.items()),
        ("scaled_cir", SCALED_CIR_RMSE_BP),
        ("jump_cir", PRINTED["cir"][1]),  # the paper does not fit it, but it contains CIR
    ],
)
def test_our_fit_is_at_least_as_good_as_the_printed_one(model, printed_bp):
    fit = our_fit(model)
    assert fit.status.tolist() == ["ok"]
    assert round(fit.rmse_bp[0], 4) <= printed_bp


def test_the_constant_and_piecewise_fits_find_the_printed_hazards():
    assert our_fit("constant").intensity.hazard_rate == pytest.approx([0.0285], abs=1e-9)
    # The printed hazards miss the quotes by 0.0035 bp, which is some 4e-6 of hazard.
    assert our_fit("piecewise").intensity.levels[0] == pytest.approx(HAZARDS, abs=4e-6)


def test_table_3s_scaled_cir_comes_from_the_printed_formula_with_negative_betas():
    assert 100 * printed_scaled_cir() == pytest.approx(SCALED_CIR_SURVIVAL, abs=0.05)
