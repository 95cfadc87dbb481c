"""A supplied credit cycle: each period's default rate, and any downgrade:upgrade ratio and mix."""

import re

import numpy as np
import pandas as pd

from schemas.inputs import CYCLE
from tasks.ingest.accounting import Identity
from tasks.ingest.grid import Cells, Mask, Numbers
from tasks.ingest.headers import Role, squashed, words
from tasks.ingest.layouts.cycle_periods import (
    DEFAULT_RATE,
    DEFAULTS,
    LENGTH,
    over_their_periods,
    periods_of,
)
from tasks.ingest.layouts.cycle_ratios import (
    DOWNGRADES,
    RATIO,
    UPGRADES,
    ask_which_way,
    read_ratios,
)
from tasks.ingest.layouts.grades import is_summary, live_grades, table_symbols
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.ledger import ROW
from tasks.ingest.reading import Reading
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.numbers import read_numbers, row_numbers
from tasks.ingest.values.periods import PERIOD

ISSUERS = Role(
    "issuers", "issuers obligors cohortsize n", like="^(number|no|n)?(of)?(issuers|obligors)"
)
GRADE = Role("rating", "rating grade")
WEIGHT = Role("weight", "weight share mix count openingcount")
_MIX_WORDS = re.compile(
    r"(?i)^(w|n|weight|share|mix|count|pct)[_ :.]+|[_ ]+\(?(weight|share|mix|count|pct|%)\)?$"
)
_COUNT_OF = r"(?:n|no|num|number)(?: of)? (\w+)(?: grade)?(?: issuers| obligors)?"
_AGREEING = 1.5  # agencies count some defaults of issuers that are no longer rated
_IDENTITY = Identity(["period_months", "rating"], "period_end", "default_rate", unbroken=True)
_PERIOD_KEY = ["period_end", "period_months"]


def read_cycle(table: FileTable) -> Reading:
    ends, months = periods_of(table)
    issuers = _issuers(table)
    # Without a column of weights, each row of ratings has issuers and defaults of its own.
    by_rating = bool(table.find(GRADE) and not table.find(WEIGHT) and table.require(ISSUERS))
    spare = _spare_rows(table) if by_rating else np.zeros(len(table), bool)
    rates = _default_rates(table, issuers)
    months, rates = over_their_periods(table, ends, months, rates)
    pools = ends.astype(np.float64) + months if by_rating else np.arange(len(table), dtype=float)
    if (ratios := read_ratios(table, pools)) is not None:
        ask_which_way(table, ratios, rates)
    periods = pd.DataFrame(
        {
            ROW: np.arange(len(table)),
            "period_end": ends,
            "period_months": months,
            "default_rate": rates,
            "issuers": issuers,
            "downgrade_upgrade_ratio": np.nan if ratios is None else ratios,
        }
    )
    records = _with_mix(table, periods, by_rating)
    records = records[~spare[records[ROW]]]
    table.judge(records, _IDENTITY)
    records = _whole_periods(table, records, by_rating)
    cells = records.drop_duplicates([*_PERIOD_KEY, "rating"])
    sums = cells.assign(defaults=cells["weight"] * cells["default_rate"]).groupby(_PERIOD_KEY)
    totals = records[_PERIOD_KEY].join(sums[["weight", "defaults"]].sum(), on=_PERIOD_KEY)
    if by_rating:
        records = records.assign(
            rating_default_rate=records["default_rate"],
            default_rate=(totals["defaults"] / totals["weight"]).fillna(records["default_rate"]),
            issuers=totals["weight"].where(totals["weight"] > 0, records["issuers"]),
        )
    records = records.assign(
        weight=records["weight"] / totals["weight"],
        defaults_only=ratios is None,
        segment=table.source.segment or "",
        valid_from=pd.Timestamp(table.source.valid_from),
    )
    return table.close(records.sort_values(_PERIOD_KEY, kind="stable"), CYCLE, "cycle series")


def _issuers(table: FileTable) -> Numbers:
    column = table.find(ISSUERS)
    if column and not table.stated(ISSUERS.name):
        # The rate may be of a part, such as speculative grades, that has a count of its own.
        rates = " ".join(words(c.header) for c in table.candidates(DEFAULT_RATE)[:1]).split()
        counts = [(c, re.fullmatch(_COUNT_OF, words(c.header))) for c in table.unaccounted()]
        parts = [c for c, of in counts if of and of[1] in rates and of[1] != "default"]
        column = table.only(ISSUERS.name, [*parts, column])
    sizes = row_numbers(table, column, counts=True).values if column else np.zeros(len(table))
    return np.where(sizes > 0, sizes, np.nan)


def _spare_rows(table: FileTable) -> Mask:
    """A period is whole without its totals, or a rating that nobody held."""
    labels, sizes = table.require(GRADE), table.require(ISSUERS)
    totals, empty = labels.where(is_summary), read_numbers(table, sizes, counts=True).values == 0
    table.ledger.set_aside(totals, "summary row", labels, faulty=False)
    table.ledger.set_aside(empty, "no issuers", sizes, faulty=False)
    return np.asarray(totals | empty)


