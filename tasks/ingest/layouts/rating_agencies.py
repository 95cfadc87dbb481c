"""Whose ratings a history holds: from a column, a header, or a name before each rating."""

import re

from tasks.ingest.grid import Cells
from tasks.ingest.headers import Role
from tasks.ingest.table import FileTable
from tasks.ingest.values.scales import is_grade_shaped
from tasks.ingest.values.symbols import (
    INTERNAL,
    Symbols,
    agency_in,
    agency_name,
    fault_of,
    is_agency,
)

AGENCY = Role(
    "agency", "agency ratingagency ratingagencyname agencyname cra rater", like="agency(name)?$"
)
_MOST_AGENCIES = 30
_PREFIXED = re.compile(r"\[([^\]]+)\] ?(.+)|([^\W\d][\w&'’. ]*?[\w.])(?: ?: ?| - |[ _])(.+)")
_NO_AGENCY = r"(?i)grade|class|rating|risk|stage|provisional|prelim|long|short|not|was|sub|below"


def agencies_and_symbols(table: FileTable, symbols: Cells) -> tuple[Cells, Cells]:
    """Each row's agency, and its rating without the agency's name before it."""
    prefixes, symbols = split_prefixes(table, symbols)
    stated = table.source.agency or agency_in(symbols.header)
    sought = not (table.find(AGENCY) or table.source.agency) and table.is_open(AGENCY.name)
    if sought and (named := table.only(AGENCY.name, columns_of_agencies(table))):
        table.assign(AGENCY.name, named)
    unsaid = table.find(AGENCY) is None and not stated
    if unsaid and prefixes:
        names = set(prefixes.texts) - {""}
        agencies = prefixes.rewrite(lambda name: name or (min(names) if len(names) == 1 else ""))
        table.origin.note("agency", "The name before each rating was taken as its agency.")
    else:
        if unsaid:
            message = "The file does not say whose ratings these are, so they are called internal."
            table.origin.note("agency", message, setting='agency = "internal"')
        agencies = table.text(AGENCY, INTERNAL if unsaid else stated)
        if prefixes and not _one_name_each(agencies, prefixes):
            agencies = agencies.join(prefixes, "\n").rewrite(lambda x: x.strip().split("\n")[-1])
    agencies = agencies.rewrite(agency_name)
    table.ledger.set_aside(agencies.equals(""), "no agency")
    return agencies, symbols


def _one_name_each(agencies: Cells, prefixes: Cells) -> bool:
    named = ~prefixes.equals("")
    return agencies.take(named).determines(prefixes.take(named).rewrite(agency_name))


def split_prefixes(table: FileTable, column: Cells) -> tuple[Cells | None, Cells]:
    """CRISIL AA- and [ICRA]D as names and ratings, where most of a column is written so."""
    symbols = Symbols(table.origin.symbols)

    def parts(text: str) -> tuple[str, str]:
        found = _PREFIXED.fullmatch(text[:100])
        if not found or symbols.on_agency_scale(text) or symbols.on_own_scale(text):
            return "", text
        name, rest = (group for group in found.groups() if group)
        acronym = name.isupper() and len(name) > 2 and not symbols.on_agency_scale(name)
        rated = symbols.on_agency_scale(rest) or is_grade_shaped(rest) or not fault_of(rest)[1]
        is_name = found[1] or agency_in(name) or (acronym and not re.match(_NO_AGENCY, name))
        return (name, rest) if rated and is_name else ("", text)

    split = {text: parts(text) for text in column.texts}
    prefixed = [text for text, (name, _) in split.items() if name]
    if not prefixed or 4 * column.among(prefixed).sum() < (~column.absent()).sum():
        return None, column
    return column.rewrite(lambda text: split[text][0]), column.rewrite(lambda text: split[text][1])


def columns_of_agencies(table: FileTable) -> list[Cells]:
    """Under any header. One short code alone, such as FR, may be a country."""
    found = []
    for column in table.unused():
        if len(column.distinct) <= _MOST_AGENCIES:
            names = [text for text in column.texts if len(text) < 50 and is_agency(text)]
            kinds = set(map(agency_name, names))
            telling = len(kinds) > 1 or any(len(text) > 2 and agency_in(text) for text in names)
            if telling and 2 * column.among(names).sum() > len(table):
                found.append(column)
    return found
