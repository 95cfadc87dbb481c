"""Bluhm and Overbeck's curves, walked forward."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest.outcomes import SCORED_YEARS
from migratrix.backtest.walking import PastFit
from migratrix.dynamics.bluhm_overbeck import BluhmOverbeck
from migratrix.dynamics.term_fit import fit_bluhm_overbeck
from migratrix.embedding import EmbeddingMethod, embed
from migratrix.errors import ModelError
from migratrix.matrices import Generator

# To bound the work, the clocks are searched on every few dates, from where they were, for a few
# steps, and on the years that are scored. The generator is each date's own.
_EVERY, _STEPS = 5, 5


def bluhm_overbeck_forecasts(fits: Sequence[PastFit], *, ordered: bool) -> dict[date, Floats]:
    """PDs at SCORED_YEARS, of shape (3, n), on each date that has a fit."""
    forecasts: dict[date, Floats] = {}
    model = None
    for fit in fits:
        with suppress(ModelError):
            observed = fit.experience.observed
            generator = fit.sources.get("diagonal")
            if not isinstance(generator, Generator):
                generator = embed(observed, EmbeddingMethod.DIAGONAL).generator
            if model is None or not len(forecasts) % _EVERY:
                rates = pd.DataFrame(fit.experience.yearly_rates, index=observed.scale.grades)
                rates.columns += 1
                model = fit_bluhm_overbeck(
                    generator, rates, ordered=ordered, max_evaluations=_STEPS, start=model
                ).model
            model = BluhmOverbeck(generator, model.alpha, model.beta, ordered)
            forecasts[fit.day] = model.cumulative_pds(SCORED_YEARS).clip(0, 1)
    return forecasts
