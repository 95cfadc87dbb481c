"""CDS quotes: long (a row a tenor) or wide (a column a tenor), such as Markit's composites."""

import math
import re

import numpy as np
import pandas as pd

from migratrix.cds.schedule import tenors_to
from schemas.inputs import QUOTES
from tasks.ingest.accounting import Identity
from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import Role, squashed
from tasks.ingest.jumps import note_jumps
from tasks.ingest.layouts import quote_names as names
from tasks.ingest.layouts.curve_columns import (
    find_dates_by_value,
    name_bare_tenors,
    require_fit_with_maturities,
    set_aside_later_starts,
    tenor_column,
)
from tasks.ingest.layouts.curves_sideways import turn_quotes
from tasks.ingest.layouts.quote_checks import require_plausible
from tasks.ingest.layouts.quote_columns import (
    COUPON,
    PRICE,
    SPREAD,
    UPFRONT,
    QuoteColumn,
    holds_coupons,
    quote_columns,
)
from tasks.ingest.layouts.quote_records import (
    LONGEST,
    QUOTE_TYPE,
    SIDE,
    one_for_each_contract,
    quote_records,
)
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.layouts.sideways import is_security
from tasks.ingest.ledger import ROW
from tasks.ingest.reading import Reading
from tasks.ingest.roles import CURRENCY, DATE, KNOWN_AT, MATURITY, RATING, REGION, SECTOR, TENOR
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.dates import Dates, known_at, observation_dates, read_dates
from tasks.ingest.values.numbers import row_numbers
from tasks.ingest.values.sides import ASK, BID
from tasks.ingest.values.tenors import cell_tenor, header_tenor, holds_dates, read_tenors

RECOVERY = Role(
    "recovery",
    "recovery recoveryrate recov rr rec",
    like="recovery",
    unlike="rating|depth|level|type|source",
)
LGD = Role("lgd", "lgd lossgivendefault")
# What a row may say of all its quotes, in a table with a column for each name.
_DESCRIBING = (
    TENOR,
    names.TIER,
    CURRENCY,
    names.CLAUSE,
    RECOVERY,
    LGD,
    COUPON,
    QUOTE_TYPE,
    KNOWN_AT,
)
_ROLL_MONTH = re.compile(r"(?i)^(mar|jun|sep|dec)[a-z]*[- ']?(\d\d|\d{4})$")  # Dec-28
_RECOVERY_SAID = re.compile(r"\brecovery(?: rate| of| assum\w+| is)* (\d\d?(?:[.,]\d+)?) percent")
_QUALITY = re.compile(r"rating\d+[my]|composite.*")


def read_quotes(table: FileTable) -> Reading:
    captions = table.columns[0].matching("(?i)^(code|currency)$") & (np.arange(len(table)) < 2)
    table.ledger.set_aside(captions, "part of the header", faulty=False)  # as Datastream writes it
    tenors_down = [
        c for c in table.columns if len(c.header) > 3 and TENOR.rank(c.header) is not None
    ]
    if tenors_down and table.source.peek("across") and table.stated(TENOR.name) is None:
        table.assign(TENOR.name, tenors_down[0])  # or it would be taken for one more name
    turn_quotes(table, SPREAD, _DESCRIBING)
    name_bare_tenors(table, SPREAD)
    find_dates_by_value(table)
    set_aside_later_starts(table)
    _set_aside_tranches(table)
    long = _is_long(table)
    columns = quote_columns(table, long=long)
    dates, known = observation_dates(table), known_at(table)
    terms = names.named_terms(table)
    tenors = _row_tenors(table, terms, dates, columns)
    # All the tenors carry one code, if any, such as that of SUB 5Y.
    live = np.flatnonzero(table.ledger.live)[:1]
    codes = [cell_tenor(c[row])[1] for c in table.candidates(TENOR)[:1] for row in live]
    curves = names.curves(table, terms, " ".join([columns[0].cells.header, *codes]))
    recoveries = _recoveries(table, columns[0].quote_type)
    if np.isnan(recoveries).any():  # it decides the standard recovery
        curves["country"] = table.text(names.COUNTRY)
    coupons = _coupons(table, terms.get("coupon"))
    require_plausible(table, columns, coupons)
    described = {name: cells.categorical() for name, cells in curves.items()}
    rows = pd.DataFrame({"date": dates, **described, "recovery": recoveries, **known})
    quotes = quote_records(table, columns, tenors, coupons, dates)
    records = pd.concat([quotes, rows.iloc[quotes[ROW]].reset_index(drop=True)], axis=1)
    _require_coupons(table, records, columns[0])
    records = one_for_each_contract(table, records)
    layout = "long quotes" if long else "wide quotes"
    if {"docclause", "spread5y"} <= set(map(squashed, table.headers)):
        layout = "Markit composites"
        for column in table.columns:
            if _QUALITY.fullmatch(squashed(column.header)):
                table.excuse(column, "as they grade the quotes")
    stated = table.source.peek("tenor_years")
    if stated and len(records) and not np.isclose(records["tenor_years"], stated).any():
        table.origin.overrule("tenor_years", "the file gives other tenors")
    series = ["curve_id", "tenor_years"]
    note_jumps(table, records[table.ledger.live[records[ROW]]], series, "spread_bp")
    value = "spread_bp" if columns[0].is_spread else "upfront"
    table.judge(records, Identity(series, "date", value))
    if long:  # or each row is a whole curve
        table.judge(records, Identity(["curve_id", "date"], "tenor_years", value, unbroken=True))
    return table.close(records, QUOTES, layout, QUOTES.key_names)


