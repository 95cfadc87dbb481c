"""Basis points, percent or decimals: from signs, settings or the header, and last from size."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from schemas.settings.sources import Quantity
from tasks.ingest.grid import Numbers
from tasks.ingest.headers import Role, words
from tasks.ingest.questions import either
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import NumberColumn

UNIT = Role("unit", "unit units spreadunit quoteunit")
SIZES = {"bp": 1e-4, "percent": 1e-2, "decimal": 1.0}
_SPOKEN = {"bp": "basis points", "percent": "percent", "decimal": "decimals"}
_WORDS = {
    "bp": r"\b(bps?|pbs?|basis ?(points?|punkten?)|points de base)\b|(spread|coupon)bps?\b",
    "percent": r"\b(pct|p(e|o|ou)r ?cent(age|aje|uale)?|pro[cz]ent"
    r"|(?<!basis )points(?! de base)|pts)\b",
    "decimal": r"\b(decimals?|fractions?)\b",
}
# As in "recovery 40%" or "+100 bp", which say nothing of the values below.
_AMOUNT = re.compile(r"(?i)(?<![\w.])([+-]\d[\d.,]* ?|\d[\d.,]*|\d\d+ (?=bp))(%|bps?\b)")


@dataclass(frozen=True)
class Sizes:
    """Magnitudes of the non-zero values, as printed."""

    low: float  # first decile
    median: float
    high: float  # 99th percentile, so that one wild value decides nothing
    least: float  # the first percentile, with its sign


@dataclass(frozen=True)
class Measure:
    """A quantity, and the sizes at which each unit is a plausible reading of a whole file."""

    name: Quantity
    plausible: Mapping[str, Callable[[Sizes], bool]]
    # If no value reaches its floor, a header that names that unit is not believed.
    floors: Mapping[str, float] = field(default_factory=dict)
    # The same for the median, so that a few distressed names cannot vouch for the rest.
    median_floors: Mapping[str, float] = field(default_factory=dict)


SPREAD = Measure(
    "spread",
    {
        "percent": lambda s: 0.04 <= s.median <= 20 and 0.08 <= s.high <= 1000,
        "bp": lambda s: s.high >= 1 and s.low >= 0.3,
        "decimal": lambda s: s.median <= 1 and s.high <= 5,
    },
    floors={"percent": 0.08, "bp": 0.2},
    median_floors={"percent": 0.04, "bp": 0.1},
)
UPFRONT = Measure(
    "upfront",
    {
        "percent": lambda s: 0.1 <= s.high <= 100,
        "decimal": lambda s: s.high <= 1,
        "bp": lambda _: False,  # so large a number is as likely an amount of money
    },
)
CDS_COUPON = Measure(
    "coupon",
    {
        "bp": lambda s: s.median >= 25,
        "percent": lambda s: 0.25 <= s.median <= 10,
        "decimal": lambda s: s.median <= 0.1,
    },
)
RECOVERY = Measure(
    "recovery",
    {"percent": lambda s: s.median > 1, "decimal": lambda s: s.median <= 1},
    floors={"percent": 1},
)
BOND_COUPON = Measure(
    "coupon",
    {
        "percent": lambda s: s.high >= 0.125 and s.median <= 25,
        "decimal": lambda s: s.high <= 0.25,
        "bp": lambda s: s.median > 25,
    },
    floors={"percent": 0.125},
)
DEFAULT_RATE = Measure(
    "probability",
    {
        "percent": lambda s: 0.15 <= s.high <= 100,
        "decimal": lambda s: s.median <= 0.15 and s.high <= 1,
        "bp": lambda s: s.median >= 15,
    },
)
RATE = Measure(
    "rate",
    {
        "percent": lambda s: 0.1 <= s.high <= 60,
        # No nominal curve has been this negative; -0.02 is likelier a yen rate in percent.
        "decimal": lambda s: s.high <= 0.5 and s.least >= -0.015,
        "bp": lambda s: s.high >= 25,
    },
    floors={"percent": 0.1, "bp": 0.2},
)
LOW_RATE = replace(RATE, plausible={**RATE.plausible, "percent": lambda s: 0.005 <= s.high <= 60})


def unit_in(text: str) -> str | None:
    text = _AMOUNT.sub("", text)
    named = [unit for unit, pattern in _WORDS.items() if re.search(pattern, words(text))]
    return named[0] if len(named) == 1 else None


def stated_unit(table: FileTable, quantity: Quantity, *, main: bool) -> str | None:
    """A bare ``units`` setting is for the file's main values only."""
    units = table.source.units
    if isinstance(units, dict):
        table.origin.units_obeyed.add(quantity)
        return units.get(quantity)
    table.origin.units_obeyed |= {str(units)} if main else set()
    return units if main else None


