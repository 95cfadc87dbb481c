"""Columns under unknown headers that may say how a history ended, or what a row stands for."""

import re

import numpy as np
import pandas as pd

from migratrix.scales import DEFAULT
from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import english, squashed
from tasks.ingest.layouts.loan_tapes import EXIT
from tasks.ingest.layouts.rating_timeline import Timeline, endings
from tasks.ingest.origin import quoted
from tasks.ingest.roles import DATE
from tasks.ingest.series_judge import describes_moves, is_remark
from tasks.ingest.table import FileTable
from tasks.ingest.values.periods import is_dated
from tasks.ingest.values.symbols import EXITS, IN_DEFAULT, YES

_MOST_CODES = 12
_NO_CODE = r"^(\S+ ){3}|\d{4}|\d[.,/:]\d|^(A+|BB+|CC+)[+-]?$"  # prose, dates, amounts, ratings
_FAILED = r"bankrupt(cy)?|insolven\w+|konkurs|faillite|quiebra|(charged|written) off"
_OF_MANY = re.compile(
    r"count|n|freq(uency)?|anzahl|((number|no|num|n|count)( of)? )?(issuer|obligor|account|loan)s"
)
_ROWS_JUDGED = 50_000


def ask_about_endings(table: FileTable, ratings: Cells, timeline: Timeline) -> None:
    """A default that stands only in such a column would be lost."""
    columns = [c for c in table.unaccounted() if len(c.distinct) > 1 and table.is_unknown(c)]
    if not columns:
        return
    sample = timeline.sample(_ROWS_JUDGED)
    coded = table.is_open(EXIT.name)
    for column in columns:
        if row := _ending_date(table, column, ratings, sample):
            role, finding = (
                "default_date",
                "are given for only some issuers, and end their histories",
            )
            hint = " Dates of withdrawal are columns.withdrawal_date."
        elif (
            coded
            and len(column.distinct) <= _MOST_CODES
            and (row := _ending_code(column, ratings, sample))
        ):
            role, finding, coded = EXIT.name, "stand on an issuer's last rows", False
            hint = f" If they label a second series, keep one: where.{table.reference(column)} = "
            hint += quoted(column[sample.is_first.argmax()], 200)
        else:
            continue
        table.ask_whether(
            column,
            role,
            f"values such as {quoted(column[row[0]])} {finding}, so they may be exits, such as "
            f"default, that the ratings do not show.{hint}",
        )


def _ending_code(column: Cells, ratings: Cells, timeline: Timeline) -> list[int]:
    """A last row with a code that no series starts in or leaves, where that is hardly chance."""
    named = column.rewrite(english).matching(f"^({IN_DEFAULT}|{_FAILED})$")
    if re.search(_FAILED, english(column.header)):
        named |= column.matching(YES)
    named &= timeline.is_last
    if 2 * (unshown := named & ~ratings.equals(DEFAULT)).sum() > named.sum():
        return [int(unshown.argmax())]  # on whichever rows, it says so itself
    usual = np.bincount(column.codes[timeline.is_first], minlength=1).argmax()
    final = endings(*map(column.take, timeline.steps))
    codes = column.among([text for text in final if not is_missing(text)]) & (column.codes != usual)
    codes &= timeline.live & ~column.matching(_NO_CODE)
    codes &= ~describes_moves(column) | column.matching("(?i)^withdr")
    last = timeline.is_last & ~timeline.is_first
    unshown = codes & last & ~ratings.among(EXITS)
    if not unshown.any() or 4 * (codes & timeline.is_first).sum() > unshown.sum():
        return []
    before, after = (column.codes[rows] for rows in timeline.steps)
    if len(column.distinct) > 2 and (before != after).all() and column.matching(r"^\d+$").all():
        return []  # it numbers each issuer's rows
    if len(final) == 1 and (codes[last].all() and last.sum() > 2):
        return []  # it marks every issuer's newest row, as a flag does
    dates = timeline.dates
    if unshown.sum() > 2 and dates[codes].min() > dates[timeline.live & ~codes].max():
        return []  # it changed for everyone on one day
    early = (unshown & (dates != timeline.newest)).sum()
    marked = timeline.live & (column.codes != usual)
    alone = codes.sum() >= 0.8 * marked.sum() and unshown.sum() >= 0.2 * (codes & last).sum()
    chance = (last.sum() / len(timeline.steps[1])) ** (unshown.sum() - 2 * (codes & ~last).sum())
    if is_remark(column):
        sure = alone and early > 2
    else:
        few = last.sum() > 1 and (early or len(column.distinct) < 4)
        sure = (alone and few) or (early > 2 and chance < 1e-3)
    return [int(unshown.argmax())] if sure else []


def _ending_date(table: FileTable, column: Cells, ratings: Cells, timeline: Timeline) -> list[int]:
    """A last row with a date that other issuers lack, and that no rating comes after."""
    if not table.is_open("default_date"):
        return []
    last = np.flatnonzero(timeline.is_last)
    given = column.take(last)
    texts = [text for text in given.texts[:50] if not is_missing(text)]
    if not texts or re.search(f"{DATE.unlike}|review", squashed(column.header)):
        return []
    if not all(is_dated(text, table.origin) for text in texts):
        return []
    years = given.map(lambda text: (re.findall(r"(?:19|20)\d\d", text) or [np.nan])[0], float)
    dated = ~np.isnan(years)
    later = years[dated] - pd.DatetimeIndex(timeline.dates[last][dated]).year.to_numpy()
    if not 0 < dated.mean() < 0.8 or (later >= 0).mean() < 0.7 or np.median(later) > 2:
        return []
    unshown = dated & ~ratings.take(last).among(EXITS)
    return [int(last[unshown.argmax()])] if 2 * unshown.sum() > dated.sum() else []


def ask_about_weights(table: FileTable) -> None:
    """Each row counts once, so one that stands for many issuers would give wrong rates."""
    for column in table.unaccounted():
        if _OF_MANY.fullmatch(english(column.header)) and column.matching(r"^\d\d").any():
            table.origin.ask(
                "each row seems to stand for so many issuers. Such counts of moves belong in "
                f"inbox/matrices. If it is not so, add ignore = [{table.reference(column)}].",
                place=column.place,
            )