def _set_aside_tranches(table: FileTable) -> None:
    """A slice of an index's losses is no name's curve, unless it runs from 0 to 100%."""
    for column in table.unaccounted():
        if re.fullmatch(
            "(tranche)?((at|de)tach(ment)?(point|pt)?)?", squashed(column.header) or "-"
        ):
            whole = column.matching(r"^(0|1|100|0 ?- ?100)([.,]0*)? ?%?$")
            sliced = column.matching(r"^\d[-\d.,% ]*$") & ~whole
            table.ledger.set_aside(sliced, "tranche of an index", column, faulty=False)
            table.excuse(column, "but to find tranches")


def _is_long(table: FileTable) -> bool:
    return (
        bool(table.stated(TENOR.name))
        or any(
            role.rank(header) is not None and not header_tenor(header)
            for header in table.headers
            for role in (SPREAD, UPFRONT)
        )
        or not any(map(header_tenor, table.headers))
    )


def _row_tenors(
    table: FileTable, terms: names.Terms, dates: Dates, quotes: list[QuoteColumn]
) -> Numbers:
    """From a tenor or a maturity, in a column or in the instrument's name."""
    if not any(math.isnan(column.tenor_years) for column in quotes):
        return np.full(len(table), math.nan)
    column = tenor_column(table) or table.find(MATURITY)
    named = terms.get("maturity") or terms.get("tenor")
    stated = table.source.tenor_years if column is None else table.source.peek("tenor_years")
    if column is None and named is None:
        if stated is None:
            raise table.lacks(TENOR.name, 'tenor_years = "<that of every quote>"')
        return np.full(len(table), stated)
    if column is None:
        column = Cells.constant(f"{stated:f}Y" if stated else "", len(table))
    if stated or TENOR.name not in table.used:  # a setting only fills in what names leave out
        column = names.preferring(named, column)
    elif "tenor" in terms and column.matching(r"\pL").all() and not holds_dates(column):
        column = names.preferring(column, terms["tenor"])
        names.require_agreement(
            table, column, terms["tenor"], lambda t: (header_tenor(t) or [0])[0]
        )
    column = column.rewrite(lambda text: _ROLL_MONTH.sub(r"20 \1 \2", text))
    if not holds_dates(column):
        years = read_tenors(table, column, 0, LONGEST)
        require_fit_with_maturities(table, years, dates)
        return years
    maturities = read_dates(table, column, not_before=dates)
    table.ledger.set_aside(np.isnat(maturities), "no maturity", column)
    table.ledger.set_aside(maturities <= dates, "contract has matured", column, faulty=False)
    years, live = np.full(len(table), math.nan), table.ledger.live
    years[live] = tenors_to(dates[live], maturities[live])
    return years


