"""Snapshots of a book: a row for each loan or other exposure."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migratrix.scales import DEFAULT, WITHDRAWN
from schemas.inputs import EXPOSURES
from tasks.ingest.accounting import Identity
from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import Role
from tasks.ingest.layouts import exposure_terms
from tasks.ingest.layouts.exposure_amounts import EAD, read_amounts, set_aside_totals
from tasks.ingest.layouts.exposure_dates import (
    DATES,
    LIFE,
    ORIGINATION_DATE,
    ask_about_other_dates,
    loan_dates,
    maturities,
    snapshot_dates,
)
from tasks.ingest.layouts.grades import ask_about_d, is_summary
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.ledger import ROW
from tasks.ingest.reading import Reading
from tasks.ingest.roles import CURRENCY, KNOWN_AT, RATING
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, known_at
from tasks.ingest.values.symbols import UNKNOWN, Symbols, agency_in

EXPOSURE = Role(
    "exposure_id",
    "exposureid loanid facilityid accountid contractid dealid loannumber loanno accountnumber "
    "accountno contractnumber loan facility account id",
)
ISSUER = Role(
    "issuer_id",
    "issuerid obligorid borrowerid counterpartyid customerid clientid gvkey issuer obligor "
    "borrower counterparty customer client",
)
ORIGINATION_RATING = Role(
    "origination_rating",
    "originationrating ratingatorigination origrating originalrating initialrating "
    "originationgrade initialgrade",
    like="(orig|initial).*(rating|grade)|(rating|grade).*(orig|initial)",
)
CURRENT_RATING = replace(RATING, unlike=f"{RATING.unlike}|orig")
PORTFOLIO = Role("portfolio", "portfolio portfolioname portfolioid book")
SEGMENT = Role("segment", "segment pdsegment")
_ENDED = (DEFAULT, WITHDRAWN)


def read_exposures(table: FileTable) -> Reading:
    ledger, amount = table.ledger, table.require(EAD)
    ead, currency = read_amounts(table, amount)
    if table.find(CURRENT_RATING) is None and table.find(ISSUER) is None:
        raise table.lacks("rating", 'columns.issuer_id = "<its header>"')
    if table.stated(CURRENT_RATING.name) is None:
        of_agencies = [c for c in table.filled_candidates(CURRENT_RATING) if agency_in(c.header)]
        if of_agencies and agency_in(table.used[CURRENT_RATING.name][0]):
            table.only(CURRENT_RATING.name, of_agencies)
    issuers, portfolios = table.text(ISSUER), table.text(PORTFOLIO)
    rated, rating = table.text(CURRENT_RATING), _ratings(table, CURRENT_RATING)
    ids = table.text(EXPOSURE)
    unnamed = issuers.equals("") & ids.equals("") & (rated.equals("") | rated.where(is_summary))
    set_aside_totals(table, ead, unnamed, unrated=rating.among(["", WITHDRAWN]))
    counted = ledger.live.copy()
    dates = snapshot_dates(table, table.find(EXPOSURE))
    named = {
        "date": dates,
        "exposure_id": _ids(table, dates, ids, portfolios, issuers),
        "portfolio": portfolios.categorical(),
        "currency": currency.categorical(),
        "ead": ead,
        "issuer_id": issuers.categorical(),
        **known_at(table),
    }
    ledger.set_aside(ead < 0, "negative amount", amount)
    terms = {
        "rating": _known(table, CURRENT_RATING, rating),
        "origination_rating": _known(
            table, ORIGINATION_RATING, _ratings(table, ORIGINATION_RATING)
        ),
        "segment": table.text(SEGMENT, table.source.segment).categorical(),
        **maturities(table, dates),
        "origination_date": loan_dates(table, ORIGINATION_DATE),
        **exposure_terms.loan_terms(table),
    }
    exposure_terms.ask_about_unnamed_terms(table)
    ask_about_other_dates(table)
    records = pd.DataFrame({ROW: np.arange(len(table)), **named, **terms})
    key = ["date", "exposure_id"]
    reading = table.close(records, EXPOSURES, "exposures", key, Identity(key))
    faulty = records.loc[counted, list(named)].assign(line=ledger.lines[counted])
    return _with_faulty_amounts(reading, faulty)


def _ids(
    table: FileTable, dates: Dates, ids: Cells, portfolios: Cells, issuers: Cells
) -> pd.Series:
    """Where a row has none, its portfolio and issuer stand in: they last from date to date."""
    given, book, issuer = (
        pd.Series(cells.categorical()).astype("str") for cells in (ids, portfolios, issuers)
    )
    if len(portfolios.distinct) > 1:
        seen = pd.DataFrame({"id": given, "book": book, "date": dates}).drop_duplicates()
        if seen[seen["id"] != ""].duplicated(["id", "date"]).mean() > 0.1:  # each counts its own
            given = given.mask(given != "", book + "/" + given)
    if not (blank := given == "").any():
        return given
    made = (book[blank] + "/" + issuer[blank]).str.strip("/").replace("", table.origin.stem)
    place = made.groupby([made, dates[blank]], dropna=False).cumcount() + 1
    table.origin.note(
        "made_ids",
        f"{blank.sum():,} rows have no id, and are named by portfolio, issuer and order. Movements "
        "follow a loan only while those stay the same.",
    )
    return given.mask(blank, made.mask(place > 1, made + "#" + place.astype("str")))


def _ratings(table: FileTable, role: Role) -> Cells:
    column = table.text(role)
    symbols = Symbols(table.origin.symbols, agency_in(column.header) or "")

    def rating(text: str) -> str:
        own = symbols.on_own_scale(text) if symbols.own_grades else None
        return WITHDRAWN if is_missing(text) else own or symbols.on_agency_scale(text) or ""

    ratings = column.rewrite(rating)
    if role is CURRENT_RATING and not agency_in(column.header):
        ask_about_d(table, column.take(~ratings.equals(WITHDRAWN)).texts, symbols)
    if symbols.own_grades or 2 * ratings.equals("").sum() <= (~column.absent()).sum():
        return ratings
    # A matrix may bring a scale of its own, and a label that none has is set aside later.
    return column.rewrite(lambda text: rating(text) if rating(text) in _ENDED else text)


def _known(table: FileTable, role: Role, ratings: Cells) -> pd.Categorical:
    table.ledger.set_aside(ratings.equals(""), UNKNOWN, table.text(role))
    return ratings.rewrite(lambda text: "" if text == WITHDRAWN else text).categorical()


def _with_faulty_amounts(reading: Reading, named: pd.DataFrame) -> Reading:
    """Rows set aside stay beside the sound ones, so that no amount drops out of the totals."""
    aside = reading.quarantine[reading.quarantine["whole_row"] & reading.quarantine["faulty"]]
    faulty = named.merge(aside[["line", "reason", "file"]], on="line").rename(
        columns={"line": "source_line", "reason": "fault", "file": "source_file"}
    )
    if faulty.empty:
        return reading
    faulty = faulty.astype(dict.fromkeys(faulty.select_dtypes("category"), "str"))
    faulty["date"] = faulty["date"].fillna(reading.rows["date"].max())
    key = ["date", "exposure_id"]
    faulty["exposure_id"] = faulty["exposure_id"].mask(
        pd.concat([faulty[key], reading.rows[key]])
        .duplicated(keep=False)
        .to_numpy()[: len(faulty)],
        faulty["exposure_id"] + " (line " + faulty["source_line"].astype("str") + ")",
    )
    rows = pd.concat([reading.rows, EXPOSURES.conform(faulty)], ignore_index=True)
    return replace(reading, rows=rows)


READER = Reader(
    read_exposures,
    (
        *DATES,
        LIFE,
        *exposure_terms.ROLES,
        EXPOSURE,
        EAD,
        ISSUER,
        CURRENT_RATING,
        ORIGINATION_RATING,
        PORTFOLIO,
        SEGMENT,
        CURRENCY,
        KNOWN_AT,
    ),
)
