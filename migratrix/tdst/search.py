"""Minimising the objective: Gauss-Newton first, then quasi-Newton if that has not finished."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, least_squares, minimize

from migratrix.arrays import Floats
from migratrix.tdst.objective import Objective

# Enough for a well-populated matrix. With few issuers the residuals stay large, Gauss-Newton's
# curvature is wrong, and it would creep on for hundreds of steps.
GAUSS_NEWTON_STEPS = 12


@dataclass(frozen=True)
class Minimum:
    vector: Floats
    loss: float
    converged: bool
    evaluations: int


def search(objective: Objective, start: Floats, max_evaluations: int) -> Minimum:
    found = least_squares(
        objective.residuals,
        start,
        objective.jacobian,
        bounds=objective.form.bounds,
        ftol=objective.tolerance,
        xtol=1e-10,
        gtol=1e-12,
        max_nfev=min(GAUSS_NEWTON_STEPS, max_evaluations),
    )
    first = Minimum(found.x, 2 * float(found.cost), bool(found.success), found.nfev)
    if first.converged or first.evaluations >= max_evaluations:
        return first
    return _quasi_newton(objective, first, max_evaluations - first.evaluations)


def _quasi_newton(objective: Objective, first: Minimum, steps: int) -> Minimum:
    # In these units the Hessian's diagonal is near one, which is where BFGS starts.
    units = np.sqrt(2 * (objective.jacobian(first.vector) ** 2).sum(axis=0) + 1e-8)
    lower, upper = objective.form.bounds

    def loss(scaled: Floats) -> float:
        return float((objective.residuals(scaled / units) ** 2).sum())

    def gradient(scaled: Floats) -> Floats:
        vector = scaled / units
        slopes: Floats = 2 * objective.residuals(vector) @ objective.jacobian(vector) / units
        return slopes

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by rounding
        found = minimize(
            loss,
            first.vector * units,
            jac=gradient,
            method="SLSQP",
            bounds=Bounds(lower * units, upper * units),
            options={"maxiter": steps, "ftol": objective.tolerance * max(first.loss, 1e-4) / 10},
        )
    evaluations = first.evaluations + found.nfev
    if not found.fun <= first.loss:
        return Minimum(first.vector, first.loss, bool(found.success), evaluations)
    return Minimum(found.x / units, float(found.fun), bool(found.success), evaluations)
