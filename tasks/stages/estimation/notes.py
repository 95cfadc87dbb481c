"""What the diagnostics say about the estimates from a history."""

import numpy as np

from migratrix.estimation import HazardCounts
from migratrix.estimation.aalen_johansen import Windows
from migratrix.estimation.balances import BalanceCounts
from migratrix.estimation.cohort import Cohorts
from migratrix.matrices import TransitionCounts
from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import month_numbers, to_date
from schemas.settings.ratings import RatingSettings
from schemas.settings.uncertainty import UncertaintySettings
from schemas.tables.quality import Status
from schemas.terms import Terms, terms_of
from tasks.migration_rows import ModelKey
from tasks.stage import StageOutput
from tasks.stages.ratings.steps import ENOUGH_MOVES

_FEW_YEARS = 5
_COARSE_DATES = 4


def note_cohorts(
    output: StageOutput,
    key: ModelKey,
    cohorts: Cohorts,
    options: RatingSettings,
    uncertainty: UncertaintySettings,
) -> None:
    sizes = cohorts.by_period().sum(axis=(1, 2)).astype(int)
    held, end = np.flatnonzero(sizes), cohorts.history.end
    first, last = to_date(cohorts.days[held[0]]), to_date(cohorts.days[held[-1] + 1])
    member, _, step = terms_of(cohorts.scale, cohorts.months / 12)
    message = (
        f"{len(held)} {step}ly cohort(s) from {first} to {last}, with {sizes.sum():,} "
        f"{member}-{step}s."
    )
    if (closing := to_date(cohorts.days[-1])) < end:
        message += f" The part {step} from {closing} to {end} is left out."
    status: Status = "info"
    if len(held) * cohorts.months < 12 * _FEW_YEARS:
        by_year = uncertainty.resample == "year"
        message += (
            f" So few {step}s do not average over a credit cycle: the PDs reflect those {step}s."
        )
        message += by_year * " Resampling them cannot show the cycle: the intervals are too narrow."
        if by_year or not options.window_years:
            status = "warning"
            message += f" Add earlier {step}s, or read the PDs as those of the period."
    output.note(key.segment, key.check("cohorts"), status, message, len(held))


def note_balances(
    output: StageOutput, key: ModelKey, found: BalanceCounts, published: TransitionCounts
) -> None:
    step = terms_of(published.scale, published.years).step
    message = (
        f"balance_weighted weighs each of {found.accounts.sum():,.0f} account-{step}s by its "
        "opening balance; those with a blank are left out. Its intervals are analytic, and rest on "
        f"the {found.effective_accounts.sum():,.0f} equal ones that would be as much evidence."
    )
    output.note(key.segment, key.check("accounts"), "info", message, found.accounts.sum())
    blank = (found.effective_accounts == 0) & (published.cohort_sizes > 0)
    if grades := np.array(published.scale.grades)[blank].tolist():
        message = (
            f"No account in {', '.join(grades)} has a balance, so balance_weighted counts accounts "
            "there. Fill in their balances."
        )
        output.note(key.segment, key.check("no_balance"), "warning", message, len(grades))


def note_exposure(
    output: StageOutput,
    key: ModelKey,
    window: RatingHistory,
    counts: HazardCounts,
    options: RatingSettings,
) -> None:
    years = counts.exposure_years.sum()
    member, grade, step = terms_of(window.scale, options.cohort_months / 12)
    message = f"{years:,.0f} {member}-years at risk from {window.start} to {window.end}"
    if options.half_life_years:
        message += f", weighted with a half-life of {options.half_life_years:g} years"
    output.note(key.segment, key.check("exposure"), "info", f"{message}.", years)
    if options.cohort_months < 12 and np.diff(month_numbers(window.record_days)).all():
        message = (
            f"hazard lets an {member} pass through several {grade}s between two snapshots, so it "
            f"does not give the counted {step} and overstates early defaults. Use cohort for short "
            "horizons; the two draw together over long ones."
        )
        output.note(key.segment, key.check("snapshots"), "info", message)


def note_windows(
    output: StageOutput, key: ModelKey, windows: Windows, longest: int, raised: int
) -> None:
    message = (
        f"Horizons of up to {longest} year(s) pool the windows of that length; a part year is the "
        "start of each window. Longer horizons go on with powers of the one-year matrix."
    )
    output.note(key.segment, key.check("windows"), "info", message, longest)
    if raised:
        message = (
            f"{raised} PD(s) came out below the same grade's PD at a shorter horizon, which has "
            "more windows, and were raised to it."
        )
        output.note(key.segment, key.check("raised_pds"), "info", message, raised)
    if 0 < len(windows.times) <= _COARSE_DATES and windows.move_count >= ENOUGH_MOVES:
        message = (
            f"Ratings change on only {len(windows.times)} date(s) of the year, as in a yearly or "
            "quarterly panel. The hazard and aalen_johansen methods take those for the true dates "
            "of the moves, which distorts their PDs, most of all below one year. Use the cohort "
            "method, or a model fitted to it."
        )
        output.note(key.segment, key.check("coarse_dates"), "warning", message, len(windows.times))


def note_prepayments(output: StageOutput, segment: str, history: RatingHistory) -> None:
    if history.prepaid is not None:
        message = (
            f"{history.prepaid.sum():,} accounts prepaid. In exit_curves prepayment competes with "
            "default, which gives the share of today's accounts that will default. Every other "
            "matrix and PD treats it as a withdrawal (censored), which gives the higher PD of an "
            "account that cannot prepay."
        )
        output.note(segment, "prepayment", "info", message, history.prepaid.sum())


def cures(segment: str, terms: Terms) -> tuple[str, str]:
    """For a history with no default, and for one with empty grades."""
    agency, _, split = segment.removeprefix("agency=").partition(";")
    if split:
        cure = f"Use the whole segment, agency={agency}, or fewer columns in ratings.segment_by."
    elif terms.member == "account":
        cure = "If a bucket or an exit code means default, name it in ratings.default_symbols."
    else:
        cure = (
            "If the history marks default with another symbol (Moody's issuer ratings have none, "
            f'and use C), name it: ratings.default_symbols = {{"{agency}" = ["C"]}}.'
        )
    return cure, "A coarser ratings.scale or a longer window would mend it."


def note_intervals(
    output: StageOutput, segment: str, settings: UncertaintySettings, terms: Terms
) -> None:
    unit = terms.member if settings.resample == "issuer" else settings.resample
    source = f"{settings.replicates} resamples by {unit}"
    message = f"{100 * settings.level:g}% intervals, " + (
        f"from {source}." if settings.bootstrap else f"analytic; for fitted models, from {source}."
    )
    if settings.resample == "issuer":
        message += (
            f" They take {unit}s to be independent. Defaults cluster in bad years, so the long-run "
            'rates are less certain than this: uncertainty.resample = "year" allows for that.'
        )
    output.note(segment, "intervals", "info", message, settings.level)
