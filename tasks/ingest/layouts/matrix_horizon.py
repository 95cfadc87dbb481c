"""A supplied matrix's horizon, from a column or from the words around the table."""

import re
from collections.abc import Collection
from datetime import datetime

import numpy as np
import pandas as pd

from migratrix.scales import WITHDRAWN
from tasks.ingest.grid import Cells, Numbers
from tasks.ingest.headers import english, words
from tasks.ingest.languages import times_in_english
from tasks.ingest.layouts.matrix_cells import HORIZON
from tasks.ingest.layouts.matrix_names import NAME
from tasks.ingest.origin import quoted
from tasks.ingest.questions import choice
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import DATE_IN_TEXT
from tasks.ingest.values.tenors import read_tenors, tenors_in

CEREP_PERIOD = re.compile(r"Period ?= ?\[(\d+ \w{3} \d{4}) ?- ?(\d+ \w{3} \d{4})\]")
_NAMED = {
    "quarterly": 0.25,
    "monthly": 1 / 12,
    "semi": 0.5,
    "half": 0.5,
    "annual": 1,
    "weekly": 7 / 365,
}
_FREQUENCY = r"\b(quarterly|monthly|weekly|semi(?= ?annual)|half(?= ?year)|(?<!semi )annual)"
_FREQUENCY += r"(?: ?annual| ?year(?:ly)?)?"
_OF_THE_MATRIX = re.compile(
    rf"{_FREQUENCY}(?: (?:average|avg|global|corporate|sovereign|issuer|credit|ratings?))*"
    r" ?(?:transition|migration|matrix)"
)
_OF_SOMETHING = re.compile(rf"{_FREQUENCY}\b")
# How long the sample is, how often it was taken, and when it ends: none is the horizon.
_SAMPLE = re.compile(
    r"\b(last|past|previous|based on) \w+ years|\w+ years? (of )?(data|history|sample|observations)"
    r"|\b(quarterly|monthly) (cohorts?|pools?|data|observations|snapshots|report|update)"
    r"|\w+ year end"
)
_AVERAGE = re.compile(r"\b\w+ (y|yrs?|years?) (rolling |moving )?(average|avg|mean|window)\b")
_UNIT_FIRST = re.compile(r"\bhorizon (?:in )?(years|months|days) ([\d.]+)")
_SPAN = r"\b[\w.]+ (?:y|yrs?|years?|m|months?)\b"
_WHOSE = (
    "average|avg|global|corporates?|sovereigns?|issuers?|credit|ratings?|letter|cumulative|us|s p"
    "|moody s|fitch|percent"
)
_MOVES = "transitions?|migrations?|matrix|matrices|rates|probabilities|roll|horizon"
_SAID_OF_MOVES = re.compile(rf"{_SPAN}(?: (?:{_WHOSE}))* (?:{_MOVES})\b|\bhorizon (?:of )?{_SPAN}")
_ONLY_THE_MATRIX = re.compile(rf"(?:(?:{_WHOSE}|{_MOVES}|from|to|table|sheet|\d+)\b ?)*")
_OF_A_SAMPLE = re.compile(r"ttc|smooth|hist|sample|data|window|long ?run|study")
_UNSAID = "since the file does not say"
# A number beside a word that we do not know, where the title does not just number a table.
_COUNTED = re.compile(r"\w+ \w+ ([2-7]|10|15|20) (?!\d)\w+$|^([2-7]|10) (?!\d)\w")
_NO_HORIZON = re.compile(
    r"\b(id|no|nr|code|version|model|segment|group|class|run|table|exhibit|figure|page|stages?"
    r"|grades?|states?|buckets?|top|of|tier)\b"
)
_USUAL_STAYS = (0.72, 0.975)  # the median share that keeps an agency's letter for a year
_LONGEST_UNEXPLAINED, _LONGEST_PUBLISHED = 10, 20  # years; a longer span is likelier a sample's
_LATE = re.compile(
    r"(?i)dpd|dq ?\d|delinq|past.?due|days|late|arrears|mora|\d ?[-_] ?\d\d|\d\d ?\+"
)
_OF_PRINTING = re.compile(r"(?i)print|generat|creat|export|publish")


