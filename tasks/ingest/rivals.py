"""Columns whose values show that they could have a role which another column was given."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from migratrix.ratings.symbols import translate_symbol
from tasks.ingest.grid import Cells, Positions, is_missing
from tasks.ingest.headers import Role, squashed
from tasks.ingest.origin import quoted
from tasks.ingest.questions import choice
from tasks.ingest.table import FileTable
from tasks.ingest.values.currencies import is_currency
from tasks.ingest.values.dates import could_be_date
from tasks.ingest.values.frequencies import frequency_in_words
from tasks.ingest.values.periods import is_period
from tasks.ingest.values.tenors import header_tenor

_ROWS_JUDGED = 100
_MOSTLY = 0.8
_KINDS = {
    "date": "date|maturity",
    "rating": "rating|grade",
    "tenor": "tenor",
    "name": "_id$|entity|series",
}
NO_PRICE = "issue|amount|size|weight|volume|value|score|spr|oas|asw|cds|dv01|convex"
# Headers that say how a column differs from the chosen one.
_EXPLAINED = {
    **dict.fromkeys(
        ("recovery", "lgd"), "spread|mid|bid|ask|weight|vol|notional|amount|prob|pd|haz"
    ),
    "compounding": "freq|pay|leg|updat|publi",
    "coupons_per_year": "review|report|valu|pric",
    "rating": "country|sovereign|(?<!credit)quality",
    "currency": "base|report|account|settle|home|fx",
    "clean_price": f"offer|high|low|open|prev|prior|cost|book|purchase|call|{NO_PRICE}",
    "spread": "conv|bid|ask|offer|high|low|open|prev|prior|avg|average|fair|target|limit|index",
    "date": "import|review|audit|visit|meeting|contact|found|incorporat|geladen|erstellt|geändert"
    "|miseàjour|saisi|actualiza|atualiza|carga|call|purchase|acqui|payment|fiscal|statement",
}

# Whether the other column's texts rival those of the chosen one, row by row.
Test = Callable[[FileTable, list[str], list[str]], bool]


def ask_about_rivals(table: FileTable) -> None:
    """A role that the settings give is settled, and so is a header known for something else."""
    rows = _sample(table)
    others = [c for c in table.describing() if not _has_other_role(table, c)]
    for role in table.roles if others else ():
        if role.name not in _TESTS or table.stated(role.name) is not None:
            continue
        headers = table.used.get(role.name, [])
        chosen = [column for column in table.columns if column.header in headers]
        if not (len(chosen) == 1 and role.name in _RIVALLED) and not _is_assumed(table, role):
            continue
        ours = _texts(chosen[0], rows) if chosen else [""] * len(rows)
        for column in others:
            if _is_explained(role, column):
                continue
            theirs = _texts(column, rows)
            differs = any(a.upper() != b.upper() for a, b in zip(theirs, ours, strict=True) if a)
            if differs and _TESTS[role.name](table, theirs, ours):
                _ask(table, role, column, chosen, next(filter(None, theirs)))


def _is_assumed(table: FileTable, role: Role) -> bool:
    """Whether the file is being read without this role, which would change its numbers."""
    names = {other.name for other in table.roles}
    if role.name in table.used or vars(table.source).get(role.name):
        return False
    if role.name in ("recovery", "lgd"):
        return "upfront" in names and not {"recovery", "lgd"} & table.used.keys()
    if role.name == "compounding":
        return "compounding" in table.origin.notes
    return role.name in ("currency", "coupons_per_year") or (
        role.name == "rating" and "spread" in names
    )


def likeliest(table: FileTable, role: str, free: list[Cells]) -> tuple[Cells | None, bool]:
    """The column whose values best suit a role that no header has, and whether that is sure."""
    rows = _sample(table)
    kinds: dict[str, list[Cells]] = {}
    for column in free:
        texts = _texts(column, rows)
        if not any(texts):
            continue
        if _mostly(texts, lambda text: could_be_date(text, table.origin) or is_period(text)):
            kind = "date"
        elif _mostly(texts, lambda text: _size(text.lstrip("-")) >= 0):
            kind = "number"
        elif _mostly(texts, header_tenor):
            kind = "tenor"
        else:
            kind = "rating" if _ratings(table, texts, [""] * len(texts)) else "name"
        kinds.setdefault(kind, []).append(column)
    wanted = next((kind for kind, roles in _KINDS.items() if re.search(roles, role)), "number")
    found = kinds.get(wanted) or kinds.get("number") or kinds.get("name") or []
    # Even a lone column of dates may be the maturities of a curve or of bonds.
    dated = role == "date" and any(other.name == "maturity" for other in table.roles)
    dated = dated and not (found and len(found[0].distinct) == 1 < len(table))
    sure = role in ("date", "rating", "tenor") and len(kinds.get(wanted, ())) == 1 and not dated
    return (found[0] if found else None), sure


def _sample(table: FileTable) -> Positions:
    live = np.flatnonzero(table.ledger.live)
    return live[:: len(live) // _ROWS_JUDGED + 1]


def _texts(column: Cells, rows: Positions) -> list[str]:
    texts = column.distinct.take(column.codes[rows]).to_pylist()
    missing = set(filter(is_missing, set(texts)))
    return ["" if text in missing else text for text in texts]


def _has_other_role(table: FileTable, column: Cells) -> bool:
    """By its very name, and not just by a word in it. A stale price's own date is a rival."""
    return squashed(column.header) not in ("quotedate", "pricedate", "pricingdate") and any(
        (rank := role.rank(column.header)) is not None
        and (role.name not in _RIVALLED or rank < len(role.names.split()))
        for role in table.roles
    )