def in_unit(
    table: FileTable,
    columns: Sequence[NumberColumn],
    measure: Measure,
    target: str = "decimal",
    *,
    main: bool = True,
    usual: str | None = None,
) -> list[Numbers]:
    """The columns' values in the target unit. ``usual`` is the unit of a known layout."""
    stated = stated_unit(table, measure.name, main=main)
    if stated and stated not in SIZES:
        raise table.origin.refusal(
            f'units = "{stated}" does not suit a {measure.name}. Use bp, percent or decimal.'
        )
    if main and not stated and measure in (SPREAD, RATE, LOW_RATE):
        table.adopt(UNIT, lambda column: column.matching(r"(?i)^(%|bps?|percent)$").all())
    if main and not stated and (named := table.find(UNIT)):
        if measure is SPREAD:
            upfronts = named.matching("(?i)up ?front|^(pts|points)$")
            table.ledger.set_aside(upfronts, "upfront in a column of spreads", named)
        by_row = named.map(lambda text: SIZES.get(unit_in(text) or "", np.nan), float)
        columns = [
            replace(c, sign_sizes=np.where(np.isnan(c.sign_sizes), by_row, c.sign_sizes))
            for c in columns
        ]
    if not stated:
        _require_headers_believable(table, columns, measure)
    elif table.source.headers:
        _require_pinned_unit(table, columns, measure, stated)
    sizes = [_evident_sizes(table, column, measure, stated) for column in columns]
    bare = [
        np.isnan(size) & (np.abs(column.values) > 0) & table.ledger.live
        for column, size in zip(columns, sizes, strict=True)
    ]
    unit = "decimal"
    if any(rows.any() for rows in bare):
        values = np.concatenate([c.values[rows] for c, rows in zip(columns, bare, strict=True)])
        first = next(c for c, rows in zip(columns, bare, strict=True) if rows.any())
        unit = _inferred_unit(table, values, first, measure, main, usual)
    return [
        _rescale(column.values, np.where(np.isnan(size), SIZES[unit], size) / SIZES[target])
        for column, size in zip(columns, sizes, strict=True)
    ]


def _rescale(values: Numbers, factors: Numbers) -> Numbers:
    """Rounded to 14 digits, so that 0.21%, 21 bp and 0.0021 give the very same number."""
    scaled = values * factors
    usable = np.abs(scaled) > 1e-8
    digits = 13 - np.floor(np.log10(np.abs(np.where(usable, scaled, 1))))
    return np.asarray(np.where(usable, np.round(scaled * 10**digits) / 10**digits, scaled))


def _evident_sizes(
    table: FileTable, column: NumberColumn, measure: Measure, stated: str | None
) -> Numbers:
    """Each cell's unit as a fraction, where a sign, the settings or the header gives it."""
    signed = ~np.isnan(column.sign_sizes)
    unit = stated or unit_in(column.cells.header)
    if signed.any():
        table.origin.note(f"units:{measure.name}", f"The {measure.name} has its unit in each cell.")
    elif unit and not stated:
        table.origin.note(
            f"units:{measure.name}",
            f"The {measure.name} is in {_SPOKEN[unit]}, as its header says.",
        )
    if unit:
        return np.where(signed, column.sign_sizes, SIZES[unit])
    bare = ~signed & (np.abs(column.values) > 0)
    if bare.sum() < signed.sum():
        table.ledger.set_aside(bare, "number lacks the unit sign of its column", column.cells)
    return column.sign_sizes


