"""Rows that hold a previous rating beside the new one. They become ordinary dated rows."""

import numpy as np
import pandas as pd

from tasks.ingest.grid import Cells, Mask, Positions, is_missing
from tasks.ingest.headers import Role
from tasks.ingest.layouts.panels import period_months
from tasks.ingest.layouts.rating_timeline import Timeline
from tasks.ingest.origin import quoted
from tasks.ingest.roles import RATING
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, read_dates
from tasks.ingest.values.symbols import EXITS, Symbols, agency_in

_WHAT = "(rating|rtg|grade|state|bucket)"
PREVIOUS = Role(
    "previous_rating",
    "previousrating priorrating prevrating ratingfrom fromrating oldrating from",
    like=rf"^(prev|prior|old|from|last|start|begin|opening).*{_WHAT}$"
    rf"|{_WHAT}(prev|previous|prior|old|from|start|begin|bop|before|lag)$",
    unlike="date|action|outlook|watch|short",
)
PREVIOUS_DATE = Role(
    "previous_date",
    "previousdate prevdate priordate fromdate datefrom startdate periodstart",
    like=r"^(prev|prior|last|old).*(rating|rtg)date$",
)
_NEW_DATE = Role("date", "todate dateto enddate periodend")
_ROWS_JUDGED = 50_000


def previous_column(table: FileTable) -> Cells | None:
    """By its header. Where each row has two dates, the new rating is of the later."""
    found = table.filled_candidates(PREVIOUS)
    if table.stated(PREVIOUS.name) is None:  # "From" may head a date
        symbols = Symbols(table.origin.symbols)
        found = [
            column
            for column in found
            if RATING.rank(column.header) is not None
            or (len(column.distinct) < 200 and not column.matching(r"\d{4}|\d[/.]\d+[/.]").any())
            or any(map(symbols.on_own_scale, column.texts[:20]))
        ]
    column = table.only(PREVIOUS.name, found)
    if column and table.stated(_NEW_DATE.name) is None and table.filled_candidates(PREVIOUS_DATE):
        for later in table.filled_candidates(_NEW_DATE)[:1]:
            table.assign(_NEW_DATE.name, later)
    return column


def unnamed_previous(table: FileTable, symbols: Cells, timeline: Timeline) -> Cells | None:
    """Under any header, a column that holds the rating of the row before is the previous rating.

    Where no issuer has two rows to show that, a column of the same symbols is asked about.
    """
    if table.stated(PREVIOUS.name) is not None:
        return None
    known = Symbols(table.origin.symbols)
    codes = {text: code for code, text in enumerate(symbols.texts) if not is_missing(text)}
    for column in table.describing():
        if len(column.distinct) > 3 * len(codes) + 20 or agency_in(column.header):
            continue
        if not any(text in codes or known.on_agency_scale(text) for text in column.texts[:6]):
            continue
        same = [
            text
            for text in column.texts
            if text in codes
            or text in known.own_grades
            or known.on_agency_scale(text) not in (None, *EXITS)
        ]
        exits = [text for text in column.texts if known.on_agency_scale(text) in EXITS]
        if len(same) < 2 or column.among(same + exits).sum() < 0.8 * (~column.absent()).sum():
            continue
        theirs = column.map(lambda text: codes.get(text, -1), np.int32)
        before, after = timeline.sample(_ROWS_JUDGED).steps
        moved = symbols.codes[before] != symbols.codes[after]
        agrees = theirs[after] == symbols.codes[before]
        if moved.any() and agrees[moved].mean() >= 0.9 and agrees.mean() >= 0.9:
            table.origin.note(
                PREVIOUS.name,
                f"{column.place} repeats the row before, so it was read as the previous rating.",
            )
            return table.only(PREVIOUS.name, [column])
        ahead = moved.any() and (theirs[before] == symbols.codes[after]).mean() >= 0.9
        ahead = ahead and (theirs[before] == symbols.codes[after])[moved].mean() >= 0.9
        unseen = (theirs != symbols.codes) & ~column.absent()
        if (ahead or not len(before)) and (unseen & timeline.is_last).any():
            table.ask_whether(
                column,
                PREVIOUS.name,
                "it holds ratings too, with moves that no other row shows. Is it the rating before "
                f"{quoted(symbols.header)}? If it is the later, name it as the rating and the "
                f"other as {PREVIOUS.name}.",
            )
    return None