def horizons_in_column(table: FileTable) -> Numbers | None:
    """Each row's horizon, if a column gives it."""
    column = table.find(HORIZON)
    if column is None:
        return None
    return _only_stated(table, read_tenors(table, column, 0.001, 100), column)


def horizons_in_titles(table: FileTable, titles: Cells) -> Numbers | None:
    """Each row's horizon, if the titles of stacked matrices give them."""
    found = {title: _horizons_in(title) for title in titles.take(table.ledger.live).texts}
    if not any(found.values()):
        if vars(table.source)["horizon_years"] is None:
            _require_no_hint(table, list(found))
        return None
    if unclear := [title for title, years in found.items() if len(years) != 1]:
        raise table.origin.refusal(
            f"{quoted(unclear[0])} does not give one horizon, as the other matrices' titles do. "
            "Correct it, or save each matrix as a file."
        )
    return _only_stated(table, titles.map(lambda title: found.get(title, [0])[0], float), titles)


def _only_stated(table: FileTable, years: Numbers, column: Cells) -> Numbers:
    if stated := table.source.horizon_years:
        others = ~np.isclose(years, stated, rtol=0.01)
        if not (table.ledger.live & ~others).any():
            table.origin.cannot_obey("horizon_years", "the file has no matrix of that horizon")
        else:
            table.ledger.set_aside(others, "another horizon", column, faulty=False)
    return years


def horizon_of(table: FileTable, grades: Collection[str]) -> float:
    """From the settings, else from words that can mean nothing else, else one year."""
    if stated := table.source.horizon_years:
        return stated
    if months := table.source.period_months:
        return months / 12
    lines = [" ".join(filter(None, row)) for row in table.above]
    sheet = table.title.removeprefix(" ".join(filter(None, lines)))
    first = int(np.append(table.ledger.live, True).argmax())
    lines += [" ".join(column[row] for column in table.columns).strip() for row in range(first)]
    texts = [*lines, sheet, table.headers[0]]
    listed = sorted({years for text in texts for years in _horizons_in(text)})
    if listed:
        spans = [tenors_in(_AVERAGE.sub("", _without_sample(text)))[0] for text in texts]
        listed = sorted({*listed, *(y for ys in spans for y in ys if y <= _LONGEST_PUBLISHED)})
    else:
        _require_no_hint(table, texts)
        listed = _horizons_in(table.origin.stem, name=True)
    if not listed:
        _require_no_hint(table, [table.origin.stem, *table.remarks])
        _require_no_column_of_horizons(table)
        late = [grade for grade in set(grades) if _LATE.search(grade)]
        if len(late) > 1 and not _is_asked(table):
            table.origin.ask(
                "its grades are stages of arrears, whose rates are as often monthly as yearly, and "
                "it gives no horizon. Over how many months are they?",
                setting='period_months = "<1, 3, 6 or 12>"',
            )
    if len(listed) > 1:
        choices = " or ".join(map(_exactly, listed))
        table.origin.ask(
            f"it names horizons of {choices} years.", setting=f'horizon_years = "<{choices}>"'
        )
    horizon = float(listed[0]) if listed else 1.0
    reason = "as the file says" if listed else _UNSAID
    table.origin.note(
        "horizon",
        f"The horizon was taken as {horizon:g} year{'s' * (horizon != 1)}, {reason}.",
        setting=f"horizon_years = {horizon!r}".removesuffix(".0"),
    )
    return horizon


def _require_no_column_of_horizons(table: FileTable) -> None:
    """Under any header, a few lengths of time, or small numbers that are the same for a matrix."""
    naming = table.used.get(NAME.name, [])
    for column in [*table.unaccounted(), *(c for c in table.columns if c.header in naming)]:
        texts = [text for text in column.take(table.ledger.live).texts if text]
        spans = all(len(found := tenors_in(text)[0]) == 1 and found != [1] for text in texts[-1:])
        small = all(re.fullmatch(r"[1-7]|1[025]|20|24|36|60", text) for text in texts)
        small &= texts != ["1"] and not _NO_HORIZON.search(english(column.header))
        same = len(texts) == 1 or column.header in naming
        if texts and same and (spans or small) and table.stated(HORIZON.name) is None:
            table.origin.ask(
                f"{quoted(texts[-1])} could be the horizon.",
                place=column.place,
                setting=choice("columns.horizon_years", [table.reference(column), '"" if not']),
            )
            return