def _is_explained(role: Role, column: Cells) -> bool:
    unlike = "|".join(filter(None, [role.unlike, _EXPLAINED.get(role.name)]))
    return bool(unlike and re.search(unlike, squashed(column.header)))


def _ask(table: FileTable, role: Role, column: Cells, chosen: list[Cells], example: str) -> None:
    problem = f"it holds values such as {quoted(example)}, so it could be the {role.name}"
    if chosen:
        setting = choice(f"columns.{role.name}", [*map(table.reference, (chosen[0], column))])
        problem += f" as well as {quoted(chosen[0].header)}."
        table.origin.ask(problem, place=column.place, setting=setting)
    else:
        table.ask_whether(column, role.name, f"{problem}.")


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    counts = Counter(filter(None, texts))
    failed = accumulate(0 if test(text) else count for text, count in counts.items())
    return all(counts.total() - count >= _MOSTLY * counts.total() for count in failed)


def _ratings(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    """Lone letters and digits are any code, unless they are the chosen column's own grades."""
    agency = _mostly(theirs, lambda text: translate_symbol(text[:60]))
    if agency and any(len(text) > 1 and text[0] in "ABC" for text in theirs):
        return True
    numbers = all(text.isdecimal() for text in theirs if text)
    agree = 2 * sum(a == b for a, b in zip(theirs, ours, strict=True)) >= len(ours)
    shared = len(set(theirs) - {""}) > 1 and _mostly(theirs, set(ours).__contains__)
    return shared and (agree or not numbers)


def _dates(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    """One day throughout, beside dates that vary, is the stamp of an export."""
    stamp = len({text[:10] for text in theirs}) == 1 < len(set(ours))
    if stamp or 2 * theirs.count("") > len(theirs):
        return False
    years = [re.findall(r"\b(?:18|19|20)\d\d", " ".join(texts)) for texts in (theirs, ours)]
    if all(years) and int(max(years[0])) < int(min(years[1])) - 1:
        return False  # long before, as a founding or an issue is
    if all(years) and min(years[0]) > max(years[1]) > min(years[1]):
        return False  # after the whole history
    same_day = all(a[:10] == b[:10] for a, b in zip(theirs, ours, strict=True))
    return not same_day and _mostly(theirs, lambda text: could_be_date(text, table.origin))


def _currencies(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    return _mostly(theirs, is_currency)


def _spreads(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    """Numbers that stay near the chosen ones, row by row."""
    pairs = [(_size(a), _size(b)) for a, b in zip(theirs, ours, strict=True) if a and b]
    near = sum(0.75 * b < a < b / 0.75 for a, b in pairs)
    return any(a != b for a, b in pairs) and near >= _MOSTLY * len(pairs)


def _prices(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    """Whole numbers are likelier a face value or an amount."""
    return _spreads(table, theirs, ours) and any(_size(text) % 1 > 0 for text in theirs)


def _usual_shares(*usual: int) -> Test:
    """Shares of which most are the market's conventions, and some the commonest two of those."""

    def test(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
        sizes = np.array([_size(text) for text in theirs if text])
        whole = sizes.max() > 1 and "%" not in "".join(theirs)  # so they could be any amount
        shares = (sizes * (100 if sizes.max() <= 1 else 1)).round(6)
        conventional = shares.max() < 100 and np.isin(shares, usual).mean() > 0.5
        return bool(conventional and np.isin(shares, usual[: 1 if whole else 2]).any())

    return test


def _frequencies(table: FileTable, theirs: list[str], ours: list[str]) -> bool:
    return _mostly(theirs, frequency_in_words)


def _size(text: str) -> float:
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(%|bps?)?", text)
    return float(found[1].replace(",", ".")) if found else np.nan


_TESTS: dict[str, Test] = {
    "rating": _ratings,
    "date": _dates,
    "currency": _currencies,
    "spread": _spreads,
    "clean_price": _prices,
    "recovery": _usual_shares(40, 25, 15, 20, 30, 35),
    "lgd": _usual_shares(60, 75, 65, 80),
    "compounding": _frequencies,
    "coupons_per_year": _frequencies,
}
_RIVALLED = ("rating", "date", "currency", "spread", "clean_price")
