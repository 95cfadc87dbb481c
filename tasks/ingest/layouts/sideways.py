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
from tasks.ingest.origin import quoted
from tasks.ingest.roles import DATE, KNOWN_AT, RATING
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import could_be_date
from tasks.ingest.values.instruments import terms_in
from tasks.ingest.values.periods import PERIOD, is_period

# As Bloomberg names a curve's point: ACME CDS USD SR 5Y D14 Corp.
SECURITY = re.compile(
    r"(?P<entity>.+?) CDS (?P<currency>[A-Z]{3}) (?P<tier>[A-Z]+) (?P<tenor>\d+[MY])"
    r"(?: (?P<clause>D\d\d))?(?: [A-Z]{4})?(?: (?:CORP|CURNCY|INDEX))?",
    re.I,
)
_LABEL = re.compile(r"^(?:rating|grade|spread)[ _:-]*|[ _:-]*(?:rating|grade|spread)$", re.I)
_SHORT_PERIOD = re.compile(r"([a-z]{3,9}|[1-4]q|q[1-4]|fy)[ '-]?(\d\d)", re.I)  # Dec-19, 2Q20
NAMES_ACROSS = 'across = "entity", if each column is a name'
NUMBER = r"^[-+]?[\d.,]+([eE][-+]?\d+)? ?(%|bps?)?$"

Labels = dict[int, dict[str, str]]  # by column: what its header says, under our names


def is_security(text: str) -> bool:
    return bool(SECURITY.fullmatch(text)) or {"tier", "tenor"} <= terms_in(text).keys()


def turn_ratings(table: FileTable, issuer: Role, describing: Sequence[Role]) -> None:
    """Such a table is a panel, unless the settings say otherwise: a blank is no rating."""
    if table.source.across == "entity":
        names = names_across(table, PERIOD, describing)
        labels = {at: {issuer.name: name} for at, name in names.items()}
    else:
        labels = dates_across(table, lambda header: RATING.rank(header) is not None)
    if labels:
        turn(table, labels, RATING.name, keep_blanks=table.source.panel is not False)
        if table.source.panel is None:
            stated = {"panel": True, "match": table.origin.name}
            table.source = table.source.model_copy(update=stated)


def turn_series(table: FileTable, series: str, value: str) -> None:
    """Where the periods run across, or series stand side by side, each after dates of its own."""
    if periods := dates_across(table, lambda header: squashed(header) == value):
        turn(table, periods, value, keep_blanks=False)
        return
    numbers = [c.matching(NUMBER).any() for c in table.columns]
    dated = [at for at in date_columns(table) if not numbers[at]]
    paired = len(dated) > 1 and all(numbers[at + 1 : at + 2] == [True] for at in dated)
    if paired and not table.stated_roles():
        heads = {
            at: table.headers[at] or table.headers[at - 1] for at in range(dated[0], len(numbers))
        }
        labels = {at: {series: header} for at, header in heads.items() if numbers[at]}
        if len({label[series] for label in labels.values()}) == len(labels):
            turn(table, labels, value, keep_blanks=False)


def dates_across(table: FileTable, holds_values: Callable[[str], object]) -> Labels:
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


def names_across(table: FileTable, date: Role, describing: Sequence[Role]) -> dict[int, str]:
    """Under a field that is repeated, such as PX_LAST, the names are in a row above."""
    dated = date_columns(table)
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
        spanning = [*accumulate(row, or_the_last)]
        above = {at: spanning[at] for at in names}
        fields = {(above[at], names[at]) for at in names}
        repeated = len(set(names.values())) < len(names) == len(fields) and all(above.values())
        if repeated or all(map(is_security, above.values())):
            return above
    return names


def or_the_last(last: str, cell: str) -> str:
    return cell or last


def date_columns(table: FileTable) -> list[int]:
    def holds_dates(column: Cells) -> bool:
        texts = [text for text in column.distinct[:20].to_pylist() if not is_missing(text)]
        repeated = table.headers.count(column.header) > 1 and DATE.rank(column.header) is not None
        return repeated or 2 * sum(could_be_date(text, table.origin) for text in texts) > len(texts)

    others = {column.header for column in table.candidates(KNOWN_AT)}
    return [at for at, c in enumerate(table.columns) if c.header not in others and holds_dates(c)]


def _not_across(table: FileTable, why: str) -> InputError:
    return table.origin.refusal(
        f'[[sources]] sets across = "{table.source.across}", but {why}. Correct that setting.',
        place=f"line {table.header_line}",
    )


def turn(table: FileTable, labels: Labels, value: str, *, keep_blanks: bool) -> None:
    across, live = [table.columns[at] for at in labels], table.ledger.live
    wanted = np.column_stack([live & (keep_blanks | ~column.equals("")) for column in across])
    wanted[:, 0] |= ~wanted.any(axis=1)  # so that every line is still accounted for
    rows, places = np.nonzero(wanted)
    added = [
        Cells.of([label.get(role, "") for label in labels.values()]).take(places, role)
        for role in dict.fromkeys(role for label in labels.values() for role in label)
    ]
    cells, dated = places * len(live) + rows, date_columns(table)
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
