"""Fits the intensity models to arrays of CDS curves."""

from collections.abc import Iterable
from dataclasses import replace
from enum import StrEnum
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Bools, Floats
from migratrix.cds import families
from migratrix.cds.blocks import cached_blocks, chunks
from migratrix.cds.bootstrap import Bootstrap, bootstrap, bootstrap_hazards
from migratrix.cds.contracts import Contracts
from migratrix.cds.families import Family
from migratrix.cds.least_squares import Minimum
from migratrix.cds.models import Intensity
from migratrix.cds.quotes import curve_arrays
from migratrix.cds.results import CurveFits, Estimate, FitStatus, Texts, joined, with_failures
from migratrix.cds.search import Search
from migratrix.cds.stepped import Piecewise, ScaledCir

# A premium that pays the whole notional in half a minute.
_ABSURD_SPREAD = 1e6
_FAST_HAZARD = 1.0  # beyond this, survival falls too quickly for the small grid
_ROUNDING = 1e-13  # a search may end this far inside a bound that it has reached
_EXACT = 1e-10  # a stepped model meets a quote this closely, or says that it has missed it


class Model(StrEnum):
    CONSTANT = "constant"
    PIECEWISE = "piecewise"
    CIR = "cir"
    SCALED_CIR = "scaled_cir"
    JUMP_CIR = "jump_cir"
    GAMMA_OU = "gamma_ou"
    IG_OU = "ig_ou"


class NegativeHazard(StrEnum):
    """What a stepped model does with a quote that needs a negative hazard."""

    ZERO = "zero"
    FAIL = "fail"


def fit_curves(
    contracts: Contracts,
    spreads: ArrayLike,
    recovery: ArrayLike,
    *,
    models: Iterable[Model | str] = tuple(Model),
    negative_hazard: NegativeHazard | str = NegativeHazard.ZERO,
) -> dict[Model, CurveFits]:
    """Minimise each curve's RMSE in par spreads (Hosseini 2025, §1.3), for each model.

    ``spreads`` is (curves, tenors), as fractions, with NaN where a tenor is not quoted.
    ``recovery`` is one number or one for each curve. A bad curve fails alone, with its reason.
    """
    spreads, recovery = curve_arrays(contracts, spreads, recovery)
    models, policy = [Model(model) for model in models], NegativeHazard(negative_hazard)
    parts: dict[Model, list[CurveFits]] = {model: [] for model in models}
    for rows in chunks(len(spreads)):
        chunk = _Chunk(contracts, spreads[rows], recovery[rows], policy)
        for model, fits in parts.items():
            fits.append(chunk.fit(model))
    return {model: joined(fits) for model, fits in parts.items()}


_FAMILIES = {
    Model.CONSTANT: families.CONSTANT,
    Model.CIR: families.CIR,
    Model.JUMP_CIR: families.JUMP_CIR,
    Model.GAMMA_OU: families.GAMMA_OU,
    Model.IG_OU: families.IG_OU,
}


