"""Defaults and endings that a history keeps in columns of their own, outside the rating."""

import re

import numpy as np
import pandas as pd

from migratrix.scales import DEFAULT, PREPAID, WITHDRAWN
from tasks.ingest.grid import Cells, Mask, is_missing
from tasks.ingest.headers import Role, english, squashed, words
from tasks.ingest.layouts.rating_timeline import Timeline
from tasks.ingest.origin import quoted
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, read_dates
from tasks.ingest.values.symbols import EXITS, IN_DEFAULT, NO, YES

DEFAULT_FLAG = Role(
    "default_flag",
    "defaultflag default defaulted isdefault indefault defaultindicator defaultstatus defflag",
    like=r"^(is|in|has|was)?(def|default|defaulted)(ind|flg|yn|event|dummy|marker)?$",
)
DEFAULT_DATE = Role(
    "default_date",
    "defaultdate dateofdefault defaultdt defdate defaultedon",
    like=r"default(ed)?(start|event)?(date|dt)$|^date.*default(ed)?$",
    unlike="cure|end|exit",
)
WITHDRAWAL_DATE = Role(
    "withdrawal_date",
    "withdrawaldate withdrawndate withdrawnon",
    like=r"withdraw.*date|date.*withdraw",
)
ACTION = Role("action", "action ratingaction actiontype event eventtype status ratingstatus")
END_DATE = Role("end_date", "validto validuntil enddate effectiveto ratingenddate")
ROLES = (DEFAULT_FLAG, DEFAULT_DATE, WITHDRAWAL_DATE, ACTION, END_DATE)

_OF_DEFAULT = re.compile(
    r"default|charged? ?off|writ\w+ ?off|ausf[aä]ll|incumpl|inadimpl|违约|дефолт"
)
_ENDINGS = {
    DEFAULT: rf"(?i)^({IN_DEFAULT}|(charged?|written|write)[ -]?off)$",
    WITHDRAWN: r"(?i)^((rating )?withdraw(n|al)?|NR)$",
    PREPAID: r"(?i)^prepa(id|yment)$",
}
# What databases write in place of no date.
_NEVER = re.compile(
    r"[0./-]+|99991231|2958465|(.*\D)?9999(\D.*)?|(1900-01-01|1899-12-3[01]|0?1\W0?1\W1900).*"
)


def gives_defaults(table: FileTable) -> bool:
    return bool(table.filled_candidates(DEFAULT_FLAG) or table.filled_candidates(DEFAULT_DATE))


def with_flagged_defaults(table: FileTable, ratings: Cells) -> Cells:
    """A flag may mean in default now, or within the next year, so it is used only when stated."""
    column = table.find(DEFAULT_FLAG) or _unnamed_flag(table)
    if column is None:
        return ratings
    flagged = _says_yes(column)
    unclear = table.ledger.live & ~(flagged | column.matching(NO) | column.where(is_missing))
    if unclear.any():
        raise table.origin.refusal(
            f"{quoted(column[unclear.argmax()])} is neither yes nor no. Write 1 for a default and "
            "0 otherwise, or ignore the column.",
            place=f"line {table.ledger.lines[unclear.argmax()]}, {column.place}",
            setting='columns.default_flag = ""',
        )
    unshown = flagged & table.ledger.live & ~ratings.equals(DEFAULT)
    if unshown.any() and table.stated(DEFAULT_FLAG.name) is None:
        finding = (
            f"it flags {unshown.sum():,} defaults that the ratings do not show. They count only if "
            "a flag means in default on that row's date, not within some later period."
        )
        table.ask_whether(column, DEFAULT_FLAG.name, finding)
    return ratings.replace(flagged, DEFAULT)


def _says_yes(column: Cells) -> Mask:
    """Any amount that is written off does too."""
    lost = bool(re.search(r"(charged?|writ\w+) ?off", words(column.header)))
    return column.matching(YES + r"|^[\d.,]*[1-9][\d.,]*$" * lost)


