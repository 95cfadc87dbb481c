"""Tables with a column for each date or name, turned so that each of their cells is a row."""

import datetime
import re
from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np
import pyarrow as pa

from schemas.errors import InputError
from tasks.ingest.grid import Cells, is_missing
from tasks.ingest.headers import Role, squashed
from tasks.ingest.narrowing import translator
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import choice, toml_text
from tasks.ingest.roles import DATE, KNOWN_AT, RATING, TENOR
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import could_be_date
from tasks.ingest.values.instruments import terms_in
from tasks.ingest.values.periods import PERIOD, is_period
from tasks.ingest.values.sides import mid, side_in
from tasks.ingest.values.tenors import header_tenor

# As Bloomberg names a curve's point: ACME CDS USD SR 5Y D14 Corp.
_SECURITY = re.compile(
    r"(?P<entity>.+?) CDS (?P<currency>[A-Z]{3}) (?P<tier>[A-Z]+) (?P<tenor>\d+[MY])"
    r"(?: (?P<clause>D\d\d))?(?: [A-Z]{4})?(?: (?:CORP|CURNCY|INDEX))?",
    re.I,
)
_NAME_AND_TENOR = re.compile(r"(?P<entity>.+?)[ _-]+(?P<tenor>\d+ ?(?:m|y|yr))", re.I)
_LABEL = re.compile(r"^(?:rating|grade|spread)[ _:-]*|[ _:-]*(?:rating|grade|spread)$", re.I)
_SHORT_PERIOD = re.compile(r"([a-z]{3,9}|[1-4]q|q[1-4]|fy)[ '-]?(\d\d)", re.I)  # Dec-19, 2Q20
NAMES_ACROSS = 'across = "entity", if each column is a name'
_IF_NAMES = 'across = "<entity, if each heading is a name>"'

Labels = dict[int, dict[str, str]]  # by column: what its header says, under our names


def is_security(text: str) -> bool:
    return bool(_SECURITY.fullmatch(text)) or {"tier", "tenor"} <= terms_in(text).keys()


def turn_ratings(table: FileTable, issuer: Role, describing: Sequence[Role]) -> None:
    """Such a table is a panel, unless the settings say otherwise: a blank is no rating."""
    if table.source.across == "entity":
        names = _names_across(table, PERIOD, describing)
        labels = {at: {issuer.name: name} for at, name in names.items()}
    else:
        labels = _dates_across(table, lambda header: RATING.rank(header) is not None)
    if labels:
        _turn(table, labels, RATING.name, keep_blanks=table.source.panel is not False)
        if table.source.panel is None:
            stated = {"panel": True, "match": table.origin.name}
            table.source = table.source.model_copy(update=stated)


def turn_quotes(table: FileTable, spread: Role, describing: Sequence[Role]) -> None:
    """Only Bloomberg's names speak for themselves; any other header might be a bid or a volume."""
    stated = table.source.across == "entity"
    _use_upper_headings(table)
    heading = [*table.headers, *(cell for row in table.above for cell in row)]
    if stated or (not table.source.across and any(map(is_security, heading))):
        names = _one_field(table, _names_across(table, DATE, describing), spread)
        plain = stated or all(map(is_security, names.values()))
        labels = {at: _curve_named(table, name) for at, name in names.items() if plain}
        if labels:
            _turn(table, labels, spread.name, keep_blanks=False)
    else:
        plain_words = {"", "bp", "bps", *spread.names.split()}
        turn_curves(table, spread, lambda rests: {r.replace(" ", "") for r in rests} <= plain_words)


def turn_curves(table: FileTable, value: Role, of_one_curve: Callable[[set[str]], bool]) -> None:
    """A table with a column for each date, or with dates of its own before each tenor.

    ``of_one_curve`` judges what the headings of such tenors say besides.
    """
    labels = _dates_across(table, lambda h: value.rank(h) is not None or header_tenor(h))
    if not labels and _has_paired_dates(table):
        names, first = _names_across(table, DATE, ()), _date_columns(table)[0]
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
        _turn(table, labels, value.name, keep_blanks=False)


