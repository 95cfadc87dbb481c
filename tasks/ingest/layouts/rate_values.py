"""The numbers of a discount curve, as fractions, and whether they look like their kind."""

import re

import numpy as np

from schemas.inputs.prices import INSTRUMENTS
from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import Role, words
from tasks.ingest.layouts.rate_kinds import kind_in
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.frequencies import frequency_in_words
from tasks.ingest.values.numbers import NumberColumn, read_numbers, usable_cells

COMPOUNDING = Role("compounding", "compounding compoundingfrequency compoundingconvention")
_TIMES_A_YEAR = {"semiannual": 2, "annual": 1, "quarterly": 4}
_NAMES = {times: name for name, times in _TIMES_A_YEAR.items()}
_OF_COMPOUNDING = re.compile(r"compound|verzins|capitali[sz]a|composition|compuest")
_SHORT_CURVE_YEARS = 3
_LOW_RATE_CURRENCIES = ["JPY", "CHF", "EUR", "SEK", "DKK"]


def rate_values(
    table: FileTable,
    columns: list[Cells],
    tenors: list[Numbers],
    kind: str,
    currency: Cells,
    title: str,
    *,
    usual_unit: str | None,
) -> list[Numbers]:
    """NaN where a cell is left out. Zero rates come out compounded continuously."""
    numbers = [read_numbers(table, column) for column in columns]
    if not kind:  # it has been asked, and nothing more can be until it is known
        return [number.values for number in numbers]
    if kind == "discount_factor":
        converted = _factors(table, numbers)
        low, high = 1e-12, 2.0
        if len(columns) == 1 and table.stated("rate") is None:
            _require_like_zero_rates(table, columns[0], tenors[0], converted[0])
    elif usual_unit == "decimal":  # ISDA's files know no other
        converted, low, high = [number.values for number in numbers], -0.2, 2.0
    else:
        if len(numbers) == 1:
            _set_aside_stray(table, numbers[0], kind)
        measure = _measure(table, tenors, currency)
        converted = units.in_unit(table, numbers, measure, usual=usual_unit)
        low, high = -0.2, 2.0
    if not usual_unit:
        printed = converted if kind == "discount_factor" else [n.values for n in numbers]
        _require_kind(table, columns[0], kind, tenors, printed)
    usable = [
        usable_cells(table, number, values, (values < low) | (values > high))
        for number, values in zip(numbers, converted, strict=True)
    ]
    times = None
    if kind == "zero_rate":
        times = _compounding(table, columns[0], title, _shown_by_factors(table, tenors, usable))
    elif kind == "par_yield" and table.source.peek("compounding") not in (None, "semiannual"):
        table.origin.overrule("compounding", "par yields are taken as paid twice a year")
    return [times * np.log1p(values / times) for values in usable] if times else usable


def _set_aside_stray(table: FileTable, numbers: NumberColumn, kind: str) -> None:
    """Or one rate in percent, among decimals, would decide the unit of them all."""
    sizes = np.nan_to_num(np.abs(numbers.values)) * table.ledger.live
    others = np.sort(sizes[sizes > 0])[:-1]
    # A government's curve may lie near zero but for its longest point.
    if len(others) > 2 and (kind in INSTRUMENTS or others[-1] < 3 * others[0]):
        stray = (sizes > 20 * others[-1]) & np.isnan(numbers.sign_sizes)
        table.ledger.set_aside(stray, "rate is far from all the others", numbers.cells)


def _factors(table: FileTable, numbers: list[NumberColumn]) -> list[Numbers]:
    per_hundred = all(not (np.abs(n.values[table.ledger.live]) <= 2).any() for n in numbers)
    if per_hundred:
        table.origin.note("units:rate", "The discount factors are per 100, as their size shows.")
    size = 0.01 if per_hundred else 1
    return [n.values * np.nan_to_num(n.sign_sizes, nan=size) for n in numbers]


def _require_like_zero_rates(
    table: FileTable, column: Cells, years: Numbers, factors: Numbers
) -> None:
    """Those beside the discount factors, in any unit and however they compound."""
    for other in table.unaccounted():
        if kind_in(other.header) == "zero_rate":
            rates = read_numbers(table, other).values
            rows = table.ledger.live & (years > 0) & (factors > 0) & ~np.isnan(rates)
            implied = -np.log(factors[rows]) / years[rows]
            gaps = [np.abs(rates[rows] * size - implied) for size in units.SIZES.values()]
            if all(2 * (gap > 0.002 + 0.25 * np.abs(implied)).sum() > len(gap) for gap in gaps):
                table.only("rate", [column, other])


