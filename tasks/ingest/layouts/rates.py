"""Discount curves: zero rates, discount factors, par yields or swap rates; long or wide."""

import re

import numpy as np
import pandas as pd

from schemas.inputs import RATES
from schemas.inputs.prices import INSTRUMENTS
from tasks.ingest.accounting import Identity, ask_which
from tasks.ingest.grid import Cells
from tasks.ingest.headers import Role, squashed, words
from tasks.ingest.jumps import note_jumps
from tasks.ingest.layouts.curve_columns import find_dates_by_value, name_bare_tenors, tenor_column
from tasks.ingest.layouts.curves_sideways import turn_curves
from tasks.ingest.layouts.rate_kinds import (
    CURVE_TYPE,
    TERM_ROLES,
    UNUSED,
    curve_kind,
    instrument_kinds,
    kind_in,
    require_discount_rates,
    stated_terms,
)
from tasks.ingest.layouts.rate_points import (
    RATE,
    curve_dates,
    long_points,
    tenor_columns,
    tenor_in_header,
)
from tasks.ingest.layouts.rate_values import COMPOUNDING, rate_values
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.ledger import ROW
from tasks.ingest.questions import either
from tasks.ingest.reading import Reading
from tasks.ingest.roles import CURRENCY, DATE, KNOWN_AT, MATURITY, TENOR
from tasks.ingest.table import FileTable
from tasks.ingest.values.currencies import currencies, currency_named
from tasks.ingest.values.dates import known_at
from tasks.ingest.values.sides import ASK, BID, value_or_mid
from tasks.ingest.values.tenors import tenors_in

CURVE = Role("curve", "curve curvename curveid index")
_NO_CURVE = re.compile(r"\d+|cash|depo(sit)?s?|swaps?")
_KEY = ["date", "currency", "tenor_years"]
_LETTERS = {"M": "deposit", "D": "deposit", "S": "swap"}  # as ISDA's model writes them
_TREASURY_HEADER = re.compile(r"[\d.]+ (wk|mo|month|yr)")
# FRED's, the Treasury's feed's and the Federal Reserve's H.15 names, which leave no doubt.
_TREASURY_SERIES = re.compile(
    r"dgs \d+( mo)?|bc [\d ]+ (month|year)|riflgfc[my] \d+ n b"
    r"|market yield on u s treasury securities at \d+ (month|year) constant maturity"
    r"( quoted on (an )?investment basis)?"
)
_TREASURY_TENORS = {1 / 12, 0.125, 2 / 12, 0.25, 4 / 12, 0.5, 1, 2, 3, 5, 7, 10, 20, 30}


