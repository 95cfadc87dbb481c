"""Which columns of a quote file are the quotes, and how they are expressed."""

import math
import re
from dataclasses import dataclass

import numpy as np

from tasks.ingest.grid import Cells
from tasks.ingest.headers import Role, english, squashed
from tasks.ingest.layouts.curve_columns import Points, ask_which_family, one_for_each_tenor
from tasks.ingest.layouts.sideways import NAMES_ACROSS
from tasks.ingest.origin import quoted
from tasks.ingest.table import FileTable
from tasks.ingest.values.currencies import currency_in
from tasks.ingest.values.numbers import read_numbers
from tasks.ingest.values.sides import ASK, BID, is_width, mid, mid_within_cells, side_in
from tasks.ingest.values.tenors import header_tenor, tenors_in

_NOT_A_QUOTE = (
    r"bid|ask|offer|high|low|open|change|chg|diff|delta|slope|return|vol|prev|prior|rating|depth"
    r"|recovery|coupon|running|implied|model|fitted|theo|dv01|duration|zspread|asw|oas|bond|date"
    r"|type|source|ticker|name|curr|ccy|contrib|count|std|unit|^rec$|ago$"
)
SPREAD = Role(
    "spread",
    "parspread spread cdsspread cds mid quote premium pxlast pxmid",
    like=r"spread|sprd|^(cds)?(par|conv|conventional)?(mid|premium|quote)$",
    unlike=_NOT_A_QUOTE,
)
UPFRONT = Role(
    "upfront", "upfront puf", like="upfront", unlike=_NOT_A_QUOTE + "|dirty|accr|amount|cash"
)
PRICE = Role(
    "price", "price", like="price", unlike=_NOT_A_QUOTE + "|dirty|stock|share|equity|strike"
)
COUPON = Role(
    "coupon", "coupon cdscoupon fixedcoupon runningcoupon runningspread running", like="coupon$"
)
STANDARD_COUPONS_BP = (25, 100, 300, 500, 750, 1000)
_CONVENTIONAL = re.compile(r"conv|quoted|flat")
_TITLES = {
    "par": r"\bpar\b",
    "conventional": r"\b(conventional|quoted) spread",
    "upfront": r"\bup ?fronts?\b",
}
_OTHER_FIGURES = re.compile(
    r"\b(survival|probabilit|hazard|volatilit|returns|changes|durations)\w*"
)
_BARE = re.compile(r"(cds|par|tenor|senior|snr|sr|x|s|p|px|last|mid|rate)*")

Families = dict[str, Points]  # by what their headers say besides the tenor


@dataclass(frozen=True)
class QuoteColumn:
    cells: Cells
    quote_type: str
    tenor_years: float  # NaN where each row has its own

    @property
    def is_spread(self) -> bool:
        return self.quote_type in ("par", "conventional")


def quote_columns(table: FileTable, *, long: bool) -> list[QuoteColumn]:
    """Par spreads before conventional ones. Upfronts or prices follow, for quotes with neither."""
    found = {role: _families(table, role, long=long) for role in (SPREAD, UPFRONT, PRICE)}
    if long:
        found[SPREAD] = {n: p for n, p in found[SPREAD].items() if not is_width(table, p[0][1])}
        _take_out_coupons(table, found)
    _add_mids(table, found, long=long)
    spreads = found[SPREAD]
    if spreads and not long and not table.stated(SPREAD.name):
        spreads |= _rival_families(table, spreads)
    stated_type: str | None = table.source.quote_type
    if not (
        stated_type or found[UPFRONT] or found[PRICE] or re.search("par|conv", str([*spreads]))
    ):
        stated_type = _titled_type(table, headed=bool(re.search("spread|sprd", str([*spreads]))))
    by_price = stated_type == "price" or table.stated(PRICE.name) or not found[UPFRONT]
    role = PRICE if by_price and stated_type != "upfront" else UPFRONT
    others = found[role]
    if stated_type in ("upfront", "price"):
        role, others, spreads = (role, others, {}) if others else (SPREAD, spreads, {})
    elif table.stated(role.name) and table.stated(SPREAD.name) is None:
        paid = next(iter(others.values()))[0][1]
        spreads = {n: p for n, p in spreads.items() if long and is_paid_on(table, paid, p[0][1])}
    if len(spreads) > 1:
        conventional = {name for name in spreads if _CONVENTIONAL.search(name)}
        unwanted = set(spreads) - conventional if stated_type == "conventional" else conventional
        spreads = {name: spreads[name] for name in spreads if name not in unwanted} or spreads
    if spreads and role is PRICE and (len(others) > 1 or not long):
        others = {}  # beside spreads, they may be the prices of anything
    columns = []
    for tenor, cells in _one_family(table, SPREAD, spreads):
        named = "conventional" if _CONVENTIONAL.search(squashed(cells.header)) else "par"
        columns.append(QuoteColumn(cells, stated_type or named, tenor))
    kind = str(stated_type) if role is SPREAD else role.name
    columns += [
        QuoteColumn(cells, kind, tenor) for tenor, cells in _one_family(table, role, others)
    ]
    if not columns:
        glob = 'a glob such as "Mid*" for one column a tenor'
        raise table.lacks(SPREAD.name, f"columns.upfront or .price; {glob}; {NAMES_ACROSS}")
    return columns


