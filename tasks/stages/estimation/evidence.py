"""Warnings for estimates that the data do not support, shared by histories and supplied tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from migratrix.matrices import ROUNDING, TransitionMatrix
from schemas.settings.variants import BASE
from schemas.tables.quality import Status
from schemas.terms import Terms
from tasks.migration_rows import ModelKey
from tasks.stage import StageOutput


class Evidence(NamedTuple):
    matrix: TransitionMatrix
    empty_grades: tuple[str, ...]

    @property
    def has_a_gap(self) -> bool:
        """Whether an empty grade lies between two that are held."""
        held = [i for i, g in enumerate(self.matrix.scale.grades) if g not in self.empty_grades]
        return bool(held) and held[-1] - held[0] >= len(held)

    @property
    def stuck_grades(self) -> tuple[str, ...]:
        """Those that had issuers, none of whom ever left."""
        stays = zip(self.matrix.scale.grades, self.matrix.values.diagonal(), strict=False)
        return tuple(g for g, stay in stays if stay > 1 - ROUNDING and g not in self.empty_grades)


def note_evidence(
    output: StageOutput,
    models: Mapping[ModelKey, Evidence],
    cure_for_no_default: str,
    cure_for_empty_grades: str,
    terms: Terms,
) -> None:
    """One warning of each kind for a segment, however many of its models it touches."""
    if blind := [
        key for key, seen in models.items() if not seen.matrix.default_probabilities.any()
    ]:
        message = (
            f"No default was observed ({_names(blind)}), so the PDs are not evidence of safety. "
            f"{cure_for_no_default}"
        )
        output.note(blind[0].segment, "no_default", "warning", message, 0)

    empty = {key: seen.empty_grades for key, seen in models.items()}
    message = (
        f"There is no {terms.member} to follow in {{}}. Such a grade is published as never "
        "moving: its PD of zero is a placeholder, not an estimate, and grades that migrate into it "
        "have too low a PD at long horizons. "
    )
    # Of grades beyond the best or worst that is held, the recommended PDs have the warning.
    status: Status = "warning" if any(seen.has_a_gap for seen in models.values()) else "info"
    _note_grades(output, "empty_grades", status, empty, message + cure_for_empty_grades)
    stuck = {key: seen.stuck_grades for key, seen in models.items()}
    message = (
        f"No {terms.member} was seen to leave {{}}. Such a grade has a PD of zero at every "
        "horizon, which is not evidence, and grades that migrate into it have too low a PD at long "
        "horizons. "
    )
    _note_grades(output, "stuck_grades", "warning", stuck, message + cure_for_empty_grades)


def _note_grades(
    output: StageOutput,
    check: str,
    status: Status,
    grades: Mapping[ModelKey, tuple[str, ...]],
    template: str,
) -> None:
    by_grades: dict[tuple[str, ...], list[ModelKey]] = {}
    for key, found in grades.items():
        if found:
            by_grades.setdefault(found, []).append(key)
    if by_grades:
        where = " or ".join(f"{', '.join(g)} ({_names(keys)})" for g, keys in by_grades.items())
        count = len({grade for found in by_grades for grade in found})
        output.note(next(iter(grades)).segment, check, status, template.format(where), count)


def _names(keys: Iterable[ModelKey]) -> str:
    return ", ".join(key.method + f" [{key.variant}]" * (key.variant != BASE) for key in keys)


def note_zero_pds(
    output: StageOutput, key: ModelKey, matrix: TransitionMatrix, empty: Sequence[str]
) -> None:
    """Grades that had issuers and no default. That is usual for the best, not for the worst."""
    pds = zip(matrix.scale.grades, matrix.default_probabilities, strict=True)
    if grades := [grade for grade, pd in pds if pd == 0 and grade not in empty]:
        message = (
            f"No default was seen from {', '.join(grades)}, so the {key.method} PD over "
            f"{matrix.years:g} year(s) is zero there. The true PD is not: use the "
            "recommended one."
        )
        # A segment with no default at all has a warning of its own.
        odd = matrix.scale.grades[-1] in grades and matrix.default_probabilities.any()
        status: Status = "warning" if odd else "info"
        output.note(key.segment, key.check("zero_pd"), status, message, len(grades))
