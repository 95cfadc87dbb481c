"""Rating records as sorted arrays of integers."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migratrix.arrays import Bools, Ints, NarrowInts
from migratrix.errors import ModelError
from migratrix.ratings.calendar import day_numbers
from migratrix.ratings.symbols import translate_symbol
from migratrix.scales import (
    AGENCY_SCALES,
    DEFAULT,
    PREPAID,
    WITHDRAWN,
    RatingScale,
    own_grade_label,
)


class Records(NamedTuple):
    """States 0 to n - 1 are the grades, n is default, n + 1 withdrawal and n + 2 prepayment."""

    issuer: NarrowInts
    day: NarrowInts
    state: NarrowInts
    group: NarrowInts  # the row's value in the column that the history is split by

    def where(self, rows: Bools) -> "Records":
        return self if rows.all() else Records(*(column[rows] for column in self))

    def in_order(self, precedence: Ints) -> "Records":
        """By issuer and day, and within a day with the states in the order of ``precedence``."""
        issuer, day = self.issuer, self.day
        if ((issuer[1:] > issuer[:-1]) | (issuer[1:] == issuer[:-1]) & (day[1:] > day[:-1])).all():
            return self
        first_day = day.min()
        precedence = precedence.astype(self.state.dtype)
        rank = np.argsort(precedence).astype(self.state.dtype)[self.state]
        issuer, day, rank, group = _sorted_rows(issuer, day - first_day, rank, self.group)
        return Records(issuer, day + first_day, precedence[rank], group)


def _sorted_rows(*columns: NarrowInts) -> list[NarrowInts]:
    """Sort by packing each row into one integer: many times faster than an indirect sort."""
    widths = [int(column.max()).bit_length() for column in columns]
    if sum(widths) > 63:
        order = np.lexsort(columns[::-1])
        return [column[order] for column in columns]
    keys = np.zeros(len(columns[0]), dtype=np.int64)
    for column, width in zip(columns, widths, strict=True):
        keys <<= width
        keys |= column
    keys.sort()
    unpacked = []
    for column, width in zip(columns[::-1], widths[::-1], strict=True):
        unpacked.append(keys.astype(column.dtype) & ((1 << width) - 1))
        keys >>= width
    return unpacked[::-1]


def same_as_previous(*columns: NDArray[np.integer] | Bools) -> Bools:
    """Rows that equal the row before them in every column."""
    same = np.ones(len(columns[0]), dtype=np.bool_)
    same[:1] = False
    for column in columns:
        same[1:] &= column[1:] == column[:-1]
    return same


def known_days(records: Records, known_at: pd.Series, spells: Records) -> NarrowInts | None:
    """When the record that opens each spell first became known. None if none was late."""
    stated = known_at.notna().to_numpy()
    if not stated.any():
        return None
    known = records.day.copy()
    known[stated] = np.maximum(known[stated], day_numbers(known_at[stated]))
    if not (late := known > records.day).any():
        return None
    rows = np.isin(records.issuer, records.issuer[late], kind="table")
    earliest = pd.Series(known[rows]).groupby(list(records.where(rows)[:3]), sort=False).min()
    found = earliest.reindex(pd.MultiIndex.from_arrays(spells[:3])).to_numpy()
    days: NarrowInts = np.fmax(found, spells.day).astype(np.int32)
    return days


def encode_ratings(
    ratings: pd.Series, scale: RatingScale, symbols: Mapping[str, str]
) -> tuple[NarrowInts, int]:
    """Each row's state, and how many rows lay below the lowest grade and joined it."""
    codes, distinct = pd.factorize(ratings, use_na_sentinel=False)
    notches = [_notch(symbol, scale, symbols) for symbol in distinct]
    order = (*scale.states, WITHDRAWN, PREPAID)
    states = np.array([order.index(scale.grade_of(notch)) for notch in notches], np.int16)
    below = np.array([notch in ("CC", "C") and notch not in scale.grades for notch in notches])
    return states[codes], int(below[codes].sum())


def _notch(symbol: object, scale: RatingScale, symbols: Mapping[str, str]) -> str:
    if pd.isna(symbol) or not str(symbol).strip():
        return WITHDRAWN
    # pandas reads numbered grades as floats where the column has a blank.
    text = f"{symbol:g}" if isinstance(symbol, float) else str(symbol).strip()
    if text in symbols:
        return symbols[text]
    if own_grade_label(text) in scale.grades:
        return own_grade_label(text)
    if text.upper() == PREPAID:
        return PREPAID
    notch = translate_symbol(text)
    if notch and (notch in (DEFAULT, WITHDRAWN) or scale in AGENCY_SCALES.values()):
        return notch
    raise ModelError(
        f"The rating {text!r} is not on the scale {', '.join(scale.grades)}, and is not a symbol "
        "of default or withdrawal."
    )
