"""Stage ``embed``: a root and generators for each observed matrix, with their distances from it."""

from dataclasses import dataclass, replace

from migratrix.arrays import Floats
from migratrix.embedding import Distance, EmbeddingMethod, embed, matrix_root
from migratrix.embedding.batches import embed_each, root_of_each
from migratrix.estimation.horizons import exponentials, powers
from migratrix.matrices import TransitionMatrix
from schemas.settings import Settings
from tasks.migration_rows import ModelKey, add_generator, add_term_structure
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.embedding import notes as embed_notes
from tasks.stages.embedding.embedded import (
    NO_MATRIX,
    add_errors,
    bootstrap_bounds,
    enough_replicates,
    fewest_replicates,
    fitting,
    has_counts,
    note_fewer_replicates,
    require_close,
)
from tasks.stages.estimation.observed import OBSERVED_FRAMES, Observed, read_observed
from tasks.stages.estimation.replicates import REPLICATE_FRAMES, read_replicates


@dataclass(frozen=True)
class _Job:
    observed: Observed
    replicates: Floats | None
    settings: Settings


def _run(inputs: StageInputs, output: StageOutput) -> None:
    options = inputs.settings.embedding
    for observed in read_observed(inputs):
        job = _Job(observed, read_replicates(inputs, observed), inputs.settings)
        distances: dict[str, Distance] = {}
        for method in options.methods:
            key = replace(observed.key, method=method)
            if method == "max_likelihood" and not has_counts(observed):
                output.note(key.segment, key.check("fit"), "skipped", embed_notes.NO_COUNTS)
                continue
            with fitting(output, key, observed, "fit"):
                fitted = (_add_root if method == "root" else _add_generator)(output, key, job)
                distances[method] = add_errors(output, key, observed, fitted)
        embed_notes.note_distances(output, observed.key, distances, options.warn_above_error)
        embed_notes.note_empty_grades(output, observed)
        embed_notes.note_embeddability(output, observed)
        if options.test_simulations:
            seed = inputs.settings.uncertainty.seed
            embed_notes.note_likelihood_ratio(output, observed, options.test_simulations, seed)


def _add_generator(output: StageOutput, key: ModelKey, job: _Job) -> TransitionMatrix:
    """Publish the model, and return its matrix over the observed horizon."""
    observed, sizes = job.observed.matrix, job.observed.cohort_sizes
    method, horizons = EmbeddingMethod(key.method), job.settings.outputs.horizons_years
    embedding = embed(observed, method, cohort_sizes=sizes)
    fitted = embedding.generator.transition_matrix(observed.years)
    require_close(job.observed, fitted, job.settings.embedding.warn_above_error)
    matrices = [embedding.generator.transition_matrix(years) for years in horizons]
    bounds, level = None, job.settings.uncertainty.level
    if job.replicates is not None:
        used = _affordable(job.replicates, method, level)
        note_fewer_replicates(output, key, len(used), len(job.replicates))
        rates = embed_each(used, method, sizes) / observed.years
        if enough_replicates(output, key, len(rates), len(used)):
            bounds = bootstrap_bounds(job.observed, matrices, exponentials(rates, horizons), level)
    add_term_structure(output, key, matrices, bounds=bounds)
    add_generator(output, key, embedding.generator)
    embed_notes.note_generator(output, key, embedding)
    return fitted


def _affordable(replicates: Floats, method: EmbeddingMethod, level: float) -> Floats:
    """EM's cost grows fast with the scale, so beyond ten grades it takes a falling share."""
    if method is not EmbeddingMethod.MAX_LIKELIHOOD:
        return replicates
    share = (10 / (replicates.shape[-1] - 1)) ** 2
    return replicates[: max(round(share * len(replicates)), fewest_replicates(level))]


def _add_root(output: StageOutput, key: ModelKey, job: _Job) -> TransitionMatrix:
    observed, horizons = job.observed.matrix, job.settings.outputs.horizons_years
    periods = max(round(job.settings.embedding.root_periods_per_year * observed.years), 1)
    root = matrix_root(observed, periods)
    fitted = root.matrix.over(observed.years)
    require_close(job.observed, fitted, job.settings.embedding.warn_above_error)
    matrices = [root.matrix.over(years) for years in horizons]
    bounds, level = None, job.settings.uncertainty.level
    if job.replicates is not None:
        roots = root_of_each(job.replicates, periods)
        if enough_replicates(output, key, len(roots), len(job.replicates)):
            batches = powers(roots, root.matrix.years, horizons)
            bounds = bootstrap_bounds(job.observed, matrices, batches, level)
    add_term_structure(output, key, matrices, bounds=bounds)
    embed_notes.note_root(output, key, root)
    return fitted


STAGE = Stage(
    "embed",
    _run,
    needs=OBSERVED_FRAMES,
    skip_reason=NO_MATRIX,
    uses=REPLICATE_FRAMES,
    settings=("embedding", "uncertainty", "outputs"),
)
