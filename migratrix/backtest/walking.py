"""The walk forward: fit on what was known, forecast one step, and move on."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from migratrix.arrays import Floats, Ints
from migratrix.backtest.experience import Experience
from migratrix.backtest.fitting import FitOptions, Starts, Training, methods_on, years_observed
from migratrix.backtest.outcomes import SCORED_YEARS, Outcomes
from migratrix.backtest.repairs import Source, one_period
from migratrix.backtest.results import FLOOR, Backtest, floored, total_log_loss
from migratrix.backtest.shrinkage import PRIOR_ISSUERS, USUAL_PRIOR_ISSUERS, shrunk_rows
from migratrix.backtest.whole_counts import WholeCounts
from migratrix.errors import ModelError
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import Withdrawals
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import month_numbers, to_date

_FEWEST_ISSUERS = 20  # for a cohort to count towards training
_LONGEST = round(SCORED_YEARS[-1])
_MOST_FITS = 30  # where the step is under a year
# Nats against a weight, times its squared doublings from the usual one: this steadies the choice.
_RELUCTANCE = 0.25 * np.log2(PRIOR_ISSUERS / USUAL_PRIOR_ISSUERS) ** 2


@dataclass(frozen=True, eq=False)
class PastFit:
    """Every method on one cohort date. It forecasts ``cohorts``, which open on or after it."""

    day: date
    cohorts: Ints
    sources: dict[str, Source]
    experience: Experience
    years_observed: float
    known: Outcomes  # only those complete by the day may be used


@dataclass(frozen=True, eq=False)
class Walk:
    backtest: Backtest
    fits: tuple[PastFit, ...]
    outcomes: Outcomes  # of every cohort, as known today


def walk_forward(
    history: RatingHistory,
    *,
    methods: Iterable[str] | None = None,
    options: FitOptions | None = None,
    min_training_years: int = 5,
    max_scored_years: int = 30,
    floor: float = FLOOR,
) -> Backtest:
    """Each cohort against the matrices fitted to the records known when it opened.

    Where a method has no answer, the cohort matrix stands in for it. ``shrunk`` takes the weight
    that would have forecast the earlier cohorts best. ``min_training_years`` counts cohorts, at
    any step. Only the latest ``max_scored_years`` are scored.
    """
    options = options or FitOptions()
    return walk(history, methods, options, min_training_years, max_scored_years, floor).backtest


def walk(
    history: RatingHistory,
    methods: Iterable[str] | None,
    options: FitOptions,
    min_training: int,
    max_scored_years: int,
    floor: float,
) -> Walk:
    """``walk_forward``, with the fits behind it."""
    known = methods_on(history.scale, options.months)
    wanted = set(known if methods is None else methods)
    if not wanted or wanted - set(known):
        raise ModelError(f"On this scale, the methods to choose from are {', '.join(known)}.")
    if not 0 < floor < 0.01:
        raise ModelError(f"The floor for probabilities must lie between 0 and 0.01, not {floor}.")
    names = tuple(name for name in known if name in wanted)
    fitted = (wanted | {"tdst"}) - {"shrunk"} if "shrunk" in wanted else wanted

    cohorts = Cohorts.of(history, options.anchor, options.months)
    treatment = Withdrawals(options.withdrawals)
    outcomes = Outcomes.of(cohorts, treatment)
    scored = _scored(outcomes.issuers.sum(axis=1), min_training)
    scored = scored[-max(max_scored_years, 1) * 12 // options.months :]
    starts: Starts = {}
    tried: list[tuple[Ints, Floats]] = []  # cohorts, and shrunk's forecast of them at each weight
    fits, forecasts, substituted, unfinished = [], [], [], 0
    # Unless records came late, or the window moves, each past is a prefix of what is counted once.
    once = history.known_day is None and not options.window_years
    whole = WholeCounts(cohorts, options.anchor, _LONGEST) if once else None
    for group, past in _known_cohorts(cohorts, scored, min_training, once):
        training = Training(past, options, starts, whole)
        observed, sizes = training.cohort
        seen = outcomes if history.known_day is None else Outcomes.of(past, treatment)
        sources: dict[str, Source] = {"cohort": observed}
        for method in sorted(fitted):
            with suppress(ModelError):
                sources[method] = training.source(method)
        rows = {name: one_period(s, observed.years).values[:-1] for name, s in sources.items()}
        if "tdst" in rows:
            candidates = shrunk_rows(rows["cohort"], rows["tdst"], sizes, PRIOR_ISSUERS)
            rows["shrunk"] = candidates[_best_weight(tried, seen)]
            sources["shrunk"] = replace(observed, values=rows["shrunk"])
            tried.append((group, floored(candidates, floor)))
        unfinished += len(training.unfinished)
        forecasts += [[rows.get(name, rows["cohort"]) for name in names]] * len(group)
        substituted += [[name not in rows for name in names]] * len(group)
        life = whole.life(len(past)) if whole else None
        experience = Experience.of(
            training.cohorts, observed, sizes, years=_LONGEST, early=False, life=life
        )
        years = years_observed(training.cohorts)
        fits.append(PastFit(to_date(past.days[-1]), group, sources, experience, years, seen))
    if not fits:
        raise ModelError(
            f"By their known_at, too few ratings were known on any cohort date to train on "
            f"{min_training} cohorts. Leave that column out if it only says when the file was made."
        )
    scored = np.concatenate([fit.cohorts for fit in fits])
    backtest = Backtest(
        scale=history.scale,
        methods=names,
        cohort_ends=tuple(map(to_date, cohorts.days[scored + 1])),
        forecasts=floored(np.array(forecasts), floor),
        outcomes=outcomes.counts[scored],
        substituted=np.array(substituted),
        prior_issuers=float(PRIOR_ISSUERS[_best_weight(tried, outcomes)]),
        unfinished_fits=unfinished,
    )
    return Walk(backtest, tuple(fits), outcomes)


def _best_weight(tried: list[tuple[Ints, Floats]], seen: Outcomes) -> int:
    losses = (total_log_loss(seen.counts[group].sum(axis=0), rows) for group, rows in tried)
    return int(sum(losses, _RELUCTANCE).argmin())


def _known_cohorts(
    cohorts: Cohorts, scored: Ints, min_training: int, once: bool
) -> Iterator[tuple[Ints, Cohorts]]:
    """The cohorts that share a fit, and the earlier ones as known when the first of them opened."""
    per_year = 12 // cohorts.months
    strides = (s for s in range(1, per_year) if not per_year % s and s * _MOST_FITS >= len(scored))
    due = (month_numbers(cohorts.days[scored]) + 1) // cohorts.months % next(strides, per_year) == 0
    due |= np.diff(scored, prepend=-2) > 1
    for group in np.split(scored, np.flatnonzero(due)[1:]):
        past = cohorts.first(group[0])
        if not once:
            known = cohorts.history.known_on(to_date(past.days[-1]))
            late = known.known_day is not None
            past = Cohorts(known, past.months, past.days) if late else replace(past, history=known)
        if (past.by_period().sum(axis=(1, 2)) >= _FEWEST_ISSUERS).sum() >= min_training:
            yield group, past


def _scored(sizes: Floats, min_training: int) -> Ints:
    trained = np.cumsum(sizes >= _FEWEST_ISSUERS)
    scored = 1 + np.flatnonzero(
        (trained[:-1] >= max(min_training, 1)) & (sizes[1:] * sizes[:-1] > 0)
    )
    if not len(scored):
        raise ModelError(
            f"A backtest needs {min_training} cohorts of {_FEWEST_ISSUERS} issuers to "
            f"train on, and a later one to score. The history has {trained[-1]} such cohorts."
        )
    return scored
