"""Fitting TDST to an observed transition matrix (Martin, section 2)."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from migratrix.arrays import Floats, read_only
from migratrix.cohort_sizes import checked_cohort_sizes
from migratrix.errors import ModelError
from migratrix.matrices import Generator, TransitionMatrix
from migratrix.tdst.clock import Clock, ClockFamily
from migratrix.tdst.information import Information
from migratrix.tdst.losses import Loss
from migratrix.tdst.model import TdstModel
from migratrix.tdst.objective import Objective
from migratrix.tdst.parametrisation import Parametrisation, passed_grades
from migratrix.tdst.search import Minimum, search

_SMALLEST_START = 1e-3  # the log of a rate nearer zero has too flat a slope to come back from

# With few issuers, a clock that ends at a bound is often a local minimum: these are tried as well.
_OTHER_CLOCKS = (Clock(beta=3.0, gamma=-1.0), Clock(beta=0.005, gamma=0.9))


@dataclass(frozen=True, eq=False)
class TdstFit:
    model: TdstModel
    status: Literal["converged", "not_converged"]
    loss: float
    parameters: dict[str, float]  # the free ones: upgrade_AA, ..., downgrade_AAA, ..., beta, gamma
    residuals: Floats  # observed less fitted, shape (n, n + 1); zero for an empty grade
    at_bound: dict[str, Literal["lower", "upper"]]
    empty_grades: tuple[str, ...]  # their rows are left out of the loss
    evaluations: int
    information: Information | None = field(repr=False)  # needs cohort sizes

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def std_errors(self) -> dict[str, float]:
        """Empty without cohort sizes. A parameter at a bound, or undetermined, is left out."""
        return self.information.parameter_errors() if self.information else {}

    @property
    def generator(self) -> Generator:
        return self.model.generator


def fit_tdst(
    observed: TransitionMatrix,
    *,
    cohort_sizes: ArrayLike | None = None,
    interpolated: bool = False,
    restricted: bool = True,
    clock: ClockFamily | str = ClockFamily.CMY,
    loss: Loss | str = Loss.KULLBACK_LEIBLER,
    weight_by_cohort: bool = False,
    start: TdstModel | None = None,
    tolerance: float = 1e-10,
    max_evaluations: int = 1000,
) -> TdstFit:
    """The TDST model whose matrix over ``observed.years`` is nearest to ``observed``.

    ``cohort_sizes``, shape (n,), marks empty grades with 0 and unknown sizes with NaN. Rows count
    equally unless ``weight_by_cohort``. ``interpolated`` is the 14-parameter form for notched
    scales. ``restricted=False`` adds a jump to default from each grade. ``start`` is a warm start.
    The search ends when the loss changes by less than the fraction ``tolerance``.
    """
    sizes = checked_cohort_sizes(observed, cohort_sizes)
    weights = _row_weights(sizes, by_cohort=weight_by_cohort)
    form = Parametrisation.of(
        observed.scale,
        interpolated=interpolated,
        restricted=restricted,
        family=ClockFamily(clock),
        observed=weights > 0,
        entered=weights @ observed.values[:-1, :-1] > 0,
    )
    objective = Objective(observed, weights, form, Loss(loss), tolerance)

    def search_from(model: TdstModel) -> Minimum:
        return search(objective, form.vector(away_from_zero(model)), max_evaluations)

    if start and set(passed_grades(start)) - set(passed_grades(form.model(form.vector(start)))):
        start = None  # a grade has come into use, and the loss is flat at its passing rate
    initial = start or _guess(observed, weights)
    found = [search_from(initial)]
    if start is None and {"beta", "gamma"} & set(_at_bound(form, found[0].vector)):
        found += [search_from(replace(initial, clock=c)) for c in _OTHER_CLOCKS]
    best = min(found, key=lambda minimum: minimum.loss)
    model = form.model(best.vector)
    errors = observed.values - model.generator.transition_matrix(observed.years).values
    at_bound = _at_bound(form, best.vector)
    free = np.array([name not in at_bound for name in form.names])
    information = Information(form, best.vector, free, observed.years, weights, sizes)
    return TdstFit(
        model=model,
        status="converged" if best.converged else "not_converged",
        loss=best.loss,
        parameters=dict(zip(form.names, form.values(best.vector).tolist(), strict=True)),
        residuals=read_only(errors[:-1] * (weights > 0)[:, None]),
        at_bound=at_bound,
        empty_grades=tuple(np.array(observed.scale.grades)[weights == 0].tolist()),
        evaluations=sum(minimum.evaluations for minimum in found),
        information=None if np.isnan(sizes).any() else information,
    )


def _row_weights(sizes: Floats, *, by_cohort: bool) -> Floats:
    """Zero for an empty grade, and one on average for the others."""
    if not by_cohort:
        return np.where(sizes == 0, 0.0, 1.0)
    if np.isnan(sizes).any():
        raise ModelError("Rows can be weighted by cohort size only where every size is known.")
    weights: Floats = sizes / sizes[sizes > 0].mean()
    return weights


def first_guess(observed: TransitionMatrix) -> TdstModel:
    """Each grade's observed moves up and down, on a clock that reaches every cell."""
    live = observed.values[:-1]
    rate_per_move = 1.5 / observed.years / np.sqrt(np.diag(live).clip(min=0.05))
    up, down = np.tril(live, -1).sum(axis=1), np.triu(live, 1).sum(axis=1)
    clock = Clock(beta=0.1, gamma=0.7)
    return TdstModel(observed.scale, (up * rate_per_move)[1:], down * rate_per_move, clock)


def _guess(observed: TransitionMatrix, weights: Floats) -> TdstModel:
    guess = first_guess(observed)
    last = np.flatnonzero(weights)[-1]  # an empty row below it suggests no rate of its own
    return replace(guess, downgrades=guess.downgrades[np.arange(len(weights)).clip(max=last)])


def away_from_zero(model: TdstModel) -> TdstModel:
    return replace(
        model,
        upgrades=model.upgrades.clip(min=_SMALLEST_START),
        downgrades=model.downgrades.clip(min=_SMALLEST_START),
        jumps=model.chain.jump[:-1].clip(min=_SMALLEST_START / 10),
    )


def _at_bound(form: Parametrisation, vector: Floats) -> dict[str, Literal["lower", "upper"]]:
    lower, upper = form.bounds
    reach = np.where(form.is_logarithm, 0.1, 1e-4)  # the optimiser stays strictly inside
    return {
        name: "lower" if below else "upper"
        for name, below, above in zip(
            form.names, vector < lower + reach, vector > upper - reach, strict=True
        )
        if below or above
    }