def ask_if_not_yearly(table: FileTable, cells: pd.DataFrame) -> None:
    """Where one year was only assumed, an agency's matrix must look like one year's."""
    note = table.origin.notes.get("horizon")
    if not note or _UNSAID not in note.message or _is_asked(table):
        return
    starts, ends = cells["from_rating"].to_numpy(), cells["to_rating"].to_numpy()
    shares = cells["probability"].to_numpy()
    if not {"AA", "A", "BBB", "BB", "B"} <= {*starts} or len({*starts}) > 9:
        return
    gone = shares[ends == WITHDRAWN].mean() if WITHDRAWN in ends else 0
    stays = pd.Series(shares[(starts == ends) & (shares > 0)]).median() / max(1 - gone, 0.01)
    if stays < _USUAL_STAYS[0] or stays > _USUAL_STAYS[1]:
        table.origin.ask(
            f"it gives no horizon, and typically {stays:.0%} keep their rating, where about 85% do "
            "in a year. How many years does it cover?",
            setting='horizon_years = "<the number of years>"',
        )


def _is_asked(table: FileTable) -> bool:
    return any("horizon_years" in question.setting for question in table.origin.questions)


def _horizons_in(text: str, *, name: bool = False) -> list[float]:
    """A length of time is the horizon if it stands alone, or is said of the transitions."""
    if period := CEREP_PERIOD.search(text):
        try:
            start, end = (datetime.strptime(day, "%d %b %Y") for day in period.groups())
        except ValueError:
            return []
        return [months / 12] if (months := round((end - start).days / 30.44)) > 0 else []
    plain = _AVERAGE.sub("", _UNIT_FIRST.sub(r"\2 \1 horizon", _without_sample(text)))
    spans, rest = tenors_in(plain)
    years = [span for said in _SAID_OF_MOVES.finditer(plain) for span in tenors_in(said[0])[0]]
    alone = _ONLY_THE_MATRIX.fullmatch(rest) or (name and not _OF_A_SAMPLE.search(rest))
    years += [span for span in spans if alone and span <= _LONGEST_UNEXPLAINED]
    years += [_NAMED[word] for word in _OF_THE_MATRIX.findall(plain)]
    return sorted({value for value in years if 0.01 < value <= _LONGEST_PUBLISHED})


def _without_sample(text: str) -> str:
    return _SAMPLE.sub("", times_in_english(words(text)))


def _require_no_hint(table: FileTable, texts: list[str]) -> None:
    """One year is assumed only where nothing so much as suggests another horizon."""
    for text in texts:
        plain = _without_sample(text)
        hints = tenors_in(plain)[0] + [_NAMED[word] for word in _OF_SOMETHING.findall(plain)]
        hints += [int(count) for count in re.findall(r"\b(?:horizon|t) (\d\d?)\b", plain)]
        hints += [
            int(count) / 4 for count in re.findall(r"\b(\d) q(?:uarters?)? transition", plain)
        ]
        if not hints and not _NO_HORIZON.search(plain) and text != table.origin.stem:
            hints += [int("".join(count)) for count in _COUNTED.findall(plain)]
        if len(days := re.findall(DATE_IN_TEXT, text)) == 2 and not _OF_PRINTING.search(text):
            start, end = (pd.to_datetime(day, format="mixed", errors="coerce") for day in days)
            hints.append((end - start) / pd.Timedelta(days=365.25) if pd.notna(end - start) else 0)
        if others := [years for years in hints if 0.01 < years <= 50 and abs(years - 1) > 0.02]:
            table.origin.ask(
                f"{quoted(text, 100)} speaks of {others[0]:.2g} years: that could be the horizon, "
                "or describe the sample.",
                setting=f'horizon_years = "<1 or {_exactly(others[0])}>"',
            )
            return


def _exactly(years: float) -> str:
    """So that a month, pasted in, is a twelfth of a year."""
    return repr(round(12 * years) / 12 or years).removesuffix(".0")
