"""One long-term series for each issuer and agency, where a file holds several kinds of rating."""

import re

import numpy as np
import pandas as pd

from migratrix.ratings.symbols import is_short_term
from migratrix.scales import DEFAULT, WITHDRAWN
from tasks.ingest.grid import Cells, Positions, is_missing
from tasks.ingest.headers import Role, english, squashed, words
from tasks.ingest.layouts.rating_timeline import Timeline
from tasks.ingest.origin import quoted
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates
from tasks.ingest.values.symbols import EXITS

SERIES = Role(
    "series",
    "ratingtype ratingsubtype ratingtypeterm ratingterm term type ratingscale scale horizon tenor",
    like=r"^(rating|rtg|r)(sub)?(type|term|class|category|kind)(code|name|desc.*)?$",
)
# The same headers may hold other things, such as upgrade or downgrade.
_NAMES_A_SERIES = r"\b(lt|st|fc|lc|idr|icr)\b|long|short|foreign|local|national|issuer|family"
_SURELY_A_SERIES = r"\b(lt|st|idr|icr)\b|(long|short) term|national scale|(foreign|local) currency"
# Under a header that says nothing, every value must be one of these.
_ONLY_A_SERIES = (
    r"^((lt|st|fc|lc|long|short|term|foreign|local|domestic|currency|national|global|international"
    r"|scale|issuer|obligor|entity|organi[sz]ation|issue|instrument|program(me)?|rating|level) ?)*$"
)
_OF_AN_ISSUER = r"^(issuer|obligor|entity|organi[sz]ation|company|corporate)( rating| level)?$"
_OF_AN_ISSUE = (
    r"\b(instrumento?|program(me|a|m)?|bond|note|mtn|debt|tranche|[eé]mis+i[oó]n|stock)s?$"
)
_OF_A_SECURITY = re.compile(r"cusip|sedol|figi|(security|instrument|bond|issue)(id|code|number)")
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
_MOST_KINDS = 12
_ROWS_JUDGED = 20_000
_ORDERING = {"known_at", "previous_rating"}  # the roles that put one day's ratings in order
_TERMS = {"L": "long-term", "S": "short-term"}
# Among an issuer's series that start on one day, the first to match is kept.
_PREFERENCE = (
    r"^(?!.*(backed|local|domestic|\blc\b)).*(issuer|idr|icr)",
    r"^(?!.*backed).*(issuer|idr|icr)",
    r"family",
    r"issuer",
    r"probability of default",
    r"foreign|\bfc\b",
    r"",
)
_UNWANTED = {
    "not an obligor's rating": r"^(instrument|program(me)?|issue)\b",
    "short-term rating": r"\bst\b|short|commercial paper",
    "national-scale rating": r"\bnational|\bnsr\b",
    "not a credit rating of the issuer": r"baseline|viability|support|individual|loss given"
    r"|liquidity|bank financial strength|servicer|quality|\bfund\b|recovery"
    r"|^(rating )?(outlook|(credit ?)?watch)$",
}


def series_of(table: FileTable, issuers: Cells, *, trust_headers: bool) -> Cells | None:
    """Each row's kind of rating, where the file says so under any header."""
    named = table.filled_candidates(SERIES)
    others = [] if table.stated(SERIES.name) is not None else table.describing()
    # A loan's term, or an issuer's foreign ownership, has the same words but never changes.
    unnamed = [
        column
        for column in others
        if 1 < len(column.distinct) <= _MOST_KINDS
        and not any(column.header == other.header for other in named)
        and _is_of_kinds(column.rewrite(words), varies=not issuers.determines(column))
    ]
    series = None
    for column in (*named, *unnamed):
        if set(column.texts) <= {"", *_TERMS}:
            column = column.rewrite(lambda text: _TERMS.get(text, text))
        described = column.rewrite(words)
        mostly = 2 * described.matching(_NAMES_A_SERIES).sum() > (~column.absent()).sum()
        surely = described.matching(_SURELY_A_SERIES).any() or _is_of_kinds(described, varies=True)
        if trust_headers or table.stated(SERIES.name) or mostly or surely:
            table.used.setdefault(SERIES.name, []).append(column.header)
            series = column if series is None else series.join(column, " ").rewrite(str.strip)
    return series


def _is_of_kinds(described: Cells, *, varies: bool) -> bool:
    kinds = set(described.texts) - {""}
    if len(kinds) < 2 or not all(re.match(_ONLY_A_SERIES, kind) for kind in kinds):
        return False
    return varies or any(re.match("instrument|issue$", kind) for kind in kinds)


def set_aside_other_kinds(table: FileTable, series: Cells) -> None:
    described = series.rewrite(words)
    for reason, pattern in _UNWANTED.items():
        table.ledger.set_aside(described.matching(pattern), reason, series, faulty=False)