class _Chunk:
    """Some curves, and the work on them that models share."""

    def __init__(
        self, contracts: Contracts, spreads: Floats, recovery: Floats, policy: NegativeHazard
    ) -> None:
        self._contracts, self._policy = contracts, policy
        self._faults = _faults(spreads, recovery)
        # A harmless curve stands in for each bad one, and its results are blanked.
        bad = self._faults != ""
        self._spreads = np.where(bad[:, None], 0.01, spreads)
        self._recovery = np.where(bad, 0.4, recovery)
        self._tenors = [f"{tenor:.10g}y" for tenor in contracts.tenors]

    def fit(self, model: Model) -> CurveFits:
        if model in _FAMILIES:
            fits = self._smooth(_FAMILIES[model])
        else:
            fits = self._piecewise() if model is Model.PIECEWISE else self._scaled_cir()
        faults = np.where(fits.status == FitStatus.FAILED.value, fits.message, "")
        faults[~np.isfinite(fits.rmse_bp)] = (
            "No finite hazard prices the quotes with this recovery."
        )
        return with_failures(fits, np.where(self._faults == "", faults, self._faults))

    def _piecewise(self) -> CurveFits:
        steps = self._hazards
        intensity = Piecewise(self._contracts.knots, steps.levels)
        return self._flag_missed(self._priced(intensity, self._levels("hazard", steps)), steps)

    def _scaled_cir(self) -> CurveFits:
        """x is the CIR fit, which fixes the scale that it shares with β; β meets the quotes."""
        found, knots = self._minimum(families.CIR), self._contracts.knots
        _, parameters = _estimates(families.CIR, found)
        parameters["x0"] = parameters.pop("lambda0")
        unscaled = ScaledCir(
            knots, np.ones_like(self._spreads), **{name: p.value for name, p in parameters.items()}
        )
        piece, state = unscaled.opening()
        steps = bootstrap(self._contracts, piece, state, **self._par_quotes)
        parameters |= self._levels("beta", steps)
        fits = self._priced(replace(unscaled, levels=steps.levels), parameters)
        return self._flag_missed(_flag_unconverged(fits, found), steps)

    @cached_property
    def _hazards(self) -> Bootstrap:
        return bootstrap_hazards(self._contracts, **self._par_quotes)

    @property
    def _par_quotes(self) -> dict[str, Floats]:
        upfronts = np.zeros_like(self._spreads)
        return {"coupons": self._spreads, "upfronts": upfronts, "recovery": self._recovery}

    @cached_property
    def _searches(self) -> list[tuple[Bools, Search]]:
        """Which curves are searched on the small grid, and which on the fine one."""
        contracts, levels = self._contracts, np.nan_to_num(self._hazards.levels)
        fast = (self._spreads > _FAST_HAZARD * (1 - self._recovery[:, None])).any(axis=1)
        searches = []
        for rows, legs in ((~fast, contracts.legs), (fast, contracts.fine_legs)):
            if rows.any():
                near = Piecewise(contracts.knots, levels[rows]).survival(legs.times)
                searches.append(
                    (rows, Search(legs, self._spreads[rows], self._recovery[rows], near))
                )
        return searches

    def _minimum(self, family: Family) -> Minimum:
        count = len(self._spreads)
        found = Minimum(
            np.empty((count, len(family.parameters))), np.empty(count), np.empty(count, bool)
        )
        for rows, search in self._searches:
            found.put(rows, search.best(family))
        return found

    def _smooth(self, family: Family) -> CurveFits:
        found = self._minimum(family)
        return _flag_unconverged(self._priced(*_estimates(family, found)), found)

    def _levels(self, name: str, steps: Bootstrap) -> dict[str, Estimate]:
        """One parameter for each quote, named after its tenor."""
        levels = np.where(np.isnan(self._spreads), np.nan, steps.levels)
        return {
            f"{name}_{tenor}": Estimate(values, values == 0)
            for tenor, values in zip(self._tenors, levels.T, strict=True)
        }

    def _flag_missed(self, fits: CurveFits, steps: Bootstrap) -> CurveFits:
        out_of_reach = steps.below_reach | steps.above_reach
        inexact = (np.abs(fits.spreads - self._spreads) > _EXACT) & ~out_of_reach
        fits.missed[:] = out_of_reach | inexact
        too_high = "is beyond the reach of any hazard, given the recovery and the shorter quotes"
        too_low = "needs a negative hazard, which is set to zero"
        negative = FitStatus.NEGATIVE_HAZARD
        if self._policy is NegativeHazard.FAIL:
            negative, too_low = FitStatus.FAILED, "needs a negative hazard, which is not allowed"
        for missed, status, reason in (
            (inexact, FitStatus.NOT_CONVERGED, "cannot be met to 1e-6 bp in double precision"),
            (steps.above_reach, FitStatus.UNREACHABLE_QUOTE, too_high),
            (steps.below_reach, negative, too_low),
        ):
            for row in np.flatnonzero(missed.any(axis=1)):
                tenors = ", ".join(compress(self._tenors, missed[row]))
                fits.status[row] = status.value
                fits.message[row] = f"The quote at {tenors} {reason}. {fits.message[row]}".strip()
        return fits

    def _priced(self, intensity: Intensity, parameters: dict[str, Estimate]) -> CurveFits:
        legs, unquoted = self._contracts.fine_legs, np.isnan(self._spreads)
        quotes = (~unquoted).sum(axis=1)
        with np.errstate(all="ignore"):  # a curve that cannot be priced is failed afterwards
            blocks = cached_blocks(len(legs.times), len(quotes))
            survival = np.hstack([intensity.survival(legs.times[block]) for block in blocks])
            spreads = legs.par_spreads(survival, self._recovery)
            spreads = np.where(spreads > -1e-12, np.maximum(spreads, 0), np.nan)
            squares = np.where(unquoted, 0, spreads - self._spreads) ** 2
        return CurveFits(
            intensity,
            parameters,
            spreads,
            rmse_bp=1e4 * np.sqrt(squares.sum(axis=1) / quotes),
            status=np.full(len(spreads), FitStatus.OK.value, dtype=object),
            message=np.full(len(spreads), "", dtype=object),
            missed=np.zeros(spreads.shape, dtype=bool),
            too_few_quotes=quotes < sum(~np.isnan(each.value) for each in parameters.values()),
        )


def _estimates(family: Family, found: Minimum) -> tuple[Intensity, dict[str, Estimate]]:
    intensity = family.model(*family.values(found.points).T)
    bounded = np.minimum(found.points - family.lower, family.upper - found.points) < _ROUNDING
    return intensity, {
        name: Estimate(getattr(intensity, name), at_bound)
        for name, at_bound in zip(family.parameters, bounded.T, strict=True)
    }


def _flag_unconverged(fits: CurveFits, found: Minimum) -> CurveFits:
    fits.status[~found.converged] = FitStatus.NOT_CONVERGED.value
    fits.message[~found.converged] = "The search stopped before it converged."
    return fits


def _faults(spreads: Floats, recovery: Floats) -> Texts:
    faults = np.full(len(spreads), "", dtype=object)
    faults[~((recovery >= 0) & (recovery < 1))] = "The recovery must be at least 0 and below 1."
    faults[(spreads < 0).any(axis=1)] = "A spread is negative."
    faults[(spreads > _ABSURD_SPREAD).any(axis=1)] = "A spread is too large to be a price."
    faults[np.isnan(spreads).all(axis=1)] = "The curve has no quotes."
    return faults