def holds_coupons(table: FileTable, column: Cells) -> bool:
    """Whether nearly all its values are standard coupons, in whichever unit."""
    if len(column.distinct) > 4 * len(STANDARD_COUPONS_BP):
        return False
    values = read_numbers(table, column).values[table.ledger.live]
    values = values[~np.isnan(values)]
    for bp in (np.round(values * size, 6) for size in (1, 100, 1e4)):
        usual, standard = np.isin((100, 500), bp), np.isin(bp, STANDARD_COUPONS_BP)
        # A stale spread may rest at 100 for most of a file, but not at 500 as well.
        if (usual.any() and standard.all()) or (usual.all() and standard.mean() > 0.8):
            return True
    return False


def is_paid_on(table: FileTable, column: Cells, spreads: Cells) -> bool:
    """Whether it is filled only where the "spread" is a standard coupon, as an upfront would be."""
    rows = ~column.absent() & ~column.matching(r"^0([.,]0*)?%?$") & table.ledger.live
    if not rows.any() or len(spreads.take(rows).distinct) > 4 * len(STANDARD_COUPONS_BP):
        return False
    return bool(np.isin(read_numbers(table, spreads).values[rows], STANDARD_COUPONS_BP).all())


def _take_out_coupons(table: FileTable, found: dict[Role, Families]) -> None:
    """Beside a column of real quotes, a "spread" that is always 100 or 500 is the coupon."""
    if table.stated(SPREAD.name) or sum(map(len, found.values())) < 2:
        return
    spreads = found[SPREAD]
    coupons = [name for name, points in spreads.items() if holds_coupons(table, points[0][1])]
    if len(coupons) != 1 or "par" in coupons[0] or _CONVENTIONAL.search(coupons[0]):
        return
    [(_, column), *_] = spreads.pop(coupons[0])
    if table.filled_candidates(COUPON):
        table.excuse(column, "as it repeats the coupon")
        return
    table.assign(COUPON.name, column)
    table.origin.note(
        "coupon",
        f"The values in {column.place} are standard coupons, so they were not read as spreads.",
        setting=f"columns.coupon = {table.reference(column)}",
    )


def _add_mids(table: FileTable, found: dict[Role, Families], *, long: bool) -> None:
    """For each tenor that has a bid and an offer, and no other quote."""
    given = {str(t) for families in found.values() for each in families.values() for t, _ in each}
    pairs: dict[tuple[Role, str], dict[str, list[Cells]]] = {}
    stated = {c.header: role.name for role in (BID, ASK) for c in table.stated(role.name) or ()}
    for column in table.columns:
        tenor, rest = header_tenor(column.header) or (math.nan, column.header)
        side, rest = side_in(rest)
        side = stated.get(column.header, "" if stated else side)
        bare = column.header in stated or _BARE.fullmatch(squashed(rest))
        role = next((r for r in found if r.rank(rest) is not None), SPREAD if bare else None)
        if side and role and str(tenor) not in given and long == math.isnan(tenor):
            pairs.setdefault((role, str(tenor)), {}).setdefault(side, []).append(column)
    used: dict[str, list[str]] = {}
    for (role, years), sides in pairs.items():
        bid, ask = (table.only(side.name, sides.get(side.name, [])) for side in (BID, ASK))
        if bid is not None and ask is not None and years not in given:
            given.add(years)
            family = found[role].setdefault(next(iter(found[role]), squashed(bid.header)), [])
            family.append((float(years), mid(table, bid, ask)))
            used.setdefault(BID.name, []).append(bid.header)
            used.setdefault(ASK.name, []).append(ask.header)
    table.used = {r: h for r, h in table.used.items() if r not in (BID.name, ASK.name)} | used


