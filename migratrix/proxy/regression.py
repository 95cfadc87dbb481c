"""Log spreads as a trend in the rating, plus effects that shrink to zero where names are few."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from migratrix.arrays import Floats, Ints
from migratrix.proxy.cross_section import Cell, CrossSection

_ITERATIONS = 8
_HUBER = 1.0  # residuals beyond this many deviations count linearly
_PRIOR_DEVIATION, _PRIOR_EFFECTS = 0.15, 2.0  # of a block's effects, and what that guess is worth
_TIGHTEST_DEVIATION = 0.01
_UNSHRUNK = 1e-6
_MOST_EFFECTS = 150  # in a block, which bounds the cost whatever the labels are
NORMAL_MAD = 1.4826


@dataclass(frozen=True)
class _Block:
    """One effect for each combination of these fields; times the rating's place if ``tilted``."""

    fields: tuple[str, ...]
    tilted: bool = False

    def keys(self, cells: Sequence[Cell]) -> list[tuple[object, ...]]:
        return list(zip(*([getattr(c, name) for c in cells] for name in self.fields), strict=True))


class ShrunkRegression:
    """The level of a curve, and its shape at each tenor, given its rating and the ``known`` labels.

    Shapes are fitted within curves, so it does not matter which names quote which tenors. The
    design has a row for each cell, not for each name, so its cost does not grow with the market.
    """

    def __init__(self, section: CrossSection, known: Sequence[str]) -> None:
        self._section = section
        main = [_Block((label,), tilted) for label in known for tilted in (False, True)]
        crossed = [_Block((label, "grade")) for label in known]
        crossed += [_Block(tuple(known))] if len(known) > 1 else []
        cells, self._cell = section.cells
        self._columns = {block: _commonest(block, cells, self._cell) for block in main + crossed}
        sizes = [2, len(section.scale) - 1, *map(len, self._columns.values())]
        self._blocks = np.repeat(np.arange(len(sizes)), sizes)
        self._design = self._features(cells)
        self._fit_levels()
        self._fit_shapes(sum(sizes[: 2 + len(main)]))

    def predict(self, cells: Sequence[Cell]) -> Floats:
        """Log spreads, (cells, tenors)."""
        return self._features(cells) @ self._coefficients

    def residuals(self) -> Floats:
        """Enlarged by each curve's leverage, to about what they would be with it left out."""
        reach = ((self._design @ self._inverse_root) ** 2).sum(axis=1)
        leverage = (self._weights * reach[self._cell]).clip(max=0.9)
        fitted = (self._design @ self._coefficients)[self._cell]
        return np.asarray((self._section.logs - fitted) / (1 - leverage)[:, None])

    def _features(self, cells: Sequence[Cell]) -> Floats:
        grades, size = np.array([cell.grade for cell in cells]), len(self._section.scale)
        place = (grades - (size - 1) / 2) / (size / 4)
        # Shrinking the steps between grades makes an unquoted grade follow its neighbours.
        parts = [np.ones(len(cells)), place, grades[:, None] > np.arange(size - 1)]
        for block, columns in self._columns.items():
            chosen = np.array([columns.get(key, -1) for key in block.keys(cells)])
            dummies = chosen[:, None] == np.arange(len(columns))
            parts.append(dummies * place[:, None] if block.tilted else dummies)
        return np.column_stack(parts)

    def _normal_equations(
        self, design: Floats, weights: Floats, values: Floats, penalties: Floats
    ) -> tuple[Floats, Floats]:
        rooted = design * np.sqrt(np.bincount(self._cell, weights))[:, None]
        totals = np.bincount(self._cell, weights * values)
        return rooted.T @ rooted + np.diag(penalties), design.T @ totals

    def _fit_levels(self) -> None:
        """Huber's weights, with each block's variance by the fixed point of its evidence."""
        section, design, blocks = self._section, self._design, self._blocks
        weights, deviation = section.weights, 0.5
        variances = np.full(blocks.max() + 1, _PRIOR_DEVIATION**2)
        for _ in range(_ITERATIONS):
            penalties = np.where(blocks == 0, _UNSHRUNK, deviation**2 / variances[blocks])
            matrix, totals = self._normal_equations(design, weights, section.levels, penalties)
            root, _ = dtrtri(cholesky(matrix))  # the inverse is root @ root.T
            effects = root @ (totals @ root)
            self._weights, self._penalties = weights, penalties
            self._inverse_root, self._effects = root, effects
            learnt = 1 - penalties * np.vecdot(root, root)
            misses = np.abs(section.levels - (design @ effects)[self._cell])
            freedom = max(1 - learnt.sum() / section.weights.sum(), 0.25)
            deviation = max(NORMAL_MAD * np.median(misses) / np.sqrt(freedom), _TIGHTEST_DEVIATION)
            weights = section.weights / np.maximum(misses / (_HUBER * deviation), 1)
            squares = np.bincount(blocks, effects**2) + _PRIOR_EFFECTS * _PRIOR_DEVIATION**2
            variances = squares / (np.bincount(blocks, learnt) + _PRIOR_EFFECTS)

    def _fit_shapes(self, columns: int) -> None:
        """From the main effects alone, with the weights and shrinkage of the levels."""
        section, design = self._section, self._design[:, :columns]
        shapes = np.nan_to_num(section.logs - section.levels[:, None])
        self._coefficients: Floats = np.tile(self._effects[:, None], len(section.tenors))
        penalties = self._penalties[:columns].copy()
        penalties[1] = 1.0  # a tenor quoted in one grade only says nothing of the trend
        for tenor, quoted in enumerate(section.quoted.T):
            self._coefficients[:columns, tenor] += np.linalg.solve(
                *self._normal_equations(design, self._weights * quoted, shapes[:, tenor], penalties)
            )


def _commonest(
    block: _Block, cells: Sequence[Cell], cell_of: Ints
) -> dict[tuple[object, ...], int]:
    """A column for each combination that has no empty label."""
    counts: Counter[tuple[object, ...]] = Counter()
    for key, curves in zip(block.keys(cells), np.bincount(cell_of).tolist(), strict=True):
        if "" not in key:
            counts[key] += curves
    return {key: column for column, (key, _) in enumerate(counts.most_common(_MOST_EFFECTS))}
