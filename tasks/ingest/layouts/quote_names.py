"""Whose curve each row quotes: from columns, and from the terms inside an instrument's name."""

import re
from collections.abc import Callable

import numpy as np

from migratrix.cds.recoveries import is_subordinated
from tasks.ingest.accounting import ask_which
from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import Role, english, squashed
from tasks.ingest.languages import foreign_words
from tasks.ingest.origin import quoted
from tasks.ingest.roles import CURRENCY, RATING, REGION, SECTOR
from tasks.ingest.table import FileTable
from tasks.ingest.values.currencies import currencies, currency_in
from tasks.ingest.values.instruments import terms_in
from tasks.ingest.values.symbols import YES, agency_ratings

ENTITY = Role(
    "entity",
    "entity entityid ticker markitticker cdsticker tic referenceentity refentity issuerid issuer "
    "obligorid obligor gvkey redcode red company underlying counterparty symbol id entityname "
    "issuername companyname shortname name sovereign curveid bank borrower instrument security",
    like=r"entity|ticker|issuer|obligor",
    unlike=r"index|parent|type|rating|sector|country|region",
)
INSTRUMENT = Role("instrument", "")  # known by its values
COUNTRY = Role("country", "country countryname")
NAME = Role("name", "name shortname entityname longname issuername companyname")
TIER = Role("tier", "tier seniority senioritytier rank")
CLAUSE = Role("clause", "clause docclause restructuring restructuringclause restructuringtype")

_TIERS = (
    r"^((senior|snr(for|lac)?|sr|sub(ordinated|lt 2)?|junior|jr|jrsubut 2|secdom|(un)?secured|debt"
    r"|non|preferred|(tier|[alu]?t) [12]) ?)*$"
)
# What a heading says of tiers. Only if all of that is junior are the quotes so.
_TIER_SAID = re.compile(
    r"\b(?:senior|snr|ex|(?:ex|in)clud\w+|subordinated|sub(?! (?:sahar|sov|index|sec|inv)))\b"
)
_PLAINLY_TERMS = r"(?i) cds |[ (]sub(ordinated)?\)?$"
_SUMMARY = rf"(?i)^(average|mean|median|grand total|{foreign_words('average')})$"

Terms = dict[str, Cells]  # by role; a row's text is empty where its name does not say


def named_terms(table: FileTable) -> Terms:
    """Always has the entity. A name such as ACME CDS EUR SR 5Y also gives its other terms."""
    instrument = _instrument_column(table)
    if instrument is not None and not (table.candidates(ENTITY) or table.source.entity):
        entities = instrument
    else:
        entities = _entities(table)
    names = entities if instrument is None else instrument
    worth_a_look = names.matching(r"(?i)\d ?[ym]|20\d\d|cds|[ ._|(-](sub|snr|sr)")
    if 2 * worth_a_look.sum() < len(names) and not names.matching(_PLAINLY_TERMS).any():
        return {"entity": entities}
    found = [terms_in(name) for name in names.texts]
    # A lone tenor may be part of a company's name, unless most of the names have one.
    usual = 2 * sum(map(bool, found)) >= len(found)
    found = [terms if usual or terms.keys() - {"entity", "tenor"} else {} for terms in found]
    terms = {
        role: Cells.of([each.get(role, "") for each in found]).take(names.codes, names.header)
        for role in dict.fromkeys(role for each in found for role in each)
    }
    if terms:
        message = f"The {', '.join(terms)} were read from the names in {names.place}."
        table.origin.note("instrument_names", message)
    # A ticker in a column of its own is the better id, and a company's full name is not.
    own_id = instrument is not None and NAME.rank(entities.header) is None
    apart = own_id and entities.header != names.header
    return terms | {"entity": entities if apart else preferring(terms.get("entity"), entities)}


def preferring(first: Cells | None, second: Cells) -> Cells:
    """Each row's first text, or its second where the first is empty."""
    if first is None:
        return second
    return first.join(second, "\x1f").rewrite(lambda both: both.strip("\x1f").split("\x1f")[0])


