"""Stage ``tdst``: the tridiagonal generator with a stochastic time change, for each matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from migratrix.arrays import Floats
from migratrix.estimation.horizons import exponentials
from migratrix.estimation.intervals import percentile_limits
from migratrix.matrices import TransitionMatrix
from migratrix.tdst import TdstFit, TdstModel, fit_tdst
from migratrix.tdst.batches import Refit, refit_each
from migratrix.tdst.losses import Loss
from migratrix.tdst.model import PASSING_RATE
from migratrix.tdst.parametrisation import is_notched
from schemas.settings import Settings
from schemas.settings.ratings import METHOD_OPTIONS
from schemas.settings.tdst import TdstSettings
from schemas.settings.variants import BASE, by_variant
from tasks.migration_rows import Bounds, ModelKey, add_generator, add_term_structure
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.embedding.embedded import (
    NO_MATRIX,
    add_errors,
    bootstrap_bounds,
    fewest_replicates,
    fitting,
    has_counts,
    note_fewer_replicates,
    require_close,
)
from tasks.stages.estimation.observed import OBSERVED_FRAMES, Observed, read_observed
from tasks.stages.estimation.replicates import REPLICATE_FRAMES, read_replicates
from tasks.stages.tdst.limits import information_limits
from tasks.stages.tdst.notes import note_fit, note_unfinished, rates_at_zero

_REPLICATE_TOLERANCE = 1e-6  # what is left of the search is small beside the sampling error
_STEPS_PER_REPLICATE = 12  # on seven grades, where a well-populated matrix needs about six
_MOST_STEPS = 30  # by then a refit only creeps along directions that the data do not determine
_BATCH = 50


@dataclass(frozen=True)
class _Job:
    """One form of TDST, under one variant, for one observed matrix."""

    key: ModelKey
    observed: Observed
    options: TdstSettings

    def fit(self) -> TdstFit:
        return self._fit(self.observed.matrix, max_evaluations=self.options.max_evaluations)

    def refits(self, replicates: Floats, start: TdstFit, level: float) -> list[Refit]:
        """Replicates in order, until a budget of steps is spent: never of time, so runs agree."""
        budget = _STEPS_PER_REPLICATE * len(replicates) * min(1, 7 / len(start.model.scale))
        fits: list[Refit] = []
        for refit in self._each(replicates, start):
            fits.append(refit)
            budget -= refit.evaluations
            if budget <= 0 and len(fits) >= fewest_replicates(level):
                break
        return fits

    def _each(self, replicates: Floats, start: TdstFit) -> Iterator[Refit]:
        for first in range(0, len(replicates), _BATCH):
            batch = replicates[first : first + _BATCH]
            quick = refit_each(start, batch, Loss(self.options.loss), _REPLICATE_TOLERANCE)
            for at, values in enumerate(batch):
                if at in quick:
                    yield quick[at]
                    continue
                matrix = replace(self.observed.matrix, values=values)
                fit = self._fit(
                    matrix, start.model, _REPLICATE_TOLERANCE, max_evaluations=_MOST_STEPS
                )
                yield Refit(fit.model, fit.converged, fit.evaluations)

    def _fit(
        self,
        matrix: TransitionMatrix,
        start: TdstModel | None = None,
        tolerance: float = 1e-10,
        *,
        max_evaluations: int,
    ) -> TdstFit:
        return fit_tdst(
            matrix,
            cohort_sizes=self.observed.cohort_sizes,
            interpolated=self.key.method == "tdst_interpolated",
            restricted=self.options.restricted,
            clock=self.options.clock,
            loss=self.options.loss,
            weight_by_cohort=self.options.weight_by_cohort and has_counts(self.observed),
            start=start,
            tolerance=tolerance,
            max_evaluations=max_evaluations,
        )


def _run(inputs: StageInputs, output: StageOutput) -> None:
    for observed in read_observed(inputs):
        replicates = read_replicates(inputs, observed)
        for job in _jobs(observed, inputs.settings):
            with fitting(output, job.key, observed, "converged"):
                _publish(output, job, replicates, inputs.settings)


def _jobs(observed: Observed, settings: Settings) -> Iterator[_Job]:
    options = by_variant(settings.tdst, settings.variants, "tdst")
    variants = [observed.key.variant]
    if observed.key.variant == BASE:
        # A variant that leaves this matrix alone has no matrix of its own, and takes the base one.
        changing = METHOD_OPTIONS[observed.key.method]
        variants += [
            name
            for name, variant in settings.variants.items()
            if name in options and not changing & variant.changes("ratings").keys()
        ]
    methods = ("tdst", "tdst_interpolated") if is_notched(observed.matrix.scale) else ("tdst",)
    for variant in variants:
        for method in methods:
            key = ModelKey(observed.key.segment, method, variant)
            yield _Job(key, observed, options.get(variant, settings.tdst))


def _publish(output: StageOutput, job: _Job, replicates: Floats | None, settings: Settings) -> None:
    key, observed, fit = job.key, job.observed, job.fit()
    horizons, level = settings.outputs.horizons_years, settings.uncertainty.level
    fitted = fit.generator.transition_matrix(observed.matrix.years)
    require_close(observed, fitted, job.options.warn_above_error)
    models = []
    if replicates is not None:
        refits = job.refits(replicates, fit, level)
        models = [refit.model for refit in refits]
        note_fewer_replicates(output, key, len(refits), len(replicates))
        note_unfinished(output, key, refits)
    matrices = [fit.generator.transition_matrix(years) for years in horizons]
    bounds = _bounds(observed, fit, matrices, models, level) if models else None
    add_term_structure(output, key, matrices, bounds=bounds)
    add_generator(output, key, fit.generator)
    _add_parameters(output, key, fit, models, level)
    add_errors(output, key, observed, fitted)
    note_fit(output, key, observed, fit, job.options)


def _bounds(
    observed: Observed,
    fit: TdstFit,
    matrices: Sequence[TransitionMatrix],
    replicates: Sequence[TdstModel],
    level: float,
) -> Bounds:
    horizons = [matrix.years for matrix in matrices]
    batches = exponentials(np.stack([model.generator.values for model in replicates]), horizons)
    # The model speaks for moves that were never seen, unless a rate that leads to them is zero.
    unseen = bool(rates_at_zero(fit, "upgrade") or rates_at_zero(fit, "downgrade"))
    lower, upper = bootstrap_bounds(observed, matrices, batches, level, cover_unseen=unseen)
    if fit.information:
        lowest, highest = information_limits(fit.information, matrices, level)
        lower, upper = np.minimum(lower, lowest), np.maximum(upper, highest)
        for end in (lower, upper):  # a PD's limits rise with the horizon, as it does
            end[:, :, -1] = np.maximum.accumulate(end[:, :, -1], axis=0)
    placeholders = np.flatnonzero(fit.model.downgrades == PASSING_RATE)
    lower[:, placeholders], upper[:, placeholders] = 0.0, 1.0
    return lower, upper


def _add_parameters(
    output: StageOutput, key: ModelKey, fit: TdstFit, replicates: Sequence[TdstModel], level: float
) -> None:
    names, values = list(fit.parameters), np.array(list(fit.parameters.values()))
    errors = fit.std_errors
    rows: dict[str, object] = {
        "name": names,
        "value": values,
        "std_error": [errors.get(name, np.nan) for name in names],
    }
    if replicates:
        named = [model.parameters for model in replicates]
        draws = np.array([[parameters[name] for name in names] for parameters in named])
        lower, upper = percentile_limits(draws, level)
        # At a bound the replicates pile up there too, and say nothing of the true value.
        inside = [name not in fit.at_bound for name in names]
        rows["lower"] = np.where(inside, np.minimum(lower, values), np.nan)
        rows["upper"] = np.where(inside, np.maximum(upper, values), np.nan)
    output.add("model_parameters", rows, **asdict(key))
    fixed = {} if "gamma" in names else {"gamma": fit.model.clock.gamma}
    passing = {name: rate for name, rate in fit.model.parameters.items() if rate == PASSING_RATE}
    others = {**passing, **fixed, "loss": fit.loss}
    rows = {"name": list(others), "value": list(others.values())}
    output.add("model_parameters", rows, **asdict(key))


STAGE = Stage(
    "tdst",
    _run,
    needs=OBSERVED_FRAMES,
    skip_reason=NO_MATRIX,
    uses=REPLICATE_FRAMES,
    settings=("tdst", "variants", "uncertainty", "outputs"),
)