def _has_paired_dates(table: FileTable) -> bool:
    """As Bloomberg exports them. A date and a maturity are headed differently."""
    if table.stated(DATE.name) is not None:
        return False
    dated = [at for at in _date_columns(table) if _holds_numbers(table, at + 1)]
    own = {re.sub(r"\.\d+$", "", table.headers[at]) for at in dated}  # pandas numbers a repeat
    values = [table.headers[at + 1] for at in dated]
    return len(dated) > 1 and (len(own - {""}) < 2 or all(not h or header_tenor(h) for h in values))


def _holds_numbers(table: FileTable, at: int) -> bool:
    return any(c.matching(r"^[-+]?[\d.,]+ ?%?$").any() for c in table.columns[at : at + 1])


def _use_upper_headings(table: FileTable) -> None:
    """Where headers repeat, the row above may tell them apart, as names or currencies do."""
    repeated = [at for at, h in enumerate(table.headers) if h and table.headers.count(h) > 1]
    if not (repeated and table.above) or len(table.above[-1]) != len(table.headers):
        return
    upper = [*accumulate(table.above[-1], _or_the_last)]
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


def turn_series(table: FileTable, series: str, value: str) -> None:
    """Where the periods run across, or series stand side by side, each after dates of its own."""
    if periods := _dates_across(table, lambda header: squashed(header) == value):
        _turn(table, periods, value, keep_blanks=False)
        return
    numbers = [c.matching(r"^[-+]?[\d.,]+ ?%?$").any() for c in table.columns]
    dated = [at for at in _date_columns(table) if not numbers[at]]
    paired = len(dated) > 1 and all(numbers[at + 1 : at + 2] == [True] for at in dated)
    if paired and not table.stated_roles():
        heads = {
            at: table.headers[at] or table.headers[at - 1] for at in range(dated[0], len(numbers))
        }
        labels = {at: {series: header} for at, header in heads.items() if numbers[at]}
        if len({label[series] for label in labels.values()}) == len(labels):
            _turn(table, labels, value, keep_blanks=False)


def _dates_across(table: FileTable, holds_values: Callable[[str], object]) -> Labels:
    """Unasked, only where the table has neither dates nor values in any other column."""
    dates = {at: _date_in(table, header) for at, header in enumerate(table.headers)}
    labels = {at: {DATE.name: date} for at, date in dates.items() if date}
    if table.source.across == "date":
        if not labels:
            raise _not_across(table, "no header is a date, or a period such as 2019Q4")
    else:
        others = [header for at, header in enumerate(table.headers) if at not in labels]
        upright = table.source.date or table.candidates(PERIOD) or any(map(holds_values, others))
        if upright or len(labels) < 2:
            return {}
    for at, header in enumerate(table.headers):
        among = min(labels) < at < max(labels) or re.search(r"\d\d", header)
        if among and at not in labels and table.is_filled(table.columns[at]):
            raise table.origin.refusal(
                f"{quoted(header)} is among the dates, but is not one. Correct or remove it.",
                place=f"line {table.header_line}",
            )
    return labels


def _date_in(table: FileTable, header: str) -> str:
    text = _LABEL.sub("", header)
    if not table.source.date_format and (short := _SHORT_PERIOD.fullmatch(text)):
        this_year = datetime.date.today().year
        text = f"{short[1]} {this_year - (this_year - int(short[2])) % 100}"
    return text if is_period(text) or could_be_date(text, table.origin) else ""