def read_rates(table: FileTable) -> Reading:
    turn_curves(table, RATE, lambda rests: len(rests) == 1 or all(map(kind_in, rests)))
    name_bare_tenors(table, RATE)
    find_dates_by_value(table)
    wide, known = tenor_columns(table), known_at(table)
    columns = list(wide.values()) or [_rate_column(table)]
    tenor = None if wide else tenor_column(table)
    labels = _labels(table, columns[0], tenor)
    if wide:
        dates, tenors = curve_dates(table), [np.full(len(table), years) for years in wide]
    else:
        dates, years = long_points(table, columns[0], tenor)
        tenors = [years]
    table.adopt(CURVE, lambda c: len(c.distinct) < 9 and c.where(currency_named).all())
    names = table.text(CURVE).rewrite(lambda name: tenors_in(name)[1] if name else "")
    headers = " ".join(column.header for column in columns[:1] + columns[-1:])
    described = _legend(table, columns[0]) or table.title
    said = " ".join(labels.join(names, " ").take(table.ledger.live).texts)
    named = currency_named(headers, described, table.origin.stem)
    stated = table.source.peek("currency")
    treasury = _is_treasury(wide) and (stated or named or "USD").upper() == "USD"
    own = kind_in(columns[0].header) if kind_in(columns[0].header) not in INSTRUMENTS else ""
    clues = {
        "its header says": columns[0].header * (own in ("zero_rate", "discount_factor")),
        "its rows say": said,
        "its headers say": headers,
        "its title says": described,
        "its name says": table.origin.stem,
        "its columns are the US Treasury's": "par" * treasury,
    }
    require_discount_rates(table, columns, f"{described} {said}")
    kind = curve_kind(table, clues, columns[0].place)
    treasury &= kind == "par_yield"
    currency = _currencies(table, labels.join(names, " "), "USD" if treasury else named)
    rows = pd.DataFrame({"date": dates, "currency": currency.categorical(), **known})
    if kind in INSTRUMENTS and not wide:
        rows["terms"] = stated_terms(table, dates, tenors[0]).categorical()
    usual = "percent" if treasury else "decimal" if "snaptime" in table.headers else None
    values = rate_values(table, columns, tenors, kind, currency, described, usual_unit=usual)
    parts = []
    for column, years, value in zip(columns, tenors, values, strict=True):
        part = rows.assign(**{ROW: np.arange(len(table))}, tenor_years=years, value=value)
        own_labels = Cells.constant(column.header, len(table)) if wide else labels
        part["kind"] = (
            instrument_kinds(table, kind, own_labels, years, dates, currency)
            if kind in INSTRUMENTS
            else kind
        )
        parts.append(part)
    records = pd.concat(parts).dropna(subset="value").sort_values([ROW, "tenor_years"])
    if kind == "swap_rate" and not wide:
        _leave_to_deposits(table, records)
    _require_one_curve(table, records, names)
    if kind != "discount_factor":
        _note_jumps(table, records)
    layout = f"{'wide' if wide else 'long'} {kind.replace('ois', 'overnight-index swap')}s"
    layout = "US Treasury par yields" if treasury else layout.replace("_", " ")
    return table.close(records, RATES, layout, _KEY)


def _rate_column(table: FileTable) -> Cells:
    """By its header, else the one unexplained column of numbers with decimals."""
    if (column := value_or_mid(table, RATE)) is not None:
        return column
    if tenor_column(table):
        table.adopt(
            RATE,
            lambda column: (
                column.matching(r"^-?\d*[.,]\d+ ?%?$").any()
                and not re.search(RATE.unlike, squashed(column.header))
            ),
        )
    return table.require(RATE)


def _is_treasury(wide: dict[float, Cells]) -> bool:
    """Its bill rates and real yields have other tenors. It adds a tenor now and then."""
    named = all(_TREASURY_HEADER.fullmatch(words(column.header)) for column in wide.values())
    if wide and all(_TREASURY_SERIES.fullmatch(words(column.header)) for column in wide.values()):
        return True
    usual, new = set(wide) & _TREASURY_TENORS, set(wide) - _TREASURY_TENORS
    return named and {1, 10} <= usual and len(usual) >= 4 + 6 * len(new) and min(usual) < 1


def _legend(table: FileTable, column: Cells) -> str:
    """The line above the table that explains this column's code, as SVENYXX does SVENY01."""
    code = re.sub(r"[\d ]+$", "", words(column.header)).replace(" ", "")
    pattern = re.compile(rf"{re.escape(code)}(x+|n+)?")
    lines = [row for row in table.above if code and any(map(pattern.fullmatch, map(squashed, row)))]
    return " ".join(lines[0]) if len(lines) == 1 and sum(map(bool, lines[0])) > 1 else ""


