"""Every historical method's matrix or generator, from one history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from migratrix.arrays import Floats
from migratrix.backtest.whole_counts import WholeCounts
from migratrix.cohort_sizes import followed
from migratrix.embedding import EmbeddingMethod
from migratrix.embedding.batches import embed_each, root_of_each
from migratrix.errors import ModelError
from migratrix.estimation import aalen_johansen_matrix, hazard_generator
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import Generator, TransitionMatrix, Withdrawals
from migratrix.ratings.calendar import CohortAnchor, to_date
from migratrix.scales import RatingScale
from migratrix.tdst import TdstModel, fit_tdst
from migratrix.tdst.parametrisation import is_notched

EMBEDDINGS = ("root", *(method.value for method in EmbeddingMethod))
METHODS = ("cohort", "hazard", "aalen_johansen", *EMBEDDINGS, "tdst", "tdst_interpolated", "shrunk")

_TOLERANCE = 1e-6  # what is left of a search is small beside the differences between methods
_STEPS = 60  # of a TDST search in one year; the next year carries on from where it stopped

# By method: last year's model, and the issuer-years at its last fresh search.
Starts = dict[str, tuple[TdstModel, float]]


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """How each method is fitted. ``tdst`` holds keyword arguments of ``fit_tdst``."""

    anchor: CohortAnchor | str = CohortAnchor.YEAR_END
    months: int = 12  # the step of the cohorts
    withdrawals: Withdrawals | str = Withdrawals.PRO_RATA
    window_years: int | None = None
    half_life_years: float | None = None
    root_periods: int = 12
    tdst: Mapping[str, Any] = field(default_factory=dict)


def methods_on(scale: RatingScale, months: int = 12) -> tuple[str, ...]:
    unfit = set() if is_notched(scale) else {"tdst_interpolated"}
    unfit |= set() if months == 12 else {"aalen_johansen", "root"}  # both are yearly
    return tuple(name for name in METHODS if name not in unfit)


def years_observed(cohorts: Cohorts) -> float:
    return int(cohorts.by_period().any(axis=(1, 2)).sum()) * cohorts.months / 12


def _only(answers: Floats, method: str) -> Floats:
    if not len(answers):
        raise ModelError(f"{method} has no answer for this matrix.")
    answer: Floats = answers[0]
    return answer


class Training:
    """Cohorts that end with their history, unless ``whole`` has its counts to cut.

    ``starts`` carries TDST's models from fit to fit.
    """

    def __init__(
        self, known: Cohorts, options: FitOptions, starts: Starts, whole: WholeCounts | None = None
    ) -> None:
        years, history = options.window_years, known.history
        self._history = history.last_years(years) if years else history
        days = known.days[-1 - (years or 0) * 12 // known.months :]
        self.cohorts = Cohorts(self._history, known.months, days) if years else known
        counts, treatment = self.cohorts.pooled(), options.withdrawals
        self.cohort = counts.without_withdrawals(treatment), followed(counts, treatment)
        self._options, self._starts, self._whole = options, starts, whole
        self.unfinished: set[str] = set()  # methods whose search was cut short

    def source(self, method: str) -> Generator | TransitionMatrix:
        """Raises ModelError where the method has no answer."""
        history, options, observed = self._history, self._options, self.cohort[0]
        match method:
            case "cohort":
                return observed
            case "hazard" if self._whole:
                return self._whole.hazard(to_date(self.cohorts.days[-1]), options.half_life_years)
            case "aalen_johansen" if self._whole:
                return self._whole.aalen_johansen(len(self.cohorts))
            case "hazard":
                return hazard_generator(history, half_life_years=options.half_life_years)
            case "aalen_johansen":
                return aalen_johansen_matrix(history, anchor=options.anchor)
            case "root":
                root = _only(root_of_each(observed.values[None], options.root_periods), method)
                years = observed.years / options.root_periods
                return TransitionMatrix(observed.scale, root, years).over(1.0)
            case "tdst" | "tdst_interpolated":
                return self._tdst(method).generator
            case _:  # as for resamples, which is quicker, and has a looser tolerance for EM
                rates = embed_each(observed.values[None], EmbeddingMethod(method), self.cohort[1])
                return Generator(observed.scale, _only(rates, method) / observed.years)

    def _tdst(self, method: str) -> TdstModel:
        observed, sizes = self.cohort
        options = {"tolerance": _TOLERANCE, **self._options.tdst, "cohort_sizes": sizes}
        options["max_evaluations"] = min(options.get("max_evaluations", _STEPS), _STEPS)
        fit = partial(fit_tdst, observed, interpolated=method != "tdst", **options)
        start, searched_at = self._starts.get(method, (None, sizes.sum()))
        found = fit(start=start)
        # A clock that thin early data drove to a bound would stay there. A fresh search is slow,
        # so it waits until the data have doubled.
        if sizes.sum() >= 2 * searched_at and {"beta", "gamma"} & set(found.at_bound):
            found, searched_at = min(found, fit(), key=lambda each: each.loss), sizes.sum()
        self._starts[method] = found.model, searched_at
        if not found.converged:
            self.unfinished.add(method)
        return found.model