def _require_headers_believable(
    table: FileTable, columns: Sequence[NumberColumn], measure: Measure
) -> None:
    """A spreadsheet shows 0.4 as 40%, and saves the 0.4 under a header that still says percent."""
    for unit, floor in measure.floors.items():
        headed = [column for column in columns if unit_in(column.cells.header) == unit]
        bare = [c.values[table.ledger.live & np.isnan(c.sign_sizes)] for c in headed]
        sizes = np.abs(np.concatenate([[0.0], *bare]))
        if not len(sizes := sizes[sizes > 0]):
            continue
        if sizes.max() < floor or np.median(sizes) < measure.median_floors.get(unit, 0):
            raise table.origin.refusal(
                f"the header says {_SPOKEN[unit]}, but no value is above {sizes.max():g}, and half "
                f"are at most {np.median(sizes):g}.",
                place=headed[0].cells.place,
                setting=either(f"units.{measure.name}", ["decimal", unit]),
            )


def _plausible_units(values: Numbers, measure: Measure) -> list[str]:
    low, median, high = np.quantile(np.abs(values), [0.1, 0.5, 0.99], method="nearest")
    sizes = Sizes(low, median, high, float(np.quantile(values, 0.01, method="nearest")))
    return [unit for unit, test in measure.plausible.items() if test(sizes)]


def _require_pinned_unit(
    table: FileTable, columns: Sequence[NumberColumn], measure: Measure, pinned: str
) -> None:
    """A feed that changes its unit keeps its headers."""
    bare = [c.values[table.ledger.live & np.isnan(c.sign_sizes)] for c in columns]
    values = np.concatenate([[0.0], *bare])
    values = values[np.abs(values) > 0]
    plausible = _plausible_units(values, measure) if len(values) else []
    if plausible and pinned not in plausible:
        raise table.origin.refusal(
            f"[[sources]] pins it as {_SPOKEN[pinned]}, but values from {values.min():g} to "
            f"{values.max():g} look like {_SPOKEN[plausible[0]]}. Correct units there or, if it is "
            "right, take out headers.",
            place=columns[0].cells.place,
        )


def _inferred_unit(
    table: FileTable,
    values: Numbers,
    first: NumberColumn,
    measure: Measure,
    main: bool,
    usual: str | None,
) -> str:
    plausible = _plausible_units(values, measure)
    span = f"values from {values.min():g} to {values.max():g}"
    said = next((text for text in (table.title, *table.remarks) if main and unit_in(text)), "")
    titled = unit_in(said)
    meant = titled and re.search(rf"\b(all|{measure.name}s?)\b", words(said))
    if titled in plausible:
        unit, reason = str(titled), "as the title or a footer says"
    elif usual in plausible:
        unit, reason = str(usual), "as is usual in this layout"
    elif len(plausible) == 1 and not meant:
        unit, reason = plausible[0], f"the only plausible reading of {span}"
    else:
        options = [*plausible, titled] if titled and meant else plausible
        options = options if len(options) > 1 else list(measure.plausible)
        key = "units" if main and table.source.units is None else f"units.{measure.name}"
        raise table.origin.refusal(
            f"{span} could be {' or '.join(_SPOKEN[option] for option in options)}.",
            place=first.cells.place,
            setting=either(key, options),
        )
    table.origin.note(
        f"units:{measure.name}",
        f"The {measure.name} was read in {_SPOKEN[unit]}, {reason}.",
        setting=f'units.{measure.name} = "{unit}"',
    )
    return unit