def _labels(table: FileTable, rates: Cells, tenor: Cells | None) -> Cells:
    """What each row says that it is, in a column or beside its tenor. One type of rate is kept."""
    column = table.find(CURVE_TYPE)
    if column is not None and {"S"} < set(column.texts) <= _LETTERS.keys():
        column = column.rewrite(_LETTERS.__getitem__)
    if column is None or not column.where(kind_in).any():
        table.used.pop(CURVE_TYPE.name, None)
        # Whatever its header, a column in which every row names an instrument does.
        naming = [c for c in table.describing() if len(c.distinct) < 9 and c.where(kind_in).all()]
        column = table.only(CURVE_TYPE.name, [c for c in naming if not c.header.isdigit()][:1])
    if column is None and tenor is not None:
        column = tenor
    if column is None:
        return Cells.constant("", len(table))
    labels = column.rewrite(lambda text: tenors_in(text)[1])
    kinds = labels.rewrite(kind_in)
    wanted = table.source.peek("curve_type") or kind_in(rates.header)
    if kinds.among(list(INSTRUMENTS)).any() and wanted in ("zero_rate", "discount_factor"):
        if column is not tenor and labels.where(currency_named).all():
            del table.used[CURVE_TYPE.name]  # they name curves
        return Cells.constant("", len(table))  # or only say what each point was built from
    table.ledger.set_aside(kinds.equals(UNUSED), UNUSED, column, faulty=False)
    swaps = "swap_rate" if kinds.equals("swap_rate").any() else "ois_rate"
    curves = kinds.rewrite(lambda kind: swaps if kind == "deposit_rate" else kind)
    present = [kind for kind in curves.take(table.ledger.live).texts if kind]
    if len(present) > 1:
        if (chosen := str(table.source.curve_type)) not in present:
            chosen = present[0]
            table.origin.ask(
                f"it mixes types of rate: {' and '.join(present)}. Choose one.",
                place=column.place,
                setting=either("curve_type", present),
            )
        others = ~curves.among([chosen, ""])
        table.ledger.set_aside(others, "another type of rate", column, faulty=False)
    return labels


def _currencies(table: FileTable, names: Cells, default: str | None) -> Cells:
    if table.find(CURRENCY) is None and not table.source.currency:
        by_row = names.rewrite(lambda name: currency_named(name) or "")
        if len(table) and not (by_row.equals("") & table.ledger.live).any():
            return by_row
        default = default or currency_named(" ".join(names.texts))
    return currencies(table, default)


def _leave_to_deposits(table: FileTable, records: pd.DataFrame) -> None:
    """As ISDA's model does, skip a swap that is no longer than the last deposit."""
    live = records[table.ledger.live[records[ROW]]]
    deposits = live["tenor_years"].where(live["kind"] == "deposit_rate")
    longest = deposits.groupby([live["date"], live["currency"]], dropna=False).transform("max")
    covered = live[(live["kind"] == "swap_rate") & (live["tenor_years"] <= longest)]
    table.ledger.set_aside(table.ledger.mask(covered[ROW]), "deposits reach as far", faulty=False)


def _require_one_curve(table: FileTable, records: pd.DataFrame, names: Cells) -> None:
    """One currency has one curve, even where two would not share a tenor or a date."""
    column = table.find(CURVE)
    if column is not None and len(names.distinct) > 1:
        # Names that only number the rows, or tell deposits from swaps, are not those of curves.
        curves = names.rewrite(lambda name: "" if _NO_CURVE.fullmatch(name) else name).codes
        for _, of_currency in records[table.ledger.live[records[ROW]]].groupby("currency")[ROW]:
            rows = of_currency.to_numpy()
            if (other := curves[rows] != curves[rows[0]]).any():
                ask_which(table, column, (rows[0], rows[other.argmax()]))
                break
    table.judge(
        records, Identity(["date", "currency"], "tenor_years", "value", smooth=True, unbroken=True)
    )
    table.judge(records, Identity(["currency", "tenor_years"], "date", "value"))


def _note_jumps(table: FileTable, records: pd.DataFrame) -> None:
    """Compare each curve's largest rate: a single short rate near zero can move by any factor."""
    sizes = records[table.ledger.live[records[ROW]]].assign(value=lambda rows: rows["value"].abs())
    largest = sizes.sort_values("value").drop_duplicates(["date", "currency"], keep="last")
    note_jumps(table, largest.dropna(subset="date"), ["currency"], "value")


READER = Reader(
    read_rates,
    (
        DATE,
        CURRENCY,
        TENOR,
        MATURITY,
        RATE,
        BID,
        ASK,
        CURVE,
        CURVE_TYPE,
        COMPOUNDING,
        *TERM_ROLES,
        KNOWN_AT,
    ),
    value_header=tenor_in_header,
)
