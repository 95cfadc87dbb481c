from datetime import date

import numpy as np
import pytest

from migratrix import ModelError
from migratrix.cds import (
    Cir,
    DiscountCurve,
    GammaOu,
    IgOu,
    Model,
    blocks,
    fit_curves,
    least_squares,
    standard_contracts,
)
from tests.unit.migratrix.cds import plain

CURVE = DiscountCurve.from_zero_rates([1, 10], [0.01, 0.025])
TENORS = np.array([0.5, 1, 2, 3, 5, 7, 10, 20])
CONTRACTS = standard_contracts(TENORS, CURVE, convention="quarterly")
GAP = np.nan
CURVES = {
    "upward": ([21, 32, 42, 55, 92, 104, 112, 111], 0.35),
    "gaps": ([GAP, 126, GAP, GAP, 189, 198, GAP, GAP], 0.4),
    "one quote": ([GAP, GAP, GAP, GAP, 100, GAP, GAP, GAP], 0.0),
    "distressed": ([1214, 1769, 2471, 2816, GAP, GAP, GAP, GAP], 0.6),
    "near default": ([30000, 24000, 21000, 20500, GAP, GAP, GAP, GAP], 0.2),
    "inverted": ([GAP, 800, 550, 400, 250, 100, 300, GAP], 0.4),
    "riskless": ([0] * 8, 0.4),
}
SPREADS = np.array([spreads for spreads, _ in CURVES.values()]) / 1e4
RECOVERY = np.array([recovery for _, recovery in CURVES.values()])


@pytest.fixture(scope="module")
def fits():
    return fit_curves(CONTRACTS, SPREADS, RECOVERY)


@pytest.mark.parametrize("row", range(len(CURVES)), ids=list(CURVES))
def test_the_bootstrap_agrees_with_the_plain_one(fits, row):
    quoted = ~np.isnan(SPREADS[row])
    knots = TENORS[quoted]

    def spread_of(hazards):
        survival = plain.stepped_survival(knots, hazards)
        return plain.quarterly_spread(survival, CURVE, knots[len(hazards) - 1], RECOVERY[row])

    hazards = plain.bootstrap(spread_of, SPREADS[row, quoted])
    times = np.linspace(0, 40, 97)
    assert fits["piecewise"].intensity.survival(times)[row] == pytest.approx(
        plain.stepped_survival(knots, hazards)(times), abs=1e-10
    )


def test_a_quote_that_needs_a_negative_hazard_is_flagged_and_the_rest_are_met(fits):
    row, piecewise = list(CURVES).index("inverted"), fits["piecewise"]
    missed, error = piecewise.missed[row], piecewise.spreads[row] - SPREADS[row]
    assert piecewise.status[row] == "negative_hazard"
    assert "7y" in piecewise.message[row]
    assert (piecewise.intensity.levels[row, missed] == 0).all()
    assert (error[missed] > 0).all()
    assert np.nanmax(np.abs(error[~missed])) < 1e-10
    assert not missed[TENORS == 10].any()
    assert set(np.delete(piecewise.status, row)) == {"ok"}


def test_a_quote_beyond_any_hazard_is_flagged():
    # A year is all but sure to be paid, so two years cannot cost more than the loss.
    spreads = [GAP, 0.01, 0.9, *[GAP] * 5]
    piecewise = fit_curves(CONTRACTS, spreads, 0.4, models=["piecewise"])["piecewise"]
    assert piecewise.status.tolist() == ["unreachable_quote"]
    assert TENORS[piecewise.missed[0]].tolist() == [2]
    assert piecewise.spreads[0, 1:3] == pytest.approx(0.01)


def test_bad_curves_fail_alone_and_change_nothing_else(fits):
    bad = [[GAP] * 8, [-0.01] * 8, [np.inf] * 8, [0.01] * 8, [0.01] * 8, [1e300] * 8]
    mixed = fit_curves(CONTRACTS, [*bad, *SPREADS], [0.4, 0.4, 0.4, 1, GAP, 0.4, *RECOVERY])
    for model, result in mixed.items():
        assert set(result.status[:6]) == {"failed"}
        assert all(result.message[:6])
        assert np.isnan(result.intensity.survival(1)[:6]).all()
        assert result.rmse_bp[6:] == pytest.approx(fits[model].rmse_bp, abs=1e-6)


def test_results_do_not_depend_on_order_or_batch_size(fits, monkeypatch):
    monkeypatch.setattr(blocks, "CHUNK", 3)
    monkeypatch.setattr(blocks, "_CACHED", 500)
    for model, result in fit_curves(CONTRACTS, SPREADS[::-1], RECOVERY[::-1]).items():
        assert result.spreads[::-1].tolist() == fits[model].spreads.tolist()
        assert result.status[::-1].tolist() == fits[model].status.tolist()


def test_a_fit_does_not_depend_on_the_tenors_that_only_other_curves_quote(fits):
    quoted = ~np.isnan(SPREADS[1])
    own = standard_contracts(TENORS[quoted], CURVE, convention="quarterly")
    for model, alone in fit_curves(own, SPREADS[1, quoted], RECOVERY[1]).items():
        assert alone.intensity.survival(TENORS)[0] == pytest.approx(
            fits[model].intensity.survival(TENORS)[1], abs=1e-7
        )


def test_a_parameter_within_rounding_of_its_bound_is_at_it():
    spreads = np.where(np.eye(len(TENORS))[1:], 0.0137, GAP)
    fits = fit_curves(CONTRACTS, spreads, 0.4, models=[Model.JUMP_CIR])[Model.JUMP_CIR]
    rate = fits.parameters["jump_rate"]
    assert (rate.value < 1e-14).any()
    assert rate.at_bound[rate.value < 1e-14].all()