def set_aside_instruments(table: FileTable, issuers: Cells) -> None:
    """Under any header, a column may say which rows rate an issuer and which its debt."""
    for column in table.describing():
        if 1 < len(column.distinct) <= _MOST_KINDS:
            kinds = column.rewrite(english)
            issues, own = kinds.matching(_OF_AN_ISSUE), kinds.matching(_OF_AN_ISSUER)
            # Corporate and Covered Bond are sectors, unless one issuer has rows of both.
            beside = np.isin(issuers.codes, issuers.codes[own]) & ~own & ~column.absent()
            plainly = issues.any() and (own & kinds.matching("^(issuer|obligor)")).any()
            rows = (issues | beside) & bool(plainly or (issues & beside).any())
            table.ledger.set_aside(rows, "not an obligor's rating", column, faulty=False)
        texts = [text for text in column.distinct[:20].to_pylist() if not is_missing(text)]
        headed = _OF_A_SECURITY.fullmatch(squashed(column.header))
        if len(column.distinct) > 1 and texts and (headed or all(map(_ISIN.fullmatch, texts))):
            counts = pd.Series(column.codes).groupby(issuers.codes).nunique()
            if 3 * (counts > 1).sum() > len(counts):
                finding = "an issuer's rows name different securities, and may hold their ratings."
                table.ask_which_rows(column, finding, ['"<what stands on the issuer\'s own rows>"'])


def keep_one_series(
    table: FileTable, series: Cells, issuers: Positions, known_on: Dates, ratings: Cells
) -> None:
    """Keep the series that is known first, so that later rows never change the choice.

    A default in any long-term series is kept too: Moody's shows it only on the probability of
    default rating.
    """
    alphabetical = {text: position for position, text in enumerate(sorted(series.texts))}
    rows = pd.DataFrame(
        {
            "issuer": issuers,
            "withdrawn": ratings.equals(WITHDRAWN),
            "known_on": known_on,
            "preference": series.map(_preference, int),
            "series": series.map(alphabetical.get, int),
        }
    )
    first = rows[table.ledger.live].sort_values(list(rows)).drop_duplicates("issuer")
    chosen = np.full(issuers.max(initial=0) + 1, -1)
    chosen[first["issuer"]] = first["series"]
    other = (rows["series"].to_numpy() != chosen[issuers]) & ~ratings.equals(DEFAULT)
    table.ledger.set_aside(other, "another series of the same obligor", series, faulty=False)


def _preference(series: str) -> int:
    return next(i for i, pattern in enumerate(_PREFERENCE) if re.search(pattern, words(series)))


def ask_about_two_series(
    table: FileTable, issuers: Cells, symbols: Cells, ratings: Cells, timeline: Timeline
) -> None:
    """With no column to show it, the ratings themselves may be of two series that take turns."""
    live = [state for state in ratings.texts if state and state not in EXITS]
    if table.origin.questions or table.stated(SERIES.name) is not None or len(live) < 2:
        return
    order = timeline.sample(_ROWS_JUDGED).order
    order = order[ratings.take(order).among(live)]
    series, states = timeline.series[order], ratings.codes[order]
    steps, runs = series[1:] == series[:-1], series[3:] == series[:-3]
    moves, returns = states[1:] != states[:-1], states[2:] == states[:-2]
    flips = runs & returns[1:] & returns[:-1] & moves[2:]
    clashes = steps & moves & (np.diff(timeline.dates[order]) == np.timedelta64(0))
    moodys = symbols.take(order).matching(r"^(Aa|Baa?|Caa|[AB])[123]")
    respelt = steps & (moodys[1:] != moodys[:-1]) & symbols.take(order).matching(r"BBB|[+-]$").any()
    chance = runs.sum() / 4 + max(runs.sum() / 3, np.sqrt(runs.sum()))
    if flips.sum() > max(chance, 1) and not len(live) == len(table.origin.symbols.scale) == 2:
        finding, found = "flip between two ratings", flips  # x, y, x, y in most runs of four rows
    elif clashes.sum() > max(steps.sum() / 3, 2) and not {*table.used} & _ORDERING:
        finding, found = "have two ratings on one day", clashes
    elif (respelt[1:] & respelt[:-1]).sum() > max(steps.sum() / 10, 2):
        finding, found = "go back and forth between Moody's symbols and S&P's", respelt
    else:
        return
    first, second = order[found.argmax() :][:2]
    table.origin.ask(
        f"issuers {finding}, as {quoted(issuers[first])} does with {symbols[first]} and "
        f"{symbols[second]} from line {table.ledger.lines[first]}. That looks like two agencies or "
        "kinds of rating. Name a column that tells them apart.",
        setting=f'columns.{SERIES.name} = "<its header>"  # or "" if the moves are real',
    )


def ask_about_short_terms(table: FileTable, symbols: Cells) -> None:
    """B and C are on the short-term scales too, so among A-2 and F1 they could be either."""
    if table.stated(SERIES.name) is not None or not (doubtful := symbols.among(["B", "C"])).any():
        return
    short = symbols.where(lambda text: re.match(r"A-\d|F\d", text) and is_short_term(text))
    if 10 * short.sum() > len(symbols) and (doubtful := doubtful & table.ledger.live).any():
        table.origin.ask(
            f"it holds short-term ratings, such as {quoted(symbols[short.argmax()])}, and the "
            f"{symbols[doubtful.argmax()]} on line {table.ledger.lines[doubtful][0]} may be one. "
            "Name a column that tells them from the long-term ones.",
            setting=f'columns.{SERIES.name} = "<its header>"  # or "" if all such are long-term',
        )
