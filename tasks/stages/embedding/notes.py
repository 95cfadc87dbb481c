"""What the diagnostics say about the embeddings of an observed matrix."""

import re
from collections.abc import Mapping

from migratrix.embedding import (
    Distance,
    Embedding,
    MatrixRoot,
    check_embeddability,
    embeddability_test,
)
from schemas.tables.quality import Status
from tasks.migration_rows import ModelKey
from tasks.stage import StageOutput
from tasks.stages.embedding.embedded import has_counts, model_name
from tasks.stages.estimation.observed import Observed

NO_COUNTS = "A likelihood needs counts or cohort sizes, and this table gives neither."

_SIGNIFICANCE = 0.05


def note_generator(output: StageOutput, key: ModelKey, embedding: Embedding) -> None:
    if embedding.converged:
        output.note(key.segment, key.check("fit"), "ok", "A valid generator was found.")
        return
    message = (
        "The search for the likeliest generator did not converge. Its matrices are valid, but its "
        "fastest rates may have no finite best value, as when every issuer leaves a grade. Merge "
        "such a grade with a neighbour, or use another method."
    )
    output.note(key.segment, key.check("fit"), "warning", message)


def note_root(output: StageOutput, key: ModelKey, root: MatrixRoot) -> None:
    check, mended = key.check("fit"), "The nearest valid matrix is published."
    if root.largest_imaginary:
        message = (
            "The root of the observed matrix is complex, as few issuers keep their grade. "
            f"{mended} Prefer max_likelihood or tdst."
        )
        output.note(key.segment, check, "warning", message, root.largest_imaginary)
    elif root.most_negative:
        message = f"The root has negative entries, down to {root.most_negative:.2g}. {mended}"
        output.note(key.segment, check, "info", message, root.most_negative)
    else:
        output.note(key.segment, check, "ok", "The root is a valid matrix as it stands.")


def note_distances(
    output: StageOutput, key: ModelKey, distances: Mapping[str, Distance], limit: float
) -> None:
    """One warning for all methods: they are far from a matrix for the same reason."""
    if far := {
        name: found.max_error for name, found in distances.items() if found.max_error > limit
    }:
        listed = ", ".join(f"{name} by {100 * error:.1f}" for name, error in far.items())
        message = (
            f"Some methods miss a probability of the {model_name(key)} matrix by many percentage "
            f"points: {listed}. The usual cause is a grade that most issuers leave. Do "
            "not use those methods, or merge that grade with a neighbour."
        )
        output.note(key.segment, key.check("far_embeddings"), "warning", message, max(far.values()))


def far_methods(message: str) -> set[str]:
    """Those that the warning above names. The recommendation passes them over."""
    return set(re.findall(r"(\w+) by \d", message))


def note_empty_grades(output: StageOutput, observed: Observed) -> None:
    sizes = zip(observed.matrix.scale.grades, observed.cohort_sizes, strict=True)
    if empty := [grade for grade, size in sizes if size == 0]:
        message = (
            f"No issuer was observed in {', '.join(empty)}. The root and the generators hold such "
            "a grade still, as their source does, so its PD of zero is a placeholder."
        )
        key = observed.key
        output.note(key.segment, key.check("empty_grades"), "info", message, len(empty))


def note_embeddability(output: StageOutput, observed: Observed) -> None:
    key, found = observed.key, check_embeddability(observed.matrix)
    verdict = {
        True: "The observed matrix has an exact generator.",
        False: f"The observed matrix has no exact generator: {'; '.join(found.obstacles)}.",
        None: "The observed matrix's principal logarithm is not a generator.",
    }[found.embeddable]
    output.note(key.segment, key.check("embeddable"), "ok" if found.embeddable else "info", verdict)
    figures = {
        "series_radius": (
            found.series_radius,
            "The largest |eigenvalue - 1|². Below one, the logarithm's series converges.",
        ),
        "determinant": (found.determinant, "An exact generator needs a positive determinant."),
        "diagonal_product": (
            found.diagonal_product,
            "An exact generator needs a determinant no larger than this product of the diagonal.",
        ),
        "reachable_zeros": (
            len(found.reachable_zeros),
            "Moves never observed that can be made in steps. An exact generator allows none.",
        ),
    }
    for name, (value, meaning) in figures.items():
        output.note(key.segment, key.check(name), "info", meaning, value)


def note_likelihood_ratio(
    output: StageOutput, observed: Observed, simulations: int, seed: int
) -> None:
    segment, check = observed.key.segment, observed.key.check
    if not has_counts(observed):
        output.note(segment, check("embeddability_p_value"), "skipped", NO_COUNTS)
        return
    test = embeddability_test(
        observed.matrix, observed.cohort_sizes, simulations=simulations, seed=seed
    )
    meaning = "Twice the log-likelihood that the best generator gives up against the counts."
    output.note(segment, check("likelihood_ratio"), "info", meaning, test.statistic)
    rejected = test.p_value <= _SIGNIFICANCE
    message = (
        f"Sampling noise {'does not explain' if rejected else 'can explain'} the gap between the "
        f"observed matrix and the best generator (likelihood ratio {test.statistic:.3g}, p = "
        f"{test.p_value:.2g} from {test.simulations} simulations of independent issuers)."
    )
    status: Status = "info" if rejected else "ok"
    output.note(segment, check("embeddability_p_value"), status, message, test.p_value)
