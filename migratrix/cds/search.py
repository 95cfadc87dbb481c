"""Least-squares fits of a smooth model to par spreads: a scan for starts, then descent."""

from functools import cached_property, lru_cache, partial
from itertools import combinations, combinations_with_replacement

import numpy as np

from migratrix.arrays import Bools, Floats, Ints, read_only
from migratrix.cds.blocks import cached_blocks
from migratrix.cds.families import CIR, CONSTANT, GAMMA_OU, JUMP_CIR, Family, as_jump_cir
from migratrix.cds.least_squares import Minimum, minimise
from migratrix.cds.legs import Legs

_TOLERANCE_BP = 1e-5
_SAME_BP = 1e-4
# A start is followed if its RMSE is within this factor of the best start's.
_PROMISING = 2
_FAINT = 0.003  # the weight of the reference curve in choosing starts, beside the quotes
_FAINT_YEARS = (0.1, 0.5, 2, 8, 25)


class Search:
    """``spreads`` is (curves, tenors), NaN where unquoted.

    ``reference`` is survival at the legs' times on a curve near the quotes. Around it spreads are
    almost linear in the loads, so the best loads for a trial shape take one linear solve.
    """

    def __init__(self, legs: Legs, spreads: Floats, recovery: Floats, reference: Floats) -> None:
        quoted = ~np.isnan(spreads)
        self._legs, self._recovery, self._loss = legs, recovery, 1 - recovery[:, None]
        self._reference = np.ascontiguousarray(reference)
        self._spreads = np.where(quoted, spreads, 0)
        # With these weights the norm of the residuals is the RMSE in basis points.
        self._weights = 1e4 * quoted / np.sqrt(quoted.sum(axis=1, keepdims=True))
        self._leg_weights = np.hstack([legs.protection_weights, legs.annuity_weights])
        self._best: dict[Family, Minimum] = {}

    def best(self, family: Family) -> Minimum:
        """Never worse than a model that the family contains."""
        if family not in self._best:
            given: tuple[Floats, ...] = ()
            if family is JUMP_CIR:
                given = as_jump_cir(self.best(CIR).points, self.best(GAMMA_OU).points)
            scanned, promising = self._scan(family)
            starts = np.concatenate([*(each[:, None] for each in given), scanned], axis=1)
            tried = np.hstack([np.ones((len(starts), len(given)), dtype=bool), promising])
            found = self._descend(family, starts, tried)
            self._best[family] = found if family is CONSTANT else self._or_flat(family, found)
        return self._best[family]

    def _or_flat(self, family: Family, found: Minimum) -> Minimum:
        """Starts again from the constant hazard where that fits better: the scan can mislead."""
        flat = self.best(CONSTANT)
        worse = np.sqrt(found.costs) > np.sqrt(flat.costs) + _SAME_BP
        if not worse.any():
            return found
        starts = np.tile(family.lower, (len(worse), 1))
        starts[:, 0] = flat.points[:, 0]
        found.put(worse, self._descend(family, starts[:, None], worse[:, None]))
        return found

    def _descend(self, family: Family, starts: Floats, tried: Bools) -> Minimum:
        """One result for each curve that has a start to try."""
        curves, starts = np.nonzero(tried)[0], starts[tried]
        scales, loads = np.ones_like(starts), len(family.loads)
        scales[:, :loads] = starts[:, :loads].sum(axis=1, keepdims=True) + 1e-3
        found = minimise(
            partial(self._linearise, family),
            starts,
            bounds=(family.lower, family.upper),
            scales=scales,
            problems=curves,
            tolerance=_TOLERANCE_BP,
        )
        # Of fits that are as good as each other take the first, so that rounding cannot choose.
        errors = np.full(tried.shape, np.inf)
        errors[tried] = np.sqrt(found.costs)
        good = np.flatnonzero((errors <= errors.min(axis=1)[:, None] + _SAME_BP)[tried])
        best = good[np.diff(curves[good], prepend=-1) > 0]
        return Minimum(found.points[best], found.costs[best], found.converged[best])

    def _linearise(self, family: Family, points: Floats, curves: Ints) -> Floats:
        legs, tenors = self._legs, self._spreads.shape[1]
        priced = np.empty((len(points), points.shape[1] + 1, 2 * tenors))
        for block in cached_blocks(len(points), 2 * len(legs.times)):
            exponent, jacobian = family.exponent(points[block], legs.times)
            defaulted = np.empty((len(jacobian) + 1, *exponent.shape))  # after its derivatives
            np.negative(np.expm1(-exponent), out=defaulted[-1])
            np.multiply(jacobian, 1 - defaulted[-1], out=defaulted[:-1])
            np.matmul(defaulted.swapaxes(0, 1), self._leg_weights, out=priced[block])
        protection, annuities = priced[..., :tenors], priced[..., tenors:]
        loss, weights = self._loss[curves], self._weights[curves]
        annuity = annuities[:, -1] + legs.riskless_annuity
        ratio = protection[:, -1] / annuity
        rows: Floats = protection - ratio[:, None] * annuities
        rows *= (weights * loss / annuity)[:, None]
        rows[:, -1] = (loss * ratio - self._spreads[curves]) * weights
        return rows

    @cached_property
    def _linear_model(self) -> tuple[Floats, Floats]:
        """Residuals ≈ sensitivity @ (-ln survival) - target.

        After the quotes come a few faint residuals against the reference curve itself. Where the
        quotes are too few to choose a start, they choose the one most like it.
        """
        times, survival = self._legs.times, np.maximum(self._reference, 1e-300)
        exponent, weights = -np.log(survival), self._weights
        gradient = self._legs.par_spread_gradient(survival, self._recovery)
        quoted = -gradient * survival[:, None] * weights[..., None]
        chosen = np.searchsorted(times[:-1], _FAINT_YEARS)
        faint = 1e4 * _FAINT / times * (chosen[:, None] == np.arange(len(times)))  # mean hazards
        sensitivity = np.concatenate([quoted, faint * survival[:, None]], axis=1).copy()
        missed = self._spreads - self._legs.par_spreads(survival, self._recovery)
        target = np.vecdot(sensitivity, exponent[:, None])
        target[:, : weights.shape[1]] += missed * weights
        return sensitivity, target

    def _scan(self, family: Family) -> tuple[Floats, Bools]:
        """The best trial of each group, with its loads, and whether it is worth following."""
        groups, each, unknowns = family.trials.shape
        trials, count = family.trials.reshape(-1, unknowns), len(family.loads)
        terms = _trial_terms(family, self._legs.times.tobytes())
        errors = np.empty((len(self._spreads), groups))
        starts = np.empty((*errors.shape, unknowns))
        for block in cached_blocks(len(starts), len(trials)):
            with np.errstate(all="ignore"):  # degenerate trials lose to the rest
                sensitivity, target = (values[block] for values in self._linear_model)
                loads, gains = _non_negative_fit([sensitivity @ term for term in terms], target)
                costs = np.maximum(np.vecdot(target, target)[:, None] - gains, 0)
            best = costs.reshape(-1, groups, each).argmin(axis=2) + each * np.arange(groups)
            chosen = np.arange(len(best))[:, None], best
            starts[block], errors[block] = trials[best], np.sqrt(costs[chosen])
            starts[block, :, :count] = loads[chosen]
        return starts, ~(errors > _PROMISING * errors.min(axis=1, keepdims=True) + _SAME_BP)


