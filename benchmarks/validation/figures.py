"""A figure to check, and the ways of comparing ours with it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike


class Origin(Enum):
    PRINTED = "Printed in a paper or manual"
    RECOMPUTED = "Recomputed independently"
    TARGET = "Our own targets"


@dataclass(frozen=True)
class Figure:
    origin: Origin
    what: str
    published: str
    ours: str
    tolerance: str
    agrees: bool


@dataclass(frozen=True)
class Check:
    source: str
    figures: Callable[[], Iterator[Figure]]  # its docstring names them when they are skipped
    real_data: bool = False


def equal(
    origin: Origin, what: str, published: str, ours: ArrayLike, within: float | None = None
) -> Figure:
    """``published`` is one or more numbers as printed. By default ours must round to them."""
    printed = [Decimal(number) for number in published.split()]
    places = [-int(number.as_tuple().exponent) for number in printed]
    pairs = list(zip(np.ravel(ours).tolist(), places, strict=True))
    gaps = np.abs(np.ravel(ours) - np.array(printed, dtype=float))
    agrees = gaps <= (0.5 * 10.0 ** -np.array(places) if within is None else within)
    shown = (f"{value:.{place + 1}f}" if place else f"{value:.6g}" for value, place in pairs)
    tolerance = "Rounding" if within is None else f"{within:g}" if within else "Exact"
    return Figure(
        origin, what, ", ".join(published.split()), ", ".join(shown), tolerance, agrees.all()
    )


def table(
    origin: Origin, what: str, published: ArrayLike, ours: ArrayLike, within: float
) -> Figure:
    """For more numbers than a row can show."""
    gap = np.abs(np.asarray(ours) - np.asarray(published)).max()
    tolerance = f"{within:g}" if within else "Exact"
    count = f"{np.size(published):,} values"
    return Figure(origin, what, count, f"Largest gap {gap:.2g}", tolerance, gap <= within)


def no_worse(origin: Origin, what: str, published: str, ours: float) -> Figure:
    """For the error of a fit, which may be smaller than the published one."""
    figure = equal(origin, what, published, ours)
    agrees = figure.agrees or ours < float(published)
    return Figure(origin, what, published, figure.ours, "No larger", agrees)


def target(what: str, ours: float, low: float = -np.inf, high: float = np.inf) -> Figure:
    ends = [
        f"{words} {end:g}"
        for words, end in (("at least", low), ("at most", high))
        if np.isfinite(end)
    ]
    wanted = " and ".join(ends).capitalize() or "No target"
    return Figure(Origin.TARGET, what, wanted, f"{ours:.3g}", "None", bool(low <= ours <= high))