def curves(table: FileTable, terms: Terms, header: str) -> dict[str, Cells]:
    """The columns that name and describe each row's curve. The quotes' heading may say some."""
    table.adopt(TIER, _holds_tiers)  # it decides the recovery
    table.adopt(CLAUSE, lambda column: column.matching(r"^(CR|MR|MM|XR)(14)?$").all())
    _require_only_cds(table)
    said = _TIER_SAID.findall(english(header)) or _TIER_SAID.findall(english(table.title))
    junior = said and all(map(is_subordinated, said))
    tier = table.text(TIER, "SUB" if junior and "tier" not in terms else None).rewrite(str.upper)
    for flag in table.unaccounted() if TIER.name not in table.used else ():
        if re.fullmatch("(is ?)?sub(ordinated)?( flag)?", english(flag.header)):
            tier = tier.replace(flag.matching(YES), "SUB")
            table.excuse(flag, "but for the tier")
    currency = currencies(table, currency_in(header))
    require_agreement(table, tier, terms.get("tier"), is_subordinated)
    if CURRENCY.name in table.used:
        require_agreement(table, currency, terms.get("currency"), str)
    clause = table.text(CLAUSE).rewrite(str.upper)
    parts = {
        "entity": terms["entity"],
        "tier": preferring(tier, terms["tier"]) if "tier" in terms else tier,
        "currency": preferring(terms.get("currency"), currency),
        "clause": preferring(clause, terms["clause"]) if "clause" in terms else clause,
    }
    table.ledger.set_aside(parts["entity"].equals(""), "no entity")
    summary = terms["entity"].matching(_SUMMARY)
    table.ledger.set_aside(summary, "summary of other rows", terms["entity"], faulty=False)
    curve_id, *others = (
        part.rewrite(lambda text: text.replace("|", "/")) for part in parts.values()
    )
    for part in others:
        curve_id = curve_id.join(part, "|")
    described = {role.name: table.text(role) for role in (NAME, SECTOR, REGION)}
    return {"curve_id": curve_id, **parts, **described, "rating": _ratings(table)}


def _holds_tiers(column: Cells) -> bool:
    if len(column.distinct) > 8 or column.matching(r"(?i)^(t(ier)? ?\d)?$").all():  # of anything
        return False
    tiers = column.rewrite(english)
    return bool(tiers.matching(_TIERS).all() and tiers.where(is_subordinated).any())


def _require_only_cds(table: FileTable) -> None:
    """Where some rows say that they are CDS, the others are something else."""
    for column in table.describing():
        cds = column.equals("CDS") & table.ledger.live
        if cds.any() and (rest := table.ledger.live & ~column.matching("CDS|^$")).any():
            ask_which(table, column, (int(cds.argmax()), int(rest.argmax())))


def require_agreement(
    table: FileTable, column: Cells, named: Cells | None, meaning: Callable[[str], object]
) -> None:
    if named is not None:
        differ = column.map(meaning, object) != named.map(meaning, object)
        both = ~column.equals("") & ~named.equals("")
        table.ledger.set_aside(differ & both, "contradicts the instrument's name", column)


def _instrument_column(table: FileTable) -> Cells | None:
    if table.stated(INSTRUMENT.name) is not None or not table.ledger.live.any():
        return table.find(INSTRUMENT)
    rows = np.flatnonzero(table.ledger.live)
    rows = rows[[0, len(rows) // 2, -1]]
    found = [c for c in table.columns if any(len(terms_in(c[row])) > 3 for row in rows)]
    return table.only(INSTRUMENT.name, found[:1])


def _entities(table: FileTable) -> Cells:
    """Neither a row number, a company's country nor the file's name may pass for the entity."""
    entity, column = table.source.entity, table.find(ENTITY)
    if column is not None:
        table.require_no_row_number(ENTITY, column)
    elif not entity:
        if any(_could_be_names(table, column) for column in table.unused()):
            raise table.lacks(ENTITY.name, 'entity = "<the one name that it quotes>"')
        if (countries := table.find(COUNTRY)) is not None:
            table.assign(ENTITY.name, countries)
        else:
            entity = table.origin.stem
            table.origin.note(
                "entity",
                f"No column names the entity, so it is called {quoted(entity)}, after the file.",
                setting=f"entity = {quoted(entity)}",
            )
    return table.text(ENTITY, entity)


def _could_be_names(table: FileTable, column: Cells) -> bool:
    named = column.matching(r"^\pL")
    if not named.any() or not table.is_unknown(column):
        return False
    named &= ~column.where(is_missing)
    return len(column.take(named).distinct) > 1 and 2 * named.sum() > len(column)


def _ratings(table: FileTable) -> Cells:
    """Markit's AvRating is the credit rating; its Rating5y grades the quote's quality."""
    found = table.filled_candidates(RATING)
    column = table.only(
        RATING.name, [c for c in found if squashed(c.header) == "avrating"] or found
    )
    return agency_ratings(table, column)