@lru_cache(maxsize=16)
def _trial_terms(family: Family, times: bytes) -> Floats:
    """Of shape (loads, times, trials). The small grid is the same on every day of a backfill."""
    trials = family.trials.reshape(-1, len(family.parameters))
    _, jacobian = family.exponent(trials, np.frombuffer(times))
    return read_only(jacobian[: len(family.loads)].mT.copy())


def _non_negative_fit(columns: list[Floats], target: Floats) -> tuple[Floats, Floats]:
    """Loads (curves, trials, loads) and the fall in the sum of squares that they bring.

    Columns are (curves, tenors, trials). They are so few that every subset can be tried.
    """
    count = len(columns)
    gram = {
        (i, j): np.einsum("ckt,ckt->ct", columns[i], columns[j])
        for i, j in combinations_with_replacement(range(count), 2)
    }
    moments = [(target[:, None] @ column)[:, 0] for column in columns]
    loads, gains = np.zeros((count, *moments[0].shape)), np.zeros(moments[0].shape)
    for size in range(1, count + 1):
        for subset in combinations(range(count), size):
            solution, gain = _least_squares(gram, moments, subset)
            better = (solution.min(axis=0) >= 0) & (gain > gains * (1 + 1e-9))
            loads, gains = np.where(better, solution, loads), np.where(better, gain, gains)
    return loads.transpose(1, 2, 0), gains


def _least_squares(
    gram: dict[tuple[int, int], Floats], moments: list[Floats], subset: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Gaussian elimination on an upper triangle whose entries are arrays. NaN where singular."""
    left, right = dict(gram), list(moments)
    for i, j in combinations(subset, 2):
        factor = left[i, j] / left[i, i]
        right[j] = right[j] - factor * right[i]
        for k in subset[subset.index(j) :]:
            left[j, k] = left[j, k] - factor * left[i, k]
        left[j, j] = np.where(left[j, j] > 1e-9 * gram[j, j], left[j, j], np.nan)
    solution, gain = np.zeros((len(moments), *moments[0].shape)), np.zeros(moments[0].shape)
    for i in reversed(subset):
        for j in subset[subset.index(i) + 1 :]:
            right[i] = right[i] - left[i, j] * solution[j]
        solution[i] = right[i] / left[i, i]
        gain += solution[i] * moments[i]
    return solution, gain
