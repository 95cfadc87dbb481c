"""Refits of many matrices at once, for the bootstrap.

Most need only a few full Gauss-Newton steps, the very steps that ``search`` takes. One at a time,
nearly all their cost is overhead. A refit that needs anything more is left to ``search``.
"""

from typing import NamedTuple

import numpy as np

from migratrix.arrays import Bools, Floats
from migratrix.tdst.fitting import TdstFit, away_from_zero
from migratrix.tdst.information import Information
from migratrix.tdst.losses import Loss
from migratrix.tdst.model import TdstModel
from migratrix.tdst.objective import ModelMatrix
from migratrix.tdst.search import GAUSS_NEWTON_STEPS
from migratrix.tdst.spectrum import is_well_scaled

_FLATTEST = 1e-10  # a direction with less of the largest curvature gives no dependable step


class Refit(NamedTuple):
    model: TdstModel
    converged: bool
    evaluations: int


def refit_each(fit: TdstFit, matrices: Floats, loss: Loss, tolerance: float) -> dict[int, Refit]:
    """By position in ``matrices``, (samples, n + 1, n + 1), those that converge from ``fit``."""
    if (known := fit.information) is None or fit.empty_grades:
        return {}  # with an empty grade, a sample may need a form of its own
    lower, upper = known.form.bounds
    samples = np.arange(len(matrices))
    x = np.tile(known.form.vector(away_from_zero(fit.model)), (len(samples), 1))
    if not _is_plain(known, x[:1]).all():
        return {}
    cost, slope, curvature = _expansion(known, loss, matrices, x[:1])
    radius = np.linalg.norm(x / np.where(slope < 0, upper - x, x - lower) ** 0.5, axis=1)
    found = {}
    for evaluations in range(2, GAUSS_NEWTON_STEPS + 1):
        # Coleman and Li's scaling: a step is damped by how near it is to the bound ahead.
        room = np.where(slope < 0, upper - x, x - lower)
        damping = (np.abs(slope) / room)[..., None] * np.eye(x.shape[1])
        bends, axes = np.linalg.eigh(curvature + damping)
        determined = bends[:, 0] > _FLATTEST * bends[:, -1]
        along = (slope[:, None] @ axes)[:, 0] / np.where(determined[:, None], bends, 1.0)
        step = -(axes @ along[..., None])[..., 0]
        length, promised = np.linalg.norm(step / room**0.5, axis=1), -(slope * step).sum(axis=1) / 2
        x = x + step
        going = determined & (length < 0.95 * radius) & (promised > 0)
        going[going] = _is_plain(known, x[going])
        if not going.any():
            break
        samples, x, before, promised, radius = (
            each[going] for each in (samples, x, cost, promised, radius)
        )
        cost, slope, curvature = _expansion(known, loss, matrices[samples], x)
        trusted = before - cost > 0.25 * promised
        done = trusted & (before - cost < tolerance * before)
        for at in np.flatnonzero(done):
            found[int(samples[at])] = Refit(known.form.model(x[at]), True, evaluations)
        samples, x, cost, slope, curvature, radius = (
            each[trusted & ~done] for each in (samples, x, cost, slope, curvature, radius)
        )
    return found


def _is_plain(known: Information, vectors: Floats) -> Bools:
    """Strictly inside the bounds, and safe for the eigenvectors."""
    lower, upper = known.form.bounds
    plain: Bools = np.minimum(vectors - lower, upper - vectors).min(axis=1) > 1e-6
    plain[plain] = is_well_scaled(known.form.parts(vectors[plain])[0])
    return plain


def _expansion(
    known: Information, loss: Loss, matrices: Floats, vectors: Floats
) -> tuple[Floats, Floats, Floats]:
    """Half of each loss, its gradient, and Gauss-Newton's curvature."""
    model, root_weights = (
        ModelMatrix(known.form, vectors, known.years),
        known.weights[:, None] ** 0.5,
    )
    residuals, slopes = (root_weights * x for x in loss.residuals(matrices[:, :-1], model.values))
    residuals = residuals.reshape(len(matrices), -1)
    jacobian = (slopes * model.jacobian()).reshape(-1, *residuals.shape).swapaxes(0, 1)
    gradient = (jacobian @ residuals[..., None])[..., 0]
    return (residuals**2).sum(axis=1) / 2, gradient, jacobian @ jacobian.mT
