"""Quotes and rates that stand side by side, by name, date or tenor, as Bloomberg exports them."""

import re
from collections.abc import Callable, Sequence
from itertools import accumulate

from tasks.ingest.headers import Role
from tasks.ingest.layouts.sideways import (
    NUMBER,
    SECURITY,
    date_columns,
    dates_across,
    is_security,
    names_across,
    or_the_last,
    turn,
)
from tasks.ingest.narrowing import translator
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import choice, toml_text
from tasks.ingest.roles import DATE, TENOR
from tasks.ingest.table import FileTable
from tasks.ingest.values.sides import mid, side_in
from tasks.ingest.values.tenors import header_tenor

_NAME_AND_TENOR = re.compile(r"(?P<entity>.+?)[ _-]+(?P<tenor>\d+ ?(?:m|y|yr))", re.I)
_IF_NAMES = 'across = "<entity, if each heading is a name>"'


def turn_quotes(table: FileTable, spread: Role, describing: Sequence[Role]) -> None:
    """Only Bloomberg's names speak for themselves; any other header might be a bid or a volume."""
    stated = table.source.across == "entity"
    _use_upper_headings(table)
    heading = [*table.headers, *(cell for row in table.above for cell in row)]
    if stated or (not table.source.across and any(map(is_security, heading))):
        names = _one_field(table, names_across(table, DATE, describing), spread)
        plain = stated or all(map(is_security, names.values()))
        labels = {at: _curve_named(table, name) for at, name in names.items() if plain}
        if labels:
            turn(table, labels, spread.name, keep_blanks=False)
    else:
        plain_words = {"", "bp", "bps", *spread.names.split()}
        turn_curves(table, spread, lambda rests: {r.replace(" ", "") for r in rests} <= plain_words)


def turn_curves(table: FileTable, value: Role, of_one_curve: Callable[[set[str]], bool]) -> None:
    """A table with a column for each date, or with dates of its own before each tenor.

    ``of_one_curve`` judges what the headings of such tenors say besides.
    """
    labels = dates_across(table, lambda h: value.rank(h) is not None or header_tenor(h))
    if not labels and _has_paired_dates(table):
        names, first = names_across(table, DATE, ()), date_columns(table)[0]
        names = {at: name for at, name in names.items() if at > first and _holds_numbers(table, at)}
        names, translate = _one_field(table, names, value), translator(table.source.symbols)
        found = [header_tenor(translate(name)) or (0, "?") for name in names.values()]
        if not of_one_curve({rest for _, rest in found}):
            by_name = any(role.name == "entity" for role in table.roles)
            raise table.origin.refusal(
                f"{listed([*names.values()], 4)} have dates of their own, and are not plainly the "
                "tenors of one curve. Translate them with symbols, and list others under ignore.",
                place=f"line {table.header_line}",
                setting=_IF_NAMES * by_name,
            )
        labels = {at: {TENOR.name: name} for at, name in names.items()}
    if labels:
        turn(table, labels, value.name, keep_blanks=False)


def _has_paired_dates(table: FileTable) -> bool:
    """As Bloomberg exports them. A date and a maturity are headed differently."""
    if table.stated(DATE.name) is not None:
        return False
    dates = date_columns(table)
    dated = [at for at in dates if at + 1 not in dates and _holds_numbers(table, at + 1)]
    own = {re.sub(r"\.\d+$", "", table.headers[at]) for at in dated}  # pandas numbers a repeat
    values = [table.headers[at + 1] for at in dated]
    return len(dated) > 1 and (len(own - {""}) < 2 or all(not h or header_tenor(h) for h in values))


def _holds_numbers(table: FileTable, at: int) -> bool:
    """Or has a header, and nothing yet."""
    after = table.columns[at : at + 1]
    return any(c.matching(NUMBER).any() or (c.header and c.absent().all()) for c in after)


def _use_upper_headings(table: FileTable) -> None:
    """Where headers repeat, the row above may tell them apart, as names or currencies do."""
    repeated = [at for at, h in enumerate(table.headers) if h and table.headers.count(h) > 1]
    if not (repeated and table.above) or len(table.above[-1]) != len(table.headers):
        return
    upper = [*accumulate(table.above[-1], or_the_last)]
    pairs = {(upper[at], table.headers[at]) for at in repeated if upper[at]}
    if len(pairs) < len(repeated) or any(map(is_security, upper)):
        return
    if all(header_tenor(table.headers[at]) for at in repeated):
        for at in repeated:
            table.rename(at, f"{upper[at]} {table.headers[at]}")
    elif not (_has_paired_dates(table) or table.source.across or table.stated_roles()):
        raise table.origin.refusal(
            f"its headers repeat, under headings such as {quoted(upper[repeated[0]])}.",
            place=f"line {table.header_line}",
            setting=_IF_NAMES,
        )


def _one_field(table: FileTable, names: dict[int, str], spread: Role) -> dict[int, str]:
    """Of the fields under each name, such as PX_LAST and PX_BID, the one that is its spread."""
    fields = {at: table.headers[at] for at in names if table.headers[at] not in ("", names[at])}
    if not fields:
        return names
    wanted = [
        *dict.fromkeys(c.header for c in table.candidates(spread) if c.header in fields.values())
    ]
    sides = [at for at in fields if side_in(fields[at])[0]]
    if not wanted and len(sides) == 2 * len(set(names.values())):
        bids, asks = ([at for at in sides if side_in(fields[at])[0] == s] for s in ("bid", "ask"))
        if [names[at] for at in bids] == [names[at] for at in asks]:
            for bid, ask in zip(bids, asks, strict=True):
                table.columns[bid] = mid(table, table.columns[bid], table.columns[ask])
            wanted = [fields[bids[0]]]
    if not wanted and table.source.across and len(set(fields.values())) == 1:
        return names
    if len(wanted) != 1:
        choices = [toml_text(field) for field in wanted or dict.fromkeys(fields.values())]
        raise table.origin.refusal(
            f"under each name, {' or '.join(choices)} could be the {spread.name}, or none of them.",
            place=f"line {table.header_line}",
            setting=choice(f"columns.{spread.name}", choices)
            if wanted
            else f'columns.{spread.name} = "<the field that holds it>"',
        )
    chosen = {at: name for at, name in names.items() if fields.get(at) == wanted[0]}
    if lacking := [name for name in names.values() if name not in chosen.values()]:
        raise table.origin.refusal(
            f"{quoted(lacking[0])} has no {quoted(wanted[0])}, as the other names have. Add it, "
            "or list that name's columns under ignore.",
            place=f"line {table.header_line}",
        )
    for at in fields.keys() - chosen.keys():
        table.excuse(table.columns[at], "as it is another field of each name")
    return chosen


def _curve_named(table: FileTable, name: str) -> dict[str, str]:
    if found := SECURITY.fullmatch(name):
        return found.groupdict("")
    if is_security(name):
        return {"entity": name}  # the reader takes its terms from it
    if found := _NAME_AND_TENOR.fullmatch(name):
        return found.groupdict("")
    tenor = table.source.tenor_years
    return {"entity": name} | ({} if tenor is None else {"tenor": f"{tenor:f}Y"})