def _require_kind(
    table: FileTable, column: Cells, kind: str, tenors: list[Numbers], values: list[Numbers]
) -> None:
    """Discount factors imply much the same modest rate at every tenor, and rates do not."""
    years, sizes = (
        np.concatenate([a[table.ledger.live] for a in each]) for each in (tenors, values)
    )
    usable = (years > 0) & (sizes > 0)
    if not usable.any():
        return
    years, sizes = years[usable], sizes[usable]
    implied = -np.log(sizes) / years
    if kind == "discount_factor" and not -0.02 < np.median(implied) < 0.6:
        table.origin.ask(
            f"as discount factors, its values imply interest of {np.median(implied):.0%} a year. "
            "They may be rates, or the tenors may be in another unit.",
            place=column.place,
            setting='curve_type = "<zero_rate or par_yield>"  # or units.tenor = "months", "days"',
        )
    elif kind != "discount_factor" and not table.source.curve_type:
        if np.median(sizes) > 2:  # the prices of zero-coupon bonds are per 100
            implied += np.log(100) / years
        spread_out = len(np.unique(years)) > 2 and years.max() > 4 * years.min()
        if spread_out and implied.min() > 0 and implied.max() < min(0.2, 2 * implied.min()):
            table.origin.ask(
                "its values fall away from 1 as discount factors do, and rates do not.",
                place=column.place,
                setting=f'curve_type = "discount_factor"  # or "{kind}"',
            )


def _measure(table: FileTable, tenors: list[Numbers], currency: Cells) -> units.Measure:
    """Short curves, and those of some currencies, have spent years wholly below 0.1%."""
    live = table.ledger.live
    short = not any((years[live] > _SHORT_CURVE_YEARS).any() for years in tenors)
    near_zero = short or (currency.among(_LOW_RATE_CURRENCIES) & live).any()
    return units.LOW_RATE if near_zero else units.RATE


def _shown_by_factors(table: FileTable, tenors: list[Numbers], rates: list[Numbers]) -> str:
    """The compounding under which these zero rates give another column, whatever its header."""
    years, rate = tenors[0], rates[0]
    rows = table.ledger.live & (years >= 1) & ~np.isnan(rate)
    for column in table.unaccounted() if len(rates) == 1 and rows.any() else ():
        factors = read_numbers(table, column).values[rows]
        if ((factors > 0) & (factors < 2)).all():
            implied = -np.log(factors) / years[rows]
            gaps = {
                name: np.abs(implied - times * np.log1p(rate[rows] / times)).mean()
                for name, times in {"continuous": 1e9, **_TIMES_A_YEAR}.items()
            }
            best, second, *_ = sorted(gaps, key=gaps.__getitem__)
            if 5 * gaps[best] < gaps[second]:
                return best
    return ""


def _compounding(table: FileTable, column: Cells, title: str, shown: str) -> int | None:
    """Times a year; None for continuous."""
    if table.source.compounding:
        return _TIMES_A_YEAR.get(table.source.compounding)
    listed = table.text(COMPOUNDING).take(table.ledger.live).texts
    said = [text for text in listed if text] or [
        *(text for text in (title, *table.remarks) if _OF_COMPOUNDING.search(words(text))),
        column.header,
    ]
    names = {name for text in said for name in _compoundings_in(text)}
    if any(listed) and not all(map(_compoundings_in, said)):
        names.add("unknown")
    if len(names) > 1 or not names <= {"continuous", *_TIMES_A_YEAR}:
        raise table.origin.refusal(
            f"its compounding seems to be {' and '.join(sorted(names))}. Unless it is one of these "
            "throughout, convert the rates or split the file.",
            setting='compounding = "<continuous, annual, semiannual or quarterly>"',
        )
    name = names.pop() if names else shown or "continuous"
    if not any(listed):
        message = f"Zero rates were read with {name} compounding."
        table.origin.note("compounding", message, setting=f'compounding = "{name}"')
    return _TIMES_A_YEAR.get(name)


def _compoundings_in(text: str) -> set[str]:
    """Of several in a sentence, as in "monthly data, annual compounding", that beside the word."""
    text = re.sub(r"semi ann", "semiann", words(text))
    near = " ".join(re.findall(rf"(?:\w+ )?(?:{_OF_COMPOUNDING.pattern})\w*(?: \w+)?", text))
    found = (
        set(map(_named, part.split())) - {""} for part in (near, re.sub("monthly|daily", "", text))
    )
    return next(filter(None, found), set())


def _named(word: str) -> str:
    if re.match("contin|stetig", word):
        return "continuous"
    times = frequency_in_words(re.sub("(?<=lich)e[rn]?$", "", word))
    return _NAMES.get(times or 0, word if word in ("simple", "monthly", "daily") else "")
