"""The rules that turn raw records into one sequence of states for each issuer."""

from dataclasses import dataclass, fields
from typing import Literal, get_args

import numpy as np

from migratrix.arrays import Bools, NarrowInts
from migratrix.errors import ModelError
from migratrix.ratings.calendar import distinct_days, places_among
from migratrix.ratings.records import Records, same_as_previous

SameDay = Literal["worst", "best"]
PanelGaps = Literal["withdrawal", "unchanged"]
Rerating = Literal["new-spell", "ignore"]
LateDefault = Literal["count", "ignore"]

# A period that loses most of so few issuers is no sign of a damaged file.
_FEWEST_FOR_A_GAP_SHARE = 10


@dataclass(frozen=True, kw_only=True)
class CleaningRules:
    """The contested choices. None of them looks at a later record to judge an earlier one."""

    same_day: SameDay = "worst"  # among live ratings; a default beats them, a withdrawal loses
    panel_gaps: PanelGaps = "withdrawal"  # an issuer with no row for one of a panel's dates
    rated_after_default: Rerating = "new-spell"
    rated_after_withdrawal: Rerating = "new-spell"
    default_after_withdrawal: LateDefault = "count"  # in cohorts; hazard censors before it

    def __post_init__(self) -> None:
        for field in fields(self):
            value, choices = getattr(self, field.name), get_args(field.type)
            if value not in choices:
                raise ModelError(f"{field.name} is one of {', '.join(choices)}, not {value!r}.")


@dataclass
class CleaningCounts:
    """The rows that each rule touched, whichever way it was set."""

    rows: int = 0
    panel_rows: int = 0
    below_lowest_grade: int = 0
    same_day: int = 0  # rows that lost to a different state on the same day
    panel_gaps: int = 0
    rated_after_default: int = 0
    rated_after_withdrawal: int = 0
    default_after_withdrawal: int = 0
    # The largest share of a panel's rated issuers that lack the next row, and that row's day.
    widest_gap: tuple[float, int] = (0.0, 0)


def looks_like_a_panel(records: Records) -> bool:
    """Whether most rows repeat their issuer's rating at the file's date before."""
    calendar = distinct_days(records.day)
    period = places_among(calendar, records.day)
    series = records.issuer.astype(np.int64) * (records.state.max() + 1) + records.state
    repeats = np.diff(np.sort(series * (len(calendar) + 1) + period)) == 1
    return bool(2 * repeats.sum() > len(period))


def clean(
    records: Records, panels: list[Bools], grades: int, rules: CleaningRules, counts: CleaningCounts
) -> Records:
    """Sorted records, one for each change of state or group. Adds to ``counts``."""
    gaps = [_panel_gaps(records.where(rows), grades, counts) for rows in panels]
    records = _one_a_day(records, grades, rules, counts)
    if gaps and rules.panel_gaps == "withdrawal":
        records = Records(*map(np.concatenate, zip(records, *gaps, strict=True)))
        records = _one_a_day(records, grades, rules, CleaningCounts())
    return _after_exits(_changes(records, grades), grades, rules, counts)


def _panel_gaps(panel: Records, grades: int, counts: CleaningCounts) -> Records:
    """A withdrawal for each rated issuer that has no row on the panel's next date."""
    calendar, rows = distinct_days(panel.day), len(panel.day)
    panel = panel.in_order(np.arange(grades + 3))  # so that a live rating leads its day
    panel = panel.where(~same_as_previous(panel.issuer, panel.day))
    period, rated = places_among(calendar, panel.day), panel.state < grades
    goes_on = np.roll(same_as_previous(panel.issuer), -1) & (np.roll(period, -1) == period + 1)
    missing = rated & ~goes_on & (period + 1 < len(calendar))

    lost, held = (np.bincount(period[each], minlength=len(calendar)) for each in (missing, rated))
    share = np.where(held >= _FEWEST_FOR_A_GAP_SHARE, lost / held.clip(min=1), 0.0)
    if share.any():
        widest = int(share.argmax())
        counts.widest_gap = max(
            counts.widest_gap, (float(share[widest]), int(calendar[widest + 1]))
        )
    counts.panel_rows += rows
    counts.panel_gaps += int(missing.sum())
    issuer, day, state, group = (column[missing] for column in panel)
    day[:], state[:], group[:] = calendar[period[missing] + 1], grades + 1, 0
    return Records(issuer, day, state, group)


def _one_a_day(
    records: Records, grades: int, rules: CleaningRules, counts: CleaningCounts
) -> Records:
    live = np.arange(grades)[:: -1 if rules.same_day == "worst" else 1]
    records = records.in_order(np.array([grades, grades + 2, *live, grades + 1]))
    wins = ~same_as_previous(records.issuer, records.day)
    if wins.all():
        return records
    winning_state = records.state[wins][np.cumsum(wins, dtype=np.int32) - 1]
    counts.same_day += int((records.state != winning_state).sum())
    return records.where(wins)


def _changes(records: Records, grades: int) -> Records:
    """Without repeats, and without withdrawals of issuers that had no live rating to withdraw."""
    follows_live = same_as_previous(records.issuer) & np.roll(records.state < grades, 1)
    records = records.where((records.state <= grades) | follows_live)
    group = np.where(records.state < grades, records.group, 0)
    return records.where(~same_as_previous(records.issuer, records.state, group))


def _after_exits(
    records: Records, grades: int, rules: CleaningRules, counts: CleaningCounts
) -> Records:
    """Apply the rules for what follows a default or a withdrawal."""
    continues = same_as_previous(records.issuer)
    live, default, withdrawn = (
        records.state < grades,
        records.state == grades,
        records.state > grades,
    )
    after_default, after_withdrawal = (continues & np.roll(s, 1) for s in (default, withdrawn))
    counts.rated_after_default += int((live & after_default).sum())
    counts.rated_after_withdrawal += int((live & after_withdrawal).sum())
    counts.default_after_withdrawal += int((default & after_withdrawal).sum())

    ignored = np.zeros_like(live)
    if rules.rated_after_default == "ignore":
        ignored |= _ever_before(default, continues)
    if rules.rated_after_withdrawal == "ignore":
        ignored |= _ever_before(withdrawn, continues) & ~default
    if ignored.any():
        records = _changes(records.where(~ignored), grades)
    if rules.default_after_withdrawal == "ignore":
        late = same_as_previous(records.issuer) & np.roll(records.state > grades, 1)
        records = records.where(~(late & (records.state == grades)))
    return records


def _ever_before(happened: Bools, continues: Bools) -> Bools:
    """Whether it happened in an earlier row of the same issuer."""
    so_far: NarrowInts = np.cumsum(happened, dtype=np.int32) - happened
    ever: Bools = so_far > np.maximum.accumulate(np.where(continues, 0, so_far))
    return ever
