"""Stage risk_neutral: TDST on a CIR clock, fitted to each currency's quotes by rating."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.market import RiskNeutralFit, fit_risk_neutral
from schemas.inputs import QUOTE_HISTORY
from schemas.settings.risk_neutral import RiskNeutralSettings
from tasks.migration_rows import ModelKey, add_generator, add_scale, add_term_structure
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.market import notes, rows
from tasks.stages.market.historical import HISTORICAL_FRAMES, Historical, historical
from tasks.stages.market.quotes import CDS_FRAMES, Market, rated_bonds, rated_cds
from tasks.stages.market.ratings import NONE_RATED, RATED, market_scale
from tasks.stages.market.volatility import realised_volatilities, target_volatilities

METHOD = "risk_neutral"


def _run(inputs: StageInputs, output: StageOutput) -> None:
    day = _Day(inputs, output)
    output.by_group(inputs[RATED], "currency", day.calibrate)


class _Day:
    """What segments share is made on first use, so that a thin day costs next to nothing."""

    def __init__(self, inputs: StageInputs, output: StageOutput) -> None:
        self._inputs, self._output = inputs, output
        self._settings = inputs.settings.risk_neutral
        self.scale = market_scale(inputs.settings)

    @cached_property
    def _quotes(self) -> pd.DataFrame:
        parts = [rated_cds(self._inputs, self.scale), rated_bonds(self._inputs, self.scale)]
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def _history(self) -> Historical:
        return historical(self._inputs, self.scale)

    @cached_property
    def _realised(self) -> pd.Series:
        return realised_volatilities(self._inputs[QUOTE_HISTORY])

    def calibrate(self, currency: str, names: pd.DataFrame) -> None:
        whole, names = f"market={currency}", names[names["rating"].isin(self.scale.grades)]
        if len(names) < self._settings.min_names:
            notes.note_skipped(self._output, ModelKey(whole, METHOD), names, self._settings)
            return
        quotes = self._quotes[self._quotes["currency"] == currency]
        market = Market(self._inputs, currency, self.scale)
        notes.note_bonds(self._output, self._inputs, market, names, quotes)
        for segment, members in _segments(whole, quotes, self._settings):
            key, fitted = ModelKey(segment, METHOD), members[members["left_out"] == ""]
            used = fitted.drop_duplicates(["instrument", "instrument_id"])
            if len(used) < self._settings.min_names or (
                used["rating"].nunique() < self._settings.min_ratings
            ):
                notes.note_skipped(self._output, key, used, self._settings)
                continue
            with self._output.attempt(segment, key.check("converged")):
                targets = target_volatilities(
                    self._output, key, self.scale, used, self._realised, self._settings
                )
                self._publish(key, self._fit(market, fitted, targets), market, members)

    def _fit(self, market: Market, quotes: pd.DataFrame, targets: Floats) -> RiskNeutralFit:
        settings = self._settings
        years = np.arange(
            math.ceil(settings.min_tenor_years), math.ceil(settings.max_tenor_years) + 1.0
        )
        return fit_risk_neutral(
            [part for _, part in market.quotes(quotes)],
            market.contracts(years),
            prior=self._history.model,
            free_x0=settings.x0 == "free",
            kappa=settings.kappa,
            target_volatility=targets,
            volatility_weight=settings.volatility_weight,
            prior_weight=settings.prior_weight,
            robust_width=settings.robust_width,
            max_evaluations=settings.max_evaluations,
        )

    def _publish(
        self, key: ModelKey, fit: RiskNeutralFit, market: Market, quotes: pd.DataFrame
    ) -> None:
        output, settings, segment = self._output, self._inputs.settings, key.segment
        matrices = fit.transition_matrices(settings.outputs.horizons_years)
        distances = rows.distances(fit, market.quotes(quotes))
        fitted = distances[distances["left_out"] == ""]
        contracts = market.contracts(self._settings.tenors_years)
        add_scale(output, segment, self.scale)
        add_generator(output, key, fit.generator)
        add_term_structure(output, key, matrices)
        output.add("model_parameters", rows.parameters(fit), **asdict(key))
        tables = {
            "rating_curves": rows.curves(fit, contracts, settings.cds.recovery, fitted),
            "rating_distances": distances,
            "pd_ratios": rows.pd_ratios(matrices, self._history),
            "identifiability_spectra": rows.spectra(fit),
            "identifiability": rows.leeway(fit),
        }
        for name, table in tables.items():
            output.add(name, table, segment=segment)
        self._history.report(output, segment, "The fit is pulled toward, and compared with,")
        notes.note_fit(output, key, fit, fitted, self._settings)


def _segments(
    whole: str, quotes: pd.DataFrame, settings: RiskNeutralSettings
) -> Iterator[tuple[str, pd.DataFrame]]:
    yield whole, quotes
    if settings.by_sector:
        for sector, members in quotes[quotes["sector"] != ""].groupby("sector"):
            yield f"{whole};sector={sector}", members


STAGE = Stage(
    METHOD,
    _run,
    needs=(RATED,),
    skip_reason=NONE_RATED,
    uses=(*CDS_FRAMES, "bonds", QUOTE_HISTORY, *HISTORICAL_FRAMES),
    settings=("risk_neutral", "cds", "ratings", "outputs"),
    dated=lambda _: True,
)
