"""Transition matrices along a path of generators."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Floats
from migratrix.errors import ModelError
from migratrix.exponential import exponential
from migratrix.matrices import ROUNDING, Generator, TransitionMatrix
from migratrix.scales import RatingScale


def ordered_product(generators: Sequence[Generator], years: ArrayLike = 1.0) -> TransitionMatrix:
    """exp(G₁t₁) exp(G₂t₂) ..., earliest first. ``years`` is one length, or one for each.

    This is not exp(ΣGt) unless the generators commute. Reference: Martin (2021), section 3.1.
    """
    scale, rates = stacked(generators)
    lengths = np.asarray(years, dtype=np.float64)
    if lengths.shape not in ((), (len(rates),)) or not (np.isfinite(lengths) & (lengths > 0)).all():
        raise ModelError(f"Give one positive length in years, or {len(rates)}, not {lengths}.")
    lengths = np.broadcast_to(lengths, len(rates))
    steps = exponential(rates * lengths[:, None, None])
    return TransitionMatrix(scale, reduce(np.matmul, steps), float(lengths.sum()))


def products_along_paths(
    parts: Floats, factors: Floats, changes: Floats, years: Floats
) -> tuple[Floats, Floats]:
    """At each horizon, the mean over paths of the ordered product, and each path's PDs.

    The rates are the sum of ``parts``, each times its factor. ``factors`` has shape (periods,
    paths, parts), and a new period begins at each of the times ``changes``.
    """
    apart = np.abs(changes[:, None] - years).min(axis=1) > ROUNDING
    times = np.union1d(years, changes[apart & (changes < years[-1])])
    product, means, pds = np.eye(parts.shape[-1]), [], []
    for start, end in pairwise([0.0, *times]):
        in_force = factors[np.searchsorted(changes, (start + end) / 2)]
        if (in_force == in_force[0]).all():
            in_force = in_force[:1]
        product = product @ _many_exponentials(np.tensordot(in_force * (end - start), parts, 1))
        if end in years:
            means.append(product.mean(axis=0))
            pds.append(product[:, :-1, -1] * np.ones((factors.shape[1], 1)))
    return np.array(means), np.array(pds)


def _many_exponentials(generators: Floats) -> Floats:
    """Of a stack, by uniformisation and squaring. scipy would take the matrices one at a time.

    Every term is non-negative, so nothing cancels, and the terms left out are below 1e-15.
    """
    identity = np.eye(generators.shape[-1])
    exits = -generators.min(axis=(1, 2), keepdims=True)
    squarings = math.ceil(math.log2(max(4 * exits.max(), 1.0)))
    step = (generators + exits * identity) / 2**squarings
    square = step @ step
    powers, cube = np.stack([np.broadcast_to(identity, step.shape), step, square]), square @ step
    weights = 1 / np.cumprod(np.arange(12.0).clip(min=1)).reshape(4, 3)
    total, *blocks = np.tensordot(weights[::-1], powers, axes=1)
    for block in blocks:
        total = total @ cube + block
    total /= total.sum(axis=-1, keepdims=True)
    for _ in range(squarings):
        total = total @ total
    result: Floats = total
    return result


def stacked(generators: Sequence[Generator]) -> tuple[RatingScale, Floats]:
    if len({generator.scale for generator in generators}) != 1:
        raise ModelError("Give at least one generator, and all of them on the same rating scale.")
    return generators[0].scale, np.stack([generator.values for generator in generators])


def ascending_horizons(horizons: ArrayLike) -> Floats:
    years = np.atleast_1d(np.asarray(horizons, dtype=np.float64))
    rising = years.ndim == 1 and len(years) and (np.diff(years, prepend=0.0) > 0).all()
    if not (rising and np.isfinite(years[-1])):
        raise ModelError(f"Horizons must be positive years in ascending order, not {years}.")
    return years


def as_matrices(scale: RatingScale, values: Floats, horizons: Floats) -> list[TransitionMatrix]:
    return [TransitionMatrix(scale, v, t) for v, t in zip(values, horizons.tolist(), strict=True)]