def _names_across(table: FileTable, date: Role, describing: Sequence[Role]) -> dict[int, str]:
    """Under a field that is repeated, such as PX_LAST, the names are in a row above."""
    dated = _date_columns(table)
    # Only a role's full name counts here: T and RR are tickers.
    dates = table.find(date) if len(dated) < 2 else None
    taken = {"" if dates is None else dates.header}
    for role in describing:
        taken |= {column.header for column in table.stated(role.name) or ()}
        taken |= {header for header in table.headers if squashed(header) == squashed(role.name)}
    # Where each name has dates of its own, it may stand over those.
    headers = [
        header or (table.headers[at - 1] if at - 1 in dated and len(dated) > 1 else "")
        for at, header in enumerate(table.headers)
    ]
    names = {at: h for at, h in enumerate(headers) if h and h not in taken and at not in dated}
    if not names and table.source.across:
        raise _not_across(table, "every column has another role")
    for row in reversed(table.above):
        spanning = [*accumulate(row, _or_the_last)]
        above = {at: spanning[at] for at in names}
        fields = {(above[at], names[at]) for at in names}
        repeated = len(set(names.values())) < len(names) == len(fields) and all(above.values())
        if repeated or all(map(is_security, above.values())):
            return above
    return names


def _or_the_last(last: str, cell: str) -> str:
    return cell or last


def _date_columns(table: FileTable) -> list[int]:
    def holds_dates(column: Cells) -> bool:
        texts = [text for text in column.distinct[:20].to_pylist() if not is_missing(text)]
        return 2 * sum(could_be_date(text, table.origin) for text in texts) > len(texts)

    others = {column.header for column in table.candidates(KNOWN_AT)}
    return [at for at, c in enumerate(table.columns) if c.header not in others and holds_dates(c)]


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
    if found := _SECURITY.fullmatch(name):
        return found.groupdict("")
    if is_security(name):
        return {"entity": name}  # the reader takes its terms from it
    if found := _NAME_AND_TENOR.fullmatch(name):
        return found.groupdict("")
    tenor = table.source.tenor_years
    return {"entity": name} | ({} if tenor is None else {"tenor": f"{tenor:f}Y"})


def _not_across(table: FileTable, why: str) -> InputError:
    return table.origin.refusal(
        f'[[sources]] sets across = "{table.source.across}", but {why}. Correct that setting.',
        place=f"line {table.header_line}",
    )


def _turn(table: FileTable, labels: Labels, value: str, *, keep_blanks: bool) -> None:
    across, live = [table.columns[at] for at in labels], table.ledger.live
    wanted = np.column_stack([live & (keep_blanks | ~column.equals("")) for column in across])
    wanted[:, 0] |= ~wanted.any(axis=1)  # so that every line is still accounted for
    rows, places = np.nonzero(wanted)
    added = [
        Cells.of([label.get(role, "") for label in labels.values()]).take(places, role)
        for role in dict.fromkeys(role for label in labels.values() for role in label)
    ]
    cells, dated = places * len(live) + rows, _date_columns(table)
    by_name = DATE.name not in labels[min(labels)]
    dated = dated if by_name and any(min(labels) < at < max(labels) for at in dated) else []
    if dated:
        added.append(_stacked(_own_dates(table, labels, dated)).take(cells, DATE.name))
    table.reshape(rows, [*labels, *dated], [*added, _stacked(across).take(cells, value)])
    first, last = (quoted(next(iter(labels[at].values()))) for at in (min(labels), max(labels)))
    table.origin.note(
        "across",
        f"The {value}s are in {len(across):,} columns, from {first} to {last}. Each of their "
        "cells counts as a row.",
    )


def _own_dates(table: FileTable, labels: Labels, dated: list[int]) -> list[Cells]:
    """A name's dates are the nearest on its left."""
    if min(labels) < min(dated):
        raise table.origin.refusal(
            "it has several columns of dates, but none before the first name. Put each name's "
            "dates on its left.",
            place=f"line {table.header_line}",
        )
    return [table.columns[max(own for own in dated if own < at)] for at in labels]


def _stacked(columns: Sequence[Cells]) -> Cells:
    """One column under another."""
    offsets = np.cumsum([0, *(len(column.distinct) for column in columns)])
    codes = np.concatenate([c.codes + offset for c, offset in zip(columns, offsets, strict=False)])
    texts = pa.concat_arrays([column.distinct.cast(pa.large_string()) for column in columns])
    merged = texts.dictionary_encode()
    return Cells(merged.indices.to_numpy()[codes], merged.dictionary)