def _unnamed_flag(table: FileTable) -> Cells | None:
    """Nothing but yes and no, under a header that speaks of default."""
    if table.stated(DEFAULT_FLAG.name) is not None:
        return None
    flags = [
        column
        for column in table.unaccounted()
        if _OF_DEFAULT.search(english(column.header))
        and (_says_yes(column) | column.matching(NO) | column.absent()).all()
    ]
    return table.only(DEFAULT_FLAG.name, flags[:1])


def with_ending_actions(table: FileTable, ratings: Cells) -> Cells:
    """An action is of its row's date. A status may be today's, repeated on every row."""
    for column in table.candidates(ACTION):
        said = column.rewrite(english)
        for state, pattern in _ENDINGS.items():
            unshown = said.matching(pattern) & table.ledger.live
            unshown &= ~ratings.among([state, DEFAULT])
            if not unshown.any():
                continue
            if "status" in squashed(column.header) and table.stated(ACTION.name) is None:
                finding = (
                    f"{unshown.sum():,} rows say {quoted(column[unshown.argmax()])}, which their "
                    "ratings do not show. They count only if it is the status on that row's date."
                )
                table.ask_whether(column, ACTION.name, finding)
            table.used[ACTION.name] = [column.header]
            ratings = ratings.replace(unshown, state)
    return ratings


def with_dated_endings(table: FileTable, records: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """Each distinct default or withdrawal date of an issuer becomes a rating action."""
    parts = [records]
    for role, state, what in (
        (DEFAULT_DATE, DEFAULT, "Defaults"),
        (WITHDRAWAL_DATE, WITHDRAWN, "Withdrawals"),
        (END_DATE, WITHDRAWN, "Withdrawals"),
    ):
        if (column := table.find(role)) is None:
            continue
        dates = read_dates(table, column.rewrite(_as_a_day))
        dated = table.ledger.live & ~np.isnat(dates)
        if role is END_DATE:
            rated = dated & ~records["rating"].isin(EXITS).to_numpy()
            dated = _lapsed(table, column, np.where(rated, dates, timeline.dates), timeline)
        ended = records[dated].assign(ended=dates[dated])
        order = [name for name in ("known_at", "date") if name in ended]
        ended = ended.sort_values(order, na_position="first", kind="stable")  # as first known
        ended = ended.drop_duplicates(["issuer_id", "agency", "ended"]).sort_index()
        parts.append(ended.assign(date=ended.pop("ended"), rating=state, panel=""))
        table.origin.note(f"{role.name}s", f"{what} added from {column.place}: {len(ended):,}.")
    return pd.concat(parts, ignore_index=True) if len(parts) > 1 else records


def _as_a_day(text: str) -> str:
    return "" if _NEVER.fullmatch(text) else re.sub(r"^((19|20)\d\d)(\.0)?$", r"\1-12-31", text)


def _lapsed(table: FileTable, column: Cells, ends: Dates, timeline: Timeline) -> Mask:
    """The end dates that no rating follows. Many exports write their own day for no end."""
    before, after = timeline.steps
    followed = np.zeros(len(ends), bool)
    followed[before] = timeline.dates[after] <= ends[before] + np.timedelta64(4, "D")
    lapsed = timeline.live & ~followed & (ends > timeline.dates)
    latest = lapsed & (ends == ends[lapsed].max()) if lapsed.any() else lapsed
    lapsed &= ~(latest & (latest.sum() > 1)) & (ends < np.datetime64("today"))
    if lapsed.any() and table.stated(END_DATE.name) is None:
        if lapsed[timeline.is_last].all() and ends[lapsed].min() > timeline.newest:
            return np.zeros(len(ends), bool)  # every rating only falls due for review
        finding = f"{lapsed.sum():,} ratings end, the first on line {table.ledger.lines[lapsed][0]}"
        finding += ", and no other follows. Name the column if they were withdrawn then."
        table.ask_whether(column, END_DATE.name, finding)
    return np.asarray(lapsed)
