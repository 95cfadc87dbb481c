"""Bonds, by price or by spread."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from schemas.inputs import BONDS
from schemas.inputs.prices import TWICE_A_YEAR
from tasks.ingest import roles
from tasks.ingest.accounting import Identity
from tasks.ingest.grid import Cells, Mask, Numbers, is_missing
from tasks.ingest.headers import Role, english, squashed
from tasks.ingest.jumps import note_jumps
from tasks.ingest.layouts import bond_checks as checks
from tasks.ingest.layouts.bond_checks import CLEAN_PRICE, SPREAD
from tasks.ingest.layouts.bond_terms import set_aside_other_kinds
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.ledger import ROW
from tasks.ingest.reading import Reading
from tasks.ingest.roles import CURRENCY, DATE, KNOWN_AT, RATING, SECTOR
from tasks.ingest.table import FileTable
from tasks.ingest.values import units
from tasks.ingest.values.currencies import currencies, currency_in
from tasks.ingest.values.dates import known_at, observation_dates, read_dates
from tasks.ingest.values.frequencies import frequency
from tasks.ingest.values.numbers import row_numbers
from tasks.ingest.values.sides import ASK, BID, is_width, value_or_mid
from tasks.ingest.values.symbols import agency_ratings

BOND = Role(
    "bond_id",
    "bondid isin cusip cusipid sedol figi securityid instrumentid id identifier bond security",
    like="isin|cusip",
)
NAME = Role("name", "name securityname description issuername issuer")
MATURITY = replace(
    roles.MATURITY,
    like="^maturity|f[aä]lligkeit|[ée]ch[ée]ance|vencimi?ento|scadenza",
    unlike="year|yrs|month|day|type|bucket|band|range|rest",
)
COUPON = Role(
    "coupon",
    "coupon couponrate cpn annualcoupon",
    like="^coupon",
    unlike="date|freq|type|peryear|period",
)
FREQUENCY = Role(
    "coupons_per_year",
    "couponsperyear couponfrequency cpnfreq frequency freq paymentsperyear ncoups "
    "interestfrequency",
)
DIRTY_PRICE = Role("dirty_price", "dirtyprice pricedirty fullprice dirty")
ACCRUED = Role("accrued", "accrued accruedinterest ai intacc")
_DIRTY = r"\bdirty\b|\b(incl\w*|with|plus) accrued|\binkl\w* st[uü]ckzins"
_IN_32NDS = r"^(\d{2,3})-([012]\d|3[01])(\+?)$"
_LOWEST_USUAL_PRICE = 20  # a list that is mostly below it holds yields or coupons


def read_bonds(table: FileTable) -> Reading:
    ledger = table.ledger
    priced = " ".join(column.header for column in table.candidates(CLEAN_PRICE))
    maturity, currency = table.require(MATURITY), currencies(table, currency_in(priced))
    bonds = table.find(BOND)
    if bonds is None:  # as a trader would name it
        if not table.candidates(NAME):
            raise table.lacks(BOND.name)
        bonds = table.require(NAME).join(table.text(COUPON), " ").join(maturity, " ")
    ledger.set_aside(bonds.absent(), "no bond id", bonds)
    rating = table.only(RATING.name, table.filled_candidates(RATING))
    sector = table.text(SECTOR)
    set_aside_other_kinds(table)
    dates, known = observation_dates(table), known_at(table)
    ledger.set_aside(maturity.matching("(?i)^perp"), "bond is perpetual", maturity, faulty=False)
    maturities = read_dates(table, maturity, not_before=dates)
    ledger.set_aside(np.isnat(maturities), "no maturity", maturity)
    dates = checks.dates_of_prices(table, bonds, dates, maturities)
    ledger.set_aside(maturities <= dates, "bond has matured", maturity, faulty=False)
    spreads, coupons = _spreads(table), _coupons(table)
    markets = pd.factorize(dates)[0] * len(currency.distinct) + currency.codes
    flows = checks.Flows(coupons, (maturities - dates) / checks.YEAR, markets, ledger.live)
    prices, accrued = _prices(table, flows, spreads)
    if SPREAD.name not in table.used and np.isnan(prices).all() and ledger.live.any():
        raise table.lacks(CLEAN_PRICE.name, 'columns.spread = "<its header>"')
    if COUPON.name not in table.used and not np.isnan(prices).all():
        raise table.lacks(COUPON.name)
    ledger.set_aside(np.isnan(coupons) & ~np.isnan(prices), "no coupon", table.find(COUPON))
    spreads = checks.agreeing_spreads(table, flows, prices, spreads)
    ledger.set_aside(np.isnan(prices) & np.isnan(spreads), "no value", faulty=False)
    records = pd.DataFrame(
        {
            ROW: np.arange(len(table)),
            "date": dates,
            "bond_id": bonds.categorical(),
            "maturity": maturities,
            "currency": currency.categorical(),
            "sector": sector.categorical(),
            "coupon": coupons,
            **_frequencies(table, currency, accrued / 100 > 0.55 * coupons),
            "clean_price": prices,
            "accrued": accrued,
            "spread_bp": spreads,
            "rating": agency_ratings(table, rating).categorical(),
            **known,
        }
    )
    note_jumps(table, records[ledger.live], ["bond_id"], "spread_bp")
    value = "spread_bp" if np.isnan(prices).all() else "clean_price"
    return table.close(
        records, BONDS, "bonds", BONDS.key_names, Identity(["bond_id"], "date", value)
    )


def _spreads(table: FileTable) -> Numbers:
    found = [column for column in table.filled_candidates(SPREAD) if not is_width(table, column)]
    column = table.only(SPREAD.name, found)
    if column is None:
        return np.full(len(table), np.nan)
    [spreads] = units.in_unit(table, [row_numbers(table, column)], units.SPREAD, "bp")
    table.ledger.set_aside((spreads < -1e3) | (spreads > 1e6), "value is out of range", column)
    return spreads


def _prices(table: FileTable, flows: checks.Flows, spreads: Numbers) -> tuple[Numbers, Numbers]:
    """Clean prices and accrued interest, per 100."""
    interest = table.find(ACCRUED)
    accrued = (
        np.full(len(table), np.nan) if interest is None else row_numbers(table, interest).values
    )
    table.ledger.set_aside(np.abs(accrued) > 100, "value is out of range", interest)
    column = table.find(CLEAN_PRICE) or table.find(DIRTY_PRICE)
    if column is None and table.stated(CLEAN_PRICE.name) is None:
        column = value_or_mid(table, CLEAN_PRICE) or checks.unnamed_price(table, flows, spreads)
    if column is None:
        return np.full(len(table), np.nan), accrued
    prices, stated = row_numbers(table, _in_decimals(column)).values, table.stated(CLEAN_PRICE.name)
    given = prices[table.ledger.live & (prices > 0)]
    if len(given) and not (2 if stated else _LOWEST_USUAL_PRICE) < np.median(given) < 300:
        raise table.origin.refusal(
            f"a typical price is {np.median(given):g}. Give prices per 100 of face value and, if "
            "they are so low, name them as columns.clean_price.",
            place=column.place,
        )
    dirty = np.full(len(table), DIRTY_PRICE.name in table.used)
    if not (stated or dirty.any() or "clean" in squashed(column.header)):
        dirty = _said_to_be_dirty(table, column)
    if interest is None and dirty.any() and dirty[table.ledger.live].all():
        raise table.lacks(ACCRUED.name, "give clean prices, as these are dirty")
    unusable = dirty & np.isnan(accrued) & np.isnan(spreads) & ~np.isnan(prices)
    table.ledger.set_aside(unusable, "dirty price with no accrued interest", column)
    prices = np.where(dirty, prices - accrued, prices)
    table.ledger.set_aside((prices <= 0) | (prices > 1000), "value is out of range", column)
    return prices, accrued


def _in_decimals(prices: Cells) -> Cells:
    """American prices count 32nds: 98-16+ is 98 and 16.5 of them."""

    def decimal(found: re.Match[str]) -> str:
        sixty_fourths = 64 * int(found[1]) + 2 * int(found[2]) + bool(found[3])
        return f"{sixty_fourths * 15_625}e-6"  # which reads the same with either decimal mark

    if not prices.matching(_IN_32NDS).any():
        return prices
    return prices.rewrite(lambda text: re.sub(_IN_32NDS, decimal, text))


def _said_to_be_dirty(table: FileTable, prices: Cells) -> Mask:
    """By the header, the title, a footer, or a column of such words."""
    said = f"{english(prices.header)} {table.wording}"
    dirty = np.full(len(table), bool(re.search(_DIRTY, said)) and "clean" not in said)
    for column in table.describing():
        if (rows := column.matching(r"(?i)^dirty( price)?$")).any():
            table.excuse(column, "but to find dirty prices")
            dirty |= rows
    if not dirty.any():
        table.origin.note("clean_price", f"Prices in {prices.place} were taken to be clean.")
    return dirty


def _coupons(table: FileTable) -> Numbers:
    column = table.find(COUPON)
    if column is None:
        return np.full(len(table), np.nan)
    floating = column.matching(r"(?i)^(fl(oa)?t|frn|var)|\pL\pL.*\+|^[a-df-z].*\+")
    table.ledger.set_aside(floating, "coupon is not fixed", column, faulty=False)
    numbers = [row_numbers(table, column)]
    [coupons] = units.in_unit(table, numbers, units.BOND_COUPON, main=SPREAD.name not in table.used)
    table.ledger.set_aside((coupons < 0) | (coupons > 1), "coupon is out of range", column)
    return coupons


def _frequencies(table: FileTable, currency: Cells, yearly: Mask) -> dict[str, object]:
    """``yearly`` bonds have accrued more than half a year's coupon."""
    column = table.text(FREQUENCY)
    if column.among(["3", "6"]).any():  # so its numbers are months between coupons
        column = column.rewrite(lambda text: re.sub(r"^(\d+)$", r"\1M", text))
    given = column.map(lambda text: 1 if text == "0" else frequency(text) or np.nan, float)
    table.ledger.set_aside(
        np.isnan(given) & ~column.where(is_missing), "unknown coupon frequency", column
    )
    unsaid = np.isnan(given) & table.ledger.live
    if table.source.coupons_per_year or not unsaid.any():
        return {FREQUENCY.name: np.nan_to_num(given, nan=table.source.coupons_per_year or 1)}
    # Nearly half of the bonds that pay once a year show it on any day.
    nameless = currency.equals("")
    yearly = yearly | (nameless & (4 * (yearly & unsaid).sum() > unsaid.sum()))
    table.origin.note(
        "coupons_per_year",
        "Where neither the file nor the accrued interest says, coupons are taken as paid twice a "
        f"year in {', '.join(TWICE_A_YEAR)}, and otherwise once.",
    )
    usual = np.where(currency.among(TWICE_A_YEAR) & ~yearly, 2, 1)
    return {
        FREQUENCY.name: np.where(np.isnan(given), usual, given),
        "frequency_unknown": unsaid & nameless & ~yearly,
    }


READER = Reader(
    read_bonds,
    (
        DATE,
        BOND,
        NAME,
        RATING,
        MATURITY,
        CURRENCY,
        SECTOR,
        COUPON,
        FREQUENCY,
        CLEAN_PRICE,
        DIRTY_PRICE,
        ACCRUED,
        SPREAD,
        BID,
        ASK,
        checks.YIELD,
        KNOWN_AT,
    ),
)
