"""Stage stochastic_generator: migration rates that move with each currency's CDS intensity."""

from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from migratrix.embedding import embed
from migratrix.errors import ModelError
from migratrix.market import SimulatedMatrix, StochasticGenerator
from migratrix.matrices import Generator, TransitionMatrix
from migratrix.scales import RatingScale
from schemas.settings.stochastic_generator import Rates
from schemas.tables.quality import Status
from tasks.migration_rows import ModelKey, add_generator, add_scale, add_term_structure, cell_labels
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.market.historical import HISTORICAL_FRAMES, Historical, historical
from tasks.stages.market.quotes import CDS_FRAMES, Market, rated_cds
from tasks.stages.market.ratings import NONE_RATED, RATED, market_scale
from tasks.stages.market.reference import Reference, reference_curve

METHOD = "stochastic_generator"

_LARGE_EMBEDDING_ERROR = 0.05


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, day = inputs.settings.stochastic_generator, _Day(inputs, output)
    names = inputs[RATED]

    def simulate(currency: str, curves: pd.DataFrame) -> None:
        key = ModelKey(f"market={currency}", METHOD)
        count = int((curves["senior"] & (curves["rating"] == day.rating)).sum())
        if count >= settings.min_curves:  # only then is it worth gathering their quotes
            count = day.quotes(currency)["instrument_id"].nunique()
        if count < settings.min_curves:
            message = (
                f"Senior CDS curves rated {day.rating}, with quotes at the fitted tenors: {count}. "
                f"The stochastic generator needs {settings.min_curves} (stochastic_generator."
                "min_curves), or another stochastic_generator.reference_rating."
            )
            output.note(key.segment, key.check("calibrated"), "skipped", message, count)
            return
        with output.attempt(key.segment, key.check("calibrated")):
            market = Market(inputs, currency, day.scale)
            day.publish(key, reference_curve(day.quotes(currency), market, settings.min_volatility))

    output.by_group(names[names["instrument"] == "cds"], "currency", simulate)
    if not (names["instrument"] == "cds").any():
        output.note("", "stage", "skipped", "It needs CDS quotes, in inbox/quotes.")


