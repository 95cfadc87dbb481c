"""The matrix exponential."""

from math import comb, perm

import numpy as np
from scipy.linalg import expm

from migratrix.arrays import Floats

_FEWEST_IN_A_BATCH = 8
# Higham (2005): up to this norm, the Padé approximant of degree 13 is exact to rounding.
_LARGEST_NORM = 5.37
_PADE = np.array([comb(13, k) / perm(26, k) for k in range(14)])


def exponential(matrices: Floats) -> Floats:
    """``scipy.linalg.expm`` of shape (..., m, m), kept off its shortcut for triangular matrices.

    That shortcut divides by differences of the diagonal, and is wrong in the third digit for a
    generator with no upgrades whose exit rates differ by rounding. A separate block that is not
    triangular prevents it.
    """
    size = matrices.shape[-1]
    if matrices.size >= _FEWEST_IN_A_BATCH * size**2 and np.isfinite(matrices).all():
        return _all_at_once(matrices.reshape(-1, size, size)).reshape(matrices.shape)
    padded = np.zeros((*matrices.shape[:-2], size + 2, size + 2))
    padded[..., :size, :size] = matrices
    padded[..., -1, -2] = padded[..., -2, -1] = 1e-9
    result: Floats = expm(padded)[..., :size, :size]
    return result


def _all_at_once(matrices: Floats) -> Floats:
    """By scaling and squaring too. scipy loops over a batch, and the loop is most of its cost."""
    norms = np.abs(matrices).sum(axis=1).max(axis=1)
    squarings = np.ceil(np.log2(norms.clip(min=_LARGEST_NORM) / _LARGEST_NORM))
    scaled = matrices / 2 ** squarings[:, None, None]
    powers = np.empty((4, *matrices.shape))  # 0, 2, 4 and 6
    powers[0], powers[1] = np.eye(matrices.shape[-1]), scaled @ scaled
    powers[2] = powers[1] @ powers[1]
    powers[3] = powers[2] @ powers[1]
    even, odd = (
        np.tensordot(terms[:4], powers, 1) + powers[3] @ np.tensordot(terms[4:], powers[1:], 1)
        for terms in (_PADE[::2], _PADE[1::2])
    )
    odd = scaled @ odd
    result: Floats = np.linalg.solve(even - odd, even + odd)
    for done in range(int(squarings.max())):
        rest = result[squarings > done]
        result[squarings > done] = rest @ rest
    return result