def _rival_families(table: FileTable, spreads: Families) -> Families:
    """Other columns with a tenor and numbers of like size, such as Sub 5Y beside Senior 5Y."""

    def size(column: Cells) -> float:
        values = read_numbers(table, column).values
        return float(np.median(values[values > 0])) if (values > 0).any() else math.nan

    known = [column for points in spreads.values() for _, column in points]
    rivals: Families = {}
    for column in table.unused():
        tenor, rest = header_tenor(column.header) or (math.nan, "")
        name = squashed(rest)
        if (
            math.isnan(tenor)
            or name in spreads
            or re.search(_NOT_A_QUOTE + "|upfront|puf|price", name)
        ):
            continue
        if column.matching(r"^[\d.,]").any() and 0.2 < size(column) / size(known[-1]) < 5:
            rivals.setdefault(name, []).append((tenor, column))
    return rivals


def _titled_type(table: FileTable, *, headed: bool) -> str | None:
    """By the title or a footer. Columns that are ``headed`` as spreads are some kind of spread."""
    named = [kind for kind, pattern in _TITLES.items() if re.search(pattern, table.wording)]
    named = [kind for kind in named if not (headed and kind == "upfront")]
    other = _OTHER_FIGURES.search(english(table.title))
    if named or re.search("spread|quote", table.wording):  # they may stand beside the others
        other = re.search(r"\b(changes?|moves?) (in|of)\b|spread changes", english(table.title))
    if other and not headed:
        table.origin.ask(
            f"its title speaks of {quoted(other[0])}, so these may not be quotes.",
            setting='quote_type = "<par, if they are spreads>"',
        )
    if len(named) > 1:
        table.origin.ask(
            f"by its title, the quotes could be {' or '.join(named)}.",
            setting=f'quote_type = "<{" or ".join(named)}>"',
        )
    elif named:
        message = f"The quotes are {named[0]}, as the title says."
        table.origin.note("quote_type", message, setting=f'quote_type = "{named[0]}"')
    return named[0] if named else None


def _families(table: FileTable, role: Role, *, long: bool) -> Families:
    stated = table.stated(role.name)
    taken = {id(column) for other in table.roles for column in table.stated(other.name) or ()}
    families: Families = {}
    for column in table.columns if stated is None else stated:
        tenor, rest = header_tenor(column.header) or (math.nan, column.header)
        if stated is not None:
            name = ""
        elif id(column) in taken or len(tenors_in(column.header)[0]) > (not long):
            continue
        elif role is SPREAD and not math.isnan(tenor) and _is_bare(rest):
            name = squashed(rest)
        elif role.rank(rest) is not None and (role is not PRICE or SPREAD.rank(rest) is None):
            name = squashed(rest) + "*" * math.isnan(tenor)
        else:
            continue
        families.setdefault(name, []).append((math.nan if long else tenor, column))
    filled = {
        name: members
        for name, members in families.items()
        if any(table.is_filled(column) for _, column in members)
    }
    return filled or families


def _is_bare(rest: str) -> bool:
    """Besides its tenor, the header names at most a currency."""
    name = squashed(rest)
    return bool(_BARE.fullmatch(name) or (len(name) == 3 and currency_in(name.upper())))


def _one_family(table: FileTable, role: Role, families: Families) -> Points:
    points = [point for members in families.values() for point in members]
    if len(families) > 1 and not all(math.isnan(tenor) for tenor, _ in points):
        columns = [[column for _, column in each] for each in families.values()]
        ask_which_family(table, role.name, columns, f" Or set {NAMES_ACROSS}.")
        points = next(iter(families.values()))
    chosen = one_for_each_tenor(table, role.name, sorted(points, key=lambda point: point[0]))
    if own := [c.header for c in chosen.values() if c.header not in table.used.get(BID.name, ())]:
        table.used[role.name] = own
    elif chosen:
        del table.used[role.name]
    return [(tenor, mid_within_cells(table, column)) for tenor, column in chosen.items()]
