"""The chain in business time: one grade up, one grade down, or a jump to default."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from migratrix.arrays import Floats, Ints

Numbers = NDArray[np.inexact[Any]]  # real or complex


@dataclass(frozen=True, eq=False)
class Tridiagonal:
    """Rates by opening grade, each of shape (n,). ``up[0]`` is 0; ``down[-1]`` leads to default.

    Leading axes make a batch of chains, for all but ``resolvents``.
    """

    up: Floats
    down: Floats
    jump: Floats

    @property
    def exit_rates(self) -> Floats:
        return self.up + self.down + self.jump

    @property
    def default_rates(self) -> Floats:
        rates = self.jump.copy()
        rates[..., -1] += self.down[..., -1]
        return rates

    def moves(self) -> tuple[Ints, Ints, Floats]:
        """Origin, destination and rate of the n - 1 upgrades, n downgrades and n - 1 jumps.

        The jumps are left out where all are zero.
        """
        grades = np.arange(self.down.shape[-1])
        jumping = grades[:-1] if self.jump.any() else grades[:0]
        return (
            np.concatenate([grades[1:], grades, jumping]),
            np.concatenate([grades[:-1], grades + 1, np.full(len(jumping), len(grades))]),
            np.concatenate([self.up[..., 1:], self.down, self.jump[..., jumping]], axis=-1),
        )

    def symmetric_form(self) -> Floats:
        """D⁻¹HD, which has the eigenvalues of H even where D does not exist."""
        grades = np.arange(self.down.shape[-1])
        form: Floats = -self.exit_rates[..., None] * np.eye(len(grades))
        beside = np.sqrt(self.down[..., :-1] * self.up[..., 1:])
        form[..., grades[1:], grades[:-1]] = form[..., grades[:-1], grades[1:]] = beside
        return form

    def resolvents(self, points: Numbers) -> Numbers:
        """The live rows of (z - T)⁻¹ at k points, T being H with its default state: (n, n + 1, k).

        Nothing is subtracted, so for positive z every entry keeps its digits, however small.
        """
        size = len(self.down)
        killed = points + self.jump[:, None]
        # The rate at which a grade is left for good by way of the grades above it, and below it.
        above, below = np.zeros_like(killed), np.zeros_like(killed)
        below[-1] = self.down[-1]
        for i in range(1, size):
            lost = killed[i - 1] + above[i - 1]
            above[i] = self.up[i] * lost / (lost + self.down[i - 1])
            lost = killed[-i] + below[-i]
            below[-i - 1] = self.down[-i - 1] * lost / (lost + self.up[-i])
        descends = self.down[:, None] / (killed + above + self.down[:, None])
        ascends = self.up[:, None] / (killed + below + self.up[:, None])

        rows = np.zeros((size, size + 1, len(points)), dtype=killed.dtype)
        rows[range(size), range(size)] = 1 / (killed + above + below)
        for i in range(1, size):
            rows[i, :i] = ascends[i] * rows[i - 1, :i]
            rows[-i - 1, size - i : size] = descends[-i - 1] * rows[-i, size - i : size]
        rows[:, -1] = self.default_rates @ rows[:, :-1] / points
        return rows