def _recoveries(table: FileTable, quote_type: str) -> Numbers:
    found = table.filled_candidates(RECOVERY)
    # Par spreads go with the real recovery; conventional spreads and upfronts with the assumed.
    suited = [
        column
        for column in found
        if bool(re.search("assumed|conv", squashed(column.header))) == (quote_type != "par")
    ]
    column = table.only(RECOVERY.name, suited or found)
    if column is not None:
        return _fractions(table, column)
    if (losses := table.find(LGD)) is not None:
        return (1 - _fractions(table, losses)).round(12)
    said = set(_RECOVERY_SAID.findall(table.wording))
    if len(said) != 1:
        return np.full(len(table), np.nan)
    table.origin.note("recovery", f"The recovery is {min(said)}%, as the title or a footer says.")
    return np.full(len(table), float(said.pop().replace(",", ".")) / 100)


def _fractions(table: FileTable, column: Cells) -> Numbers:
    """A recovery, or a loss given default."""
    numbers = row_numbers(table, column)
    [values] = units.in_unit(table, [numbers], units.RECOVERY, main=False)
    if not units.stated_unit(table, "recovery", main=False):
        tiny = (values > 0) & (values < 0.01) & np.isnan(numbers.sign_sizes)
        table.ledger.set_aside(tiny, "recovery may be in another unit than its column", column)
    table.ledger.set_aside((values < 0) | (values > 1), "recovery is not from 0 to 100%", column)
    return values


def _coupons(table: FileTable, named: Cells | None) -> Numbers:
    """In basis points: from a column, else the instrument's name, else the settings."""
    coupons = np.full(
        len(table), math.nan if table.source.coupon_bp is None else table.source.coupon_bp
    )
    if named is not None:
        coupons = np.where(named.equals(""), coupons, named.map(lambda t: float(t or 0), float))
    table.adopt(COUPON, lambda c: "fixed" in squashed(c.header) and holds_coupons(table, c))
    column = table.find(COUPON)
    if column is None:
        return coupons
    [values] = units.in_unit(
        table, [row_numbers(table, column)], units.CDS_COUPON, "bp", main=False
    )
    table.ledger.set_aside((values < 0) | (values > 10_000), "coupon is out of range", column)
    if named is not None:
        differ = ~named.equals("") & (np.abs(values - coupons) > 0)
        table.ledger.set_aside(differ, "contradicts the instrument's name", column)
    return np.where(np.isnan(values), coupons, values)


def _require_coupons(table: FileTable, records: pd.DataFrame, column: QuoteColumn) -> None:
    """Only a par spread means anything without its coupon."""
    lacking = (records["quote_type"] != "par") & records["coupon_bp"].isna()
    if lacking.any() and records["coupon_bp"].isna().all() and COUPON.name not in table.used:
        by_price = column.quote_type == "price"
        kind = "prices" if by_price else records["quote_type"][lacking].iloc[0]
        spreads = f", or columns.spread = {table.reference(column.cells)} if they are spreads"
        coupons = [other for other in table.unaccounted() if holds_coupons(table, other)]
        stated = f'coupon_bp = "<100 or 500>"  # or columns.coupon = "<header>"{spreads * by_price}'
        if not table.origin.questions:
            table.origin.ask(
                f"its quotes are {kind}, but no column is recognised as their fixed coupon.",
                setting=f"columns.coupon = {table.reference(coupons[0])}"
                if len(coupons) == 1
                else stated,
            )
    table.ledger.set_aside(table.ledger.mask(records[ROW][lacking]), "no coupon")


READER = Reader(
    read_quotes,
    (
        *(DATE, names.ENTITY, names.INSTRUMENT, names.NAME, names.TIER, CURRENCY, names.CLAUSE),
        *(TENOR, MATURITY, SPREAD, UPFRONT, PRICE, BID, ASK, COUPON, QUOTE_TYPE, SIDE),
        *(RECOVERY, LGD, RATING, SECTOR, REGION, names.COUNTRY, KNOWN_AT),
    ),
    # A row of securities may lie above the header.
    value_header=lambda header: header_tenor(header) and not is_security(header),
)
