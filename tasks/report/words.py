"""Small turns of phrase that many parts of the report need."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def was(count: int) -> str:
    return "was" if count == 1 else "were"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def curve_name(curve_id: str) -> str:
    """An id has a bar between its parts, even between those that are blank."""
    return " ".join(filter(None, curve_id.split("|")))


def percent(share: float) -> str:
    """To three figures, but never in powers of ten."""
    return f"{100 * share:.4f}%" if 0 < share < 1e-4 else f"{100 * share:.3g}%"