class Moves:
    """When each row's previous rating was held, and so what rows the history lacks."""

    def __init__(self, table: FileTable, timeline: Timeline, ratings: Cells, previous: Cells):
        self._table, self._timeline = table, timeline
        self._ratings, self._previous = ratings, previous
        codes = {text: code for code, text in enumerate(ratings.texts)}
        self._claimed = previous.map(lambda text: codes.get(text, len(codes)), np.int64)
        self._moved = self._claimed != ratings.codes
        self._keys = pd.Index(self._key(timeline.dates)[timeline.live])
        stated = table.find(PREVIOUS_DATE)
        self._opened: Dates = np.full(len(table), np.datetime64("NaT", "ms"))
        self.months = 0
        if stated is not None and stated.header not in table.used.get("date", []):
            self._opened = read_dates(table, stated)
        self._date_openings()
        self._opened[~(self._opened < timeline.dates)] = np.datetime64("NaT")

    def _date_openings(self) -> None:
        table, dates, live = self._table, self._timeline.dates, self._timeline.live
        days = np.unique(dates[live])
        self.months = table.source.period_months or self._evident_months(days)
        self.days = days  # of a panel; empty unless all rows share one calendar of periods
        if self.months and len(days):
            earlier = _months_before(days, self.months)
            if len(days) == 1 or period_months(days) == self.months:
                earlier[1:] = days[:-1]
                self.days = np.append(earlier[:1], days)
            else:
                self.days = days[:0]
            likely = earlier[np.searchsorted(days, dates).clip(max=len(days) - 1)]
        else:
            self.days = days[:0]
            before, after = self._timeline.steps
            likely = np.full_like(dates, days[0] if len(days) else np.datetime64("NaT"))
            likely[after] = dates[before]
        self._assumed = np.isnat(self._opened)
        self._opened = np.where(self._assumed, likely, self._opened)

    def _evident_months(self, days: Dates) -> int:
        table, live = self._table, self._timeline.live
        if len(days) == 1 < live.sum():
            if spans := period_months(np.unique(np.append(self._opened[live], days))):
                return spans
            table.origin.ask(
                "its rows hold a previous and a new rating, and all are of one date. How many "
                "months lie between the two?",
                setting='period_months = "<1, 3, 6 or 12>"',
            )
        months = period_months(days)
        only_changes = live.sum() >= 20 and self._moved[live].mean() > 0.9
        if not months or only_changes or live.sum() < 2 * len(days):
            return 0
        table.origin.note(
            "from_to",
            f"Each row was read as a move over the {months} months that end on its date.",
            setting=f"period_months = {months}",
        )
        return months

    def closing_rows(self) -> Mask:
        """Each row is a whole observation, so an issuer with no next row joins no next cohort."""
        dates = self._timeline.dates
        if not len(self.days):
            return np.zeros(len(dates), bool)
        following = self.days[(np.searchsorted(self.days, dates) + 1).clip(max=len(self.days) - 1)]
        return self._timeline.live & ~self._has_row(following) & ~self._ratings.among(EXITS)

    def openings(self, records: pd.DataFrame) -> pd.DataFrame:
        """A row for each previous rating that no row gives. It is known only with the move."""
        told = self._timeline.live & ~np.isnat(self._opened) & ~self._previous.equals("")
        held = self._has_row(self._opened)
        self._report_contradictions(np.flatnonzero(told & held))
        lacking = told & ~held & ~self._previous.among(EXITS)
        rows = records[lacking]
        rated = ~self._previous.among(["", *EXITS])
        if lost := (self._timeline.is_first & ~told & self._moved & rated).sum():
            self._table.origin.note(
                "first_moves",
                f"{lost:,} moves on the file's first date are not counted, since nothing shows how "
                "long the previous rating was held. To count them, add a column previous_date.",
                "warning",
            )
        if not self.months and (count := (lacking & self._assumed).sum()):
            self._table.origin.note(
                "opening_ratings",
                f"The first row of {count:,} issuers gives a previous rating with no date, so it "
                "is taken to have held since the file's first date. If the file lists only those "
                "whose rating changed, every rate of migration is overstated: add the others. If "
                "each row covers a fixed period, set period_months under [[sources]].",
                "warning",
            )
        return rows.assign(
            date=self._opened[lacking],
            rating=self._previous.take(lacking).categorical(),
            known_at=np.fmax(rows["date"], rows.get("known_at", rows["date"])),
            balance=np.nan,
            closes_only=False,
        )

    def _report_contradictions(self, rows: Positions) -> None:
        """The row before stands."""
        table, timeline = self._table, self._timeline
        claimed, size = self._claimed, len(self._ratings.texts) + 1
        given = self._keys * size + self._ratings.codes[timeline.live]
        wrong = rows[~pd.Index(self._key(self._opened)[rows] * size + claimed[rows]).isin(given)]
        # Of two actions on one day, the later follows the earlier.
        same_day = self._key(timeline.dates)[wrong] * size + claimed[wrong]
        wrong = wrong[~(pd.Index(same_day).isin(given) & self._moved[wrong])]
        if not len(wrong):
            return
        column = quoted(table.used[PREVIOUS.name][0])
        finding = (
            f"In {len(wrong):,} of {len(rows):,} rows, the first on line "
            f"{table.ledger.lines[wrong[0]]}, the previous rating in {column} contradicts the "
            "issuer's row before"
        )
        if len(wrong) > max(len(rows) / 3, 5) and table.stated(PREVIOUS.name) is None:
            table.origin.ask(
                f"{finding.lower()[0]}{finding[1:]}, so it may mean something else.",
                setting=f'columns.{PREVIOUS.name} = ""  # or {column} to use it all the same',
            )
        message = f"{finding}, which stands. A move may be missing: add it, or correct the row."
        table.origin.note("previous_ratings", message, "warning")

    def _has_row(self, dates: Dates) -> Mask:
        return np.asarray(pd.Index(self._key(dates)).isin(self._keys))

    def _key(self, dates: Dates) -> Positions:
        days = np.where(np.isnat(dates), -(1 << 19), dates.astype("datetime64[D]").astype(np.int64))
        return np.asarray((self._timeline.series << 20) + days)


def _months_before(days: Dates, months: int) -> Dates:
    index = pd.DatetimeIndex(days)
    earlier = index - pd.DateOffset(months=months)
    at_ends = earlier.where(~index.is_month_end, earlier + pd.offsets.MonthEnd(0))
    return np.array(at_ends, "datetime64[ms]")


ROLES = (PREVIOUS, PREVIOUS_DATE)
