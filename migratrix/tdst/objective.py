"""The least-squares problem behind a TDST fit, with its analytic Jacobian."""

import numpy as np
from scipy.special import expm1

from migratrix.arrays import Floats
from migratrix.matrices import TransitionMatrix
from migratrix.tdst.losses import Loss
from migratrix.tdst.parametrisation import Parametrisation
from migratrix.tdst.spectrum import spectrum_of
from migratrix.tdst.tridiagonal import Numbers


class ModelMatrix:
    """The live rows of the transition matrix at one parameter vector, or at a batch of them."""

    def __init__(
        self, form: Parametrisation, vector: Floats, years: float, allowed_error: float = 0.0
    ) -> None:
        chain, self._exponent = form.parts(vector)
        self.vector = vector.copy()
        self._form, self._years = form, years
        self._spectrum = spectrum_of(chain, allowed_error=allowed_error)
        change = self._spectrum.apply(self._change)
        self.values: Floats = np.eye(*change.shape[-2:]) + change

    def jacobian(self) -> Floats:
        """Shape (parameters, ..., n, n + 1)."""
        return self._form.jacobian(
            self._spectrum.derivatives(self._change), self._spectrum.apply(self._change_in_clock)
        )

    def _change(self, x: Numbers) -> Numbers:
        change: Numbers = expm1(self._years * self._exponent.values(x))
        return change

    def _change_in_clock(self, x: Numbers) -> Numbers:
        slopes: Numbers = self._years * (1 + self._change(x)) * self._exponent.derivatives(x)
        return slopes


class Objective:
    """``tolerance`` is the relative change in the loss that no longer matters."""

    def __init__(
        self,
        observed: TransitionMatrix,
        weights: Floats,
        form: Parametrisation,
        loss: Loss,
        tolerance: float,
    ) -> None:
        self.form, self.tolerance = form, tolerance
        self._observed, self._loss = observed, loss
        self._root_weights = np.sqrt(weights)[:, None]
        self._latest: tuple[ModelMatrix, Floats, Floats] | None = None

    def residuals(self, vector: Floats) -> Floats:
        _, residuals, _ = self._at(vector)
        return (self._root_weights * residuals).ravel()

    def jacobian(self, vector: Floats) -> Floats:
        matrix, _, slopes = self._at(vector)
        return (self._root_weights * slopes * matrix.jacobian()).reshape(len(vector), -1).T

    def _at(self, vector: Floats) -> tuple[ModelMatrix, Floats, Floats]:
        """The optimiser asks for the Jacobian where it has just asked for the residuals."""
        if self._latest is None or not np.array_equal(self._latest[0].vector, vector):
            matrix = ModelMatrix(self.form, vector, self._observed.years, self.tolerance / 100)
            self._latest = (
                matrix,
                *self._loss.residuals(self._observed.values[:-1], matrix.values),
            )
        return self._latest