@dataclass
class _Day:
    inputs: StageInputs
    output: StageOutput

    def __post_init__(self) -> None:
        self._settings = self.inputs.settings.stochastic_generator
        self.scale = market_scale(self.inputs.settings)
        self.rating = self._settings.reference_rating
        if self.rating not in self.scale.grades:
            raise ModelError(
                f"stochastic_generator.reference_rating is {self.rating}, but must be one of "
                f"{', '.join(self.scale.grades)}."
            )

    @cached_property
    def _history(self) -> Historical:
        return historical(self.inputs, self.scale)

    @cached_property
    def _quotes(self) -> pd.DataFrame:
        quotes = rated_cds(self.inputs, self.scale)
        return quotes[
            (quotes["rating"] == self.rating) & quotes["left_out"].isin(["", "instruments"])
        ]

    def quotes(self, currency: str) -> pd.DataFrame:
        return self._quotes[self._quotes["currency"] == currency]

    def publish(self, key: ModelKey, reference: Reference) -> None:
        settings, output, segment = self._settings, self.output, key.segment
        model, reach = self._model(segment, reference), settings.horizon_years
        horizons = self.inputs.settings.outputs.horizons_years
        simulated = model.simulate(
            sorted({reach, *(years for years in horizons if years < reach)}),
            paths=settings.paths,
            steps_per_year=settings.steps_per_year,
            seed=settings.seed,
        )
        if segment not in set(self.inputs["risk_neutral.rating_scales"]["segment"]):
            add_scale(output, segment, self.scale)
        output.add("reference_curves", reference.rows, segment=segment, rating=self.rating)
        self._add_model(key, model, reference)
        self._add_simulated(key, simulated)
        self._add_matrices(key, simulated, horizons)
        self._add_paths(segment, model)
        self._note_calibration(key, reference, simulated[-1])

    def _model(self, segment: str, reference: Reference) -> StochasticGenerator:
        settings = self._settings
        if settings.alpha is not None and settings.beta is not None:
            beta, alpha = _own(settings.beta, self.scale), _own(settings.alpha, self.scale)
            return StochasticGenerator(beta, alpha, reference.intensity)
        self._history.report(self.output, segment, "The stochastic generator's rates start from")
        return StochasticGenerator.calibrated(
            self._history.generator,
            reference.intensity,
            rating=self.rating,
            years=settings.horizon_years,
            default_probability=reference.default_probability(settings.horizon_years),
            share=settings.share,
            paths=settings.paths,
            steps_per_year=settings.steps_per_year,
            seed=settings.seed,
        )

    def _add_model(self, key: ModelKey, model: StochasticGenerator, reference: Reference) -> None:
        states = self.scale.states
        rates = {"alpha": model.alpha.values.ravel(), "beta": model.beta.values.ravel()}
        self.output.add(
            "stochastic_rates", cell_labels(states, states) | rates, segment=key.segment
        )
        target = reference.default_probability(self._settings.horizon_years)
        values = reference.parameters() | {"reference_pd": target}
        rows = {"name": list(values), "value": list(values.values())}
        self.output.add("model_parameters", rows, **asdict(key))

    def _add_simulated(self, key: ModelKey, simulated: list[SimulatedMatrix]) -> None:
        states, errors = self.scale.states, np.array([each.std_error for each in simulated])
        cells = {
            "horizon_years": np.repeat([each.matrix.years for each in simulated], errors[0].size),
            **cell_labels(states, states, repeats=len(simulated)),
            "probability": np.ravel([each.matrix.values for each in simulated]),
            "std_error": errors.ravel(),
        }
        self.output.add("simulated_matrices", cells, segment=key.segment)
        message = (
            f"Over {self._settings.paths:,} paths, the largest Monte Carlo standard error of any "
            f"probability is {100 * errors.max():.3f} points."
        )
        self.output.note(key.segment, key.check("std_error"), "info", message, errors.max())

    def _add_matrices(
        self, key: ModelKey, simulated: list[SimulatedMatrix], horizons: tuple[float, ...]
    ) -> None:
        """Beyond the simulation, its last matrix is carried on by the generator embedded in it."""
        last = simulated[-1].matrix
        matrices = [each.matrix for each in simulated if each.matrix.years in horizons]
        with self.output.attempt(key.segment, key.check("embedding_error")):
            generator = self._embedded(key, last)
            add_generator(self.output, key, generator)
            for years in horizons[len(matrices) :]:
                onward = generator.transition_matrix(years - last.years)
                matrices.append(TransitionMatrix(self.scale, last.values @ onward.values, years))
        if matrices:
            add_term_structure(self.output, key, matrices)

    def _embedded(self, key: ModelKey, matrix: TransitionMatrix) -> Generator:
        # Nobody enters or stays in a grade that the history never used, which makes the matrix
        # singular. So its row is held still for the embedding, and then takes its historical rates.
        own = self._settings.alpha is not None and self._settings.beta is not None
        unused = np.isin(self.scale.states, () if own else self._history.unused_grades)[:, None]
        held = np.where(unused, np.eye(len(unused)), matrix.values)
        try:
            embedding = embed(TransitionMatrix(self.scale, held, matrix.years))
        except ModelError as error:
            raise ModelError(
                f"The simulated {matrix.years:g}-year matrix has no generator, so horizons "
                f"beyond it are missing. Lower stochastic_generator.horizon_years. {error}"
            ) from error
        miss = np.abs(embedding.residuals).max()
        message = (
            f"The constant generator embedded in the simulated {matrix.years:g}-year matrix gives "
            "the longer horizons."
        )
        if round(100 * miss, 2):
            message += (
                f" It misses that matrix by up to {100 * miss:.2f} points. Up to that horizon, "
                "read simulated_matrices."
            )
        status: Status = "warning" if miss > _LARGE_EMBEDDING_ERROR else "info"
        self.output.note(key.segment, key.check("embedding_error"), status, message, miss)
        if not unused.any():
            return embedding.generator
        rates = np.where(unused, self._history.generator.values, embedding.generator.values)
        return Generator(self.scale, rates)

    def _add_paths(self, segment: str, model: StochasticGenerator) -> None:
        settings, grades = self._settings, self.scale.grades
        rows = model.rating_paths(
            grades,
            settings.horizon_years,
            paths=settings.rating_paths,
            steps_per_year=settings.steps_per_year,
            seed=settings.seed,
        ).to_frame()
        rows = rows.assign(
            path=rows["path"] + 1, opening_rating=np.take(grades, rows.pop("issuer"))
        )
        self.output.add("rating_paths", rows, segment=segment)

    def _note_calibration(self, key: ModelKey, reference: Reference, last: SimulatedMatrix) -> None:
        years = last.matrix.years
        model_pd = last.matrix.default_probabilities[self.scale.grades.index(self.rating)]
        message = (
            f"{self.rating} defaults within {years:g} years with probability {model_pd:.2%} in the "
            f"simulation, and {reference.default_probability(years):.2%} on its median CDS curve."
        )
        self.output.note(key.segment, key.check("calibrated"), "ok", message, model_pd)

        error = reference.rmse_bp
        message = f"The CIR intensity fits the median {self.rating} curve to {error:.1f} bp."
        message = " ".join(filter(None, [message, reference.remark, *reference.doubts]))
        status: Status = "warning" if reference.doubts else "info"
        self.output.note(key.segment, key.check("intensity"), status, message, error)


def _own(rates: Rates, scale: RatingScale) -> Generator:
    values = np.zeros((len(scale), len(scale.states)))
    for origin, moves in rates.items():
        for end, rate in moves.items():
            if origin not in scale.grades or end not in scale.states or end == origin:
                raise ModelError(
                    f"stochastic_generator.alpha or beta has a rate from {origin} to {end}. Give "
                    f"moves from a live grade to another of {', '.join(scale.states)}."
                )
            values[scale.grades.index(origin), scale.states.index(end)] = rate
    return Generator.from_rates(scale, values)


STAGE = Stage(
    METHOD,
    _run,
    needs=(RATED,),
    skip_reason=NONE_RATED,
    uses=(*CDS_FRAMES, *HISTORICAL_FRAMES, "risk_neutral.rating_scales"),
    settings=("stochastic_generator", "risk_neutral", "cds", "ratings", "outputs"),
    dated=lambda _: True,
)