def _default_rates(table: FileTable, issuers: Numbers) -> Numbers:
    counted = table.stated(DEFAULTS.name) and not table.stated(DEFAULT_RATE.name)
    column = (None if counted else table.find(DEFAULT_RATE)) or table.find(DEFAULTS)
    if column is None:
        raise table.lacks(DEFAULT_RATE.name, "columns.defaults and columns.issuers, for counts")
    if squashed(column.header) == "pd" and not table.stated(DEFAULT_RATE.name):
        # A PD may be the forecast, and any other column of shares the outcome.
        shares = table.holding(lambda x: re.search(r"%$|^0[.,]", x), table.unaccounted())
        table.only(DEFAULT_RATE.name, [column, *filter(table.is_unknown, shares)])
    numbers = row_numbers(table, column, counts=DEFAULTS.name in table.used)
    has_unit = units.unit_in(column.header) or not np.isnan(numbers.sign_sizes).all()
    if DEFAULT_RATE.name in table.used or has_unit or (numbers.values % 1 > 0).any():
        [rates] = units.in_unit(table, [numbers], units.DEFAULT_RATE)
    else:
        table.require(ISSUERS, 'columns.default_rate = "<its header>"')
        rates = numbers.values / issuers
    table.ledger.set_aside(np.isnan(rates), "no default rate", column)
    table.ledger.set_aside((rates < 0) | (rates > 1), "value is out of range", column)
    if DEFAULT_RATE.name in table.used and not table.stated(DEFAULT_RATE.name):
        _require_agreement(table, column, rates * issuers)
    return rates


def _require_agreement(table: FileTable, rates: Cells, implied: Numbers) -> None:
    """A rate in another unit, or for a year in a file of quarters, contradicts the counts."""
    for column in table.filled_candidates(DEFAULTS)[:1]:
        counts = read_numbers(table, column, counts=True).values
        both = table.ledger.live & np.isfinite(counts + implied)
        ours, theirs = implied[both].sum(), counts[both].sum()
        if column is not rates and not theirs / _AGREEING <= ours <= theirs * _AGREEING:
            finding = f"the file counts {theirs:,.0f} defaults, but its rates give {ours:,.0f}."
            table.ask_whether(column, DEFAULTS.name, f"{finding} Are the counts right?")


def _weights(table: FileTable, column: Cells) -> Numbers:
    weights = row_numbers(table, column, counts=True).values
    table.ledger.set_aside(weights < 0, "value is out of range", column)
    return np.nan_to_num(weights)


def _with_mix(table: FileTable, periods: pd.DataFrame, by_rating: bool) -> pd.DataFrame:
    """A record for each period and rating: from a column of ratings, or a column for each."""
    if labels := table.find(GRADE):
        sizes = np.nan_to_num(periods["issuers"].to_numpy())
        weights = sizes if by_rating else _weights(table, table.require(WEIGHT))
        grades = live_grades(table, [text for text in labels.take(table.ledger.live).texts if text])
        table.ledger.set_aside(~labels.among(["", *grades]), "unknown rating symbol", labels)
        return periods.assign(
            rating=labels.map(lambda text: grades.get(text, ""), object), weight=weights
        )
    symbols = table_symbols(table)
    labelled = [(_MIX_WORDS.sub("", column.header), column) for column in table.columns]
    mix = [(x, c) for x, c in labelled if symbols.on_own_scale(x) or symbols.on_agency_scale(x)]
    grades = live_grades(table, [label for label, _ in mix])
    if grades and not _is_a_mix(table, [c for label, c in mix if label in grades], periods):
        grades = {}
    if grades:
        table.used[WEIGHT.name] = [column.header for label, column in mix if label in grades]
    parts = [
        periods.assign(rating=grades[label], weight=_weights(table, column))
        for label, column in mix
        if label in grades
    ]
    return pd.concat(parts, ignore_index=True) if parts else periods.assign(rating="", weight=0.0)


def _is_a_mix(table: FileTable, columns: list[Cells], periods: pd.DataFrame) -> bool:
    """Columns for ratings may hold their default rates or defaults, and not who held them."""
    live = table.ledger.live
    values = np.nan_to_num([read_numbers(table, c, counts=True).values[live] for c in columns])
    sums, defaults = values.sum(axis=0), (periods["default_rate"] * periods["issuers"])[live]
    if len(held := sums[sums > 0]) < 2:
        return True
    rates = (values % 1 > 0).any() and values.max() <= 100 and np.ptp(held) > np.median(held) / 4
    if not rates and not np.allclose(sums, defaults, rtol=0.1):
        return True
    message = "Its columns for ratings do not add up as a mix of issuers does, and were left out."
    table.origin.note("no_mix", message)
    return False


def _whole_periods(table: FileTable, records: pd.DataFrame, by_rating: bool) -> pd.DataFrame:
    """A period stands or falls whole, since part of a mix would give wrong weights."""
    ledger, rows = table.ledger, records[ROW].to_numpy()
    periods = records.groupby(_PERIOD_KEY)
    cells = records.groupby([*_PERIOD_KEY, "rating"])
    disputed = cells["weight"].transform("nunique") > 1
    disputed |= cells["default_rate"].transform("nunique") > 1
    for name in ["downgrade_upgrade_ratio", *([] if by_rating else ["default_rate", "issuers"])]:
        disputed |= periods[name].transform("nunique") > 1
    ledger.set_aside(ledger.mask(rows[disputed]), "conflicts with another row")
    lost = records.assign(live=ledger.live[rows]).groupby(_PERIOD_KEY)["live"].transform("min") == 0
    ledger.set_aside(ledger.mask(rows[lost]), "another row of its period is set aside")
    unmixed = ~(
        records["weight"].where(records["rating"] != "").groupby(periods.ngroup()).transform("sum")
        > 0
    )
    records = records.assign(
        rating=records["rating"].mask(unmixed, ""), weight=records["weight"].mask(unmixed)
    )
    return records[ledger.live[rows] & (unmixed | (records["rating"] != ""))]


READER = Reader(
    read_cycle,
    (PERIOD, LENGTH, DEFAULT_RATE, DEFAULTS, ISSUERS, RATIO, UPGRADES, DOWNGRADES, GRADE, WEIGHT),
)