def test_too_few_quotes_counts_parameters(fits):
    assert fits[Model.CIR].too_few_quotes.tolist() == [0, 1, 1, 0, 0, 0, 0]
    assert fits[Model.SCALED_CIR].too_few_quotes.all()
    assert not fits[Model.PIECEWISE].too_few_quotes.any()


def test_arrays_of_the_wrong_shape_are_refused():
    with pytest.raises(ModelError, match="8 columns"):
        fit_curves(CONTRACTS, SPREADS.T, 0.4)
    with pytest.raises(ModelError, match="one recovery"):
        fit_curves(CONTRACTS, SPREADS, [0.4, 0.4])


@pytest.mark.parametrize("model", plain.SMOOTH)
@pytest.mark.parametrize("name", ["upward", "gaps", "distressed", "inverted"])
def test_the_search_does_as_well_as_scipy(fits, model, name):
    row = list(CURVES).index(name)
    peer = plain.least_squares_rmse_bp(
        model, CONTRACTS.legs, SPREADS[row], RECOVERY[row], max_nfev=100
    )
    assert fits[model].rmse_bp[row] <= peer + 0.01


def test_jump_cir_is_never_worse_than_the_models_that_it_contains(fits):
    inside = np.minimum(fits["cir"].rmse_bp, fits["gamma_ou"].rmse_bp)
    assert (fits["jump_cir"].rmse_bp <= inside + 1e-3).all()


def test_a_fit_does_not_depend_on_the_other_models_asked_for(fits):
    for model in ("scaled_cir", "jump_cir"):
        alone = fit_curves(CONTRACTS, SPREADS, RECOVERY, models=[model])[model]
        assert alone.spreads.tolist() == fits[model].spreads.tolist()


def test_scaled_cir_scales_the_cir_fit_to_meet_the_quotes(fits):
    scaled, cir = fits["scaled_cir"], fits["cir"]
    assert scaled.intensity.x0.tolist() == cir.intensity.lambda0.tolist()
    assert (scaled.intensity.levels >= 0).all()
    assert np.nanmax(np.abs(scaled.spreads - SPREADS)[~scaled.missed]) < 1e-10
    assert scaled.missed.any(axis=1).tolist() == [name == "inverted" for name in CURVES]


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("cir", Cir(0.4, 0.05, 0.15, 0.01)),
        ("cir", Cir(0.4, 0.05, 0.3, 0.01)),
        ("gamma_ou", GammaOu(0.3, 0.4, 6, 0.02)),
        ("ig_ou", IgOu(0.5, 0.2, 3, 0.01)),
    ],
)
def test_known_parameters_are_recovered_with_their_flags(model, truth):
    spreads = [plain.quarterly_spread(truth.survival, CURVE, tenor, 0.3) for tenor in TENORS]
    fit = fit_curves(CONTRACTS, spreads, 0.3, models=[model])[model]
    for name, estimate in fit.parameters.items():
        assert estimate.value[0] == pytest.approx(getattr(truth, name), rel=1e-3)
    assert fit.at_bound.tolist() == [False]
    assert fit.feller_violated.tolist() == [model == "cir" and truth.sigma > 0.2]


def test_a_curve_steeper_than_any_cir_ends_on_a_bound():
    convex = 0.001 + 0.0001 * TENORS**2
    parameters = fit_curves(CONTRACTS, convex, 0.4, models=["cir"])["cir"].parameters
    assert parameters["kappa"].at_bound.all()
    assert not parameters["theta"].at_bound.any()


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(least_squares, "_MAX_STEPS", 1)
    fit = fit_curves(CONTRACTS, SPREADS[0], 0.4, models=["cir"])["cir"]
    assert fit.status.tolist() == ["not_converged"]
    assert np.isfinite(fit.rmse_bp).all()


def test_a_single_quote_gives_a_flat_curve_in_every_model(fits):
    row = list(CURVES).index("one quote")
    flat = fits["constant"].intensity.hazard_rate[row]
    for fit in fits.values():
        assert fit.intensity.hazard([0.1, 1, 10, 30])[row] == pytest.approx(flat, rel=0.01)


def test_wild_curves_get_a_sound_fit_or_a_reason():
    rng, tenors = np.random.default_rng(8), [0.25, 1, 2, 5, 10, 30, 100]
    spreads = 10 ** rng.uniform(-5, 1, (24, 1)) * np.exp(rng.normal(0, 0.7, (24, 7)).cumsum(axis=1))
    spreads[rng.random(spreads.shape) < 0.3] = GAP
    contracts = standard_contracts(tenors, DiscountCurve.flat(-0.1), trade_date=date(2018, 3, 19))
    fits = fit_curves(contracts, spreads, rng.choice([0, 0.4, 0.99], 24))
    for model, fit in fits.items():
        fitted = fit.status != "failed"
        assert fitted.sum() > 15
        assert ((fit.message == "") == (fit.status == "ok")).all()
        assert (np.diff(fit.intensity.survival(tenors)[fitted]) < 1e-9).all()
        assert (fit.intensity.hazard(tenors)[fitted] >= 0).all()
        if model in ("piecewise", "scaled_cir"):
            assert np.nanmax(np.abs(fit.spreads - spreads)[~fit.missed]) <= 1e-10
        else:
            assert not (fit.rmse_bp > 1.001 * fits["constant"].rmse_bp + 0.01).any()
