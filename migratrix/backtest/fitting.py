"""Every historical method's matrix or generator, from one history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from migratrix.arrays import Floats
from migratrix.backtest.whole_counts import WholeCounts
from migratrix.embedding import EmbeddingMethod, embed, matrix_root
from migratrix.embedding.batches import embed_each
from migratrix.embedding.generators import ADJUSTMENTS
from migratrix.embedding.logarithm import real_logarithm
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


def counted(cohorts: Cohorts, treatment: Withdrawals | str) -> tuple[TransitionMatrix, Floats]:
    """The cohort matrix, and the issuers behind each row."""
    counts = cohorts.pooled()
    known = counts.values[:, :-1].sum(axis=1)
    sizes = counts.cohort_sizes * (known > 0) if treatment == Withdrawals.UNCHANGED else known
    return counts.without_withdrawals(treatment), sizes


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
        self.cohort = counted(self.cohorts, options.withdrawals)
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
                return matrix_root(observed, options.root_periods).matrix.over(1.0)
            case "tdst" | "tdst_interpolated":
                return self._tdst(method).generator
            case "max_likelihood":
                return self._max_likelihood()
            case _:
                return self._embedded(EmbeddingMethod(method))

    @cached_property
    def _logarithm(self) -> Floats:
        return real_logarithm(self.cohort[0].values)

    def _embedded(self, method: EmbeddingMethod) -> Generator:
        """As ``embed``, with one logarithm for all the methods that adjust it."""
        observed = self.cohort[0]
        if method not in ADJUSTMENTS:
            return embed(observed, method).generator
        rates = ADJUSTMENTS[method](self._logarithm) / observed.years
        return Generator.from_rates(observed.scale, rates)

    def _max_likelihood(self) -> Generator:
        """To the looser tolerance that serves for resamples."""
        observed, sizes = self.cohort
        rates = embed_each(observed.values[None], EmbeddingMethod.MAX_LIKELIHOOD, sizes)
        if not len(rates):
            raise ModelError("Maximum likelihood did not converge.")
        return Generator(observed.scale, rates[0] / observed.years)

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
