"""Dates as they are spelled. The order of day and month is decided once, for a whole column."""

import calendar
import re
import unicodedata
from datetime import date, datetime, timedelta
from functools import lru_cache

from tasks.ingest.grid import Cells
from tasks.ingest.origin import Origin, quoted
from tasks.ingest.questions import either

Parts = tuple[str, int, int]  # year as written, month, day

_MONTH_NAMES = (
    "january januar janvier enero gennaio",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
TIME = (
    r"(?i)(?:T|,? +|:)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]\.?M\.?)?"
    r" ?(?:Z|[A-Z]{3,4})? ?(?:[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d\d|\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})(?:-(\d\d?)-(\d\d)|[/. 年] ?(\d\d?)[/. 月] ?(\d\d?)[日.]?)z?")
_COMPACT = re.compile(r"((?:19|2[01])\d\d)(\d\d)(\d\d)(?:\.0|t?\d{6}z?)?")
_SERIAL = re.compile(r"([1-9]\d{4})(?:[.,]\d+)?")
_EPOCH = re.compile(r"-?\d{9,13}")
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_SERIAL_OF_1904, _SERIAL_OF_1980 = 1462, 29_221
_EARLIEST, _LATEST = 1850, 2200


def could_be_date(text: str, origin: Origin) -> bool:
    """In some order of day and month. A mere count of days is one only if the settings say so."""
    plain, pattern = _plain(re.sub(TIME, "", text)), origin.source.date_format or ""
    if _EPOCH.fullmatch(plain) or _SERIAL.fullmatch(plain):
        return origin.source.across == "date"
    parts = _unambiguous(plain) or (_by_pattern(text, pattern) if "%" in pattern else None)
    return bool(_THREE_NUMBERS.fullmatch(plain) or date_of(parts, 2000))


def column_parts(texts: list[str], column: Cells, origin: Origin) -> dict[str, Parts | None]:
    stated = origin.source.date_format or ""
    parts = {text: _by_pattern(text, stated) for text in texts} if "%" in stated else {}
    rest = {text: _plain(text) for text in texts if not parts.get(text)}
    # Only where months are unpadded too is 2020-12-5 not a date that was cut off.
    if any(re.fullmatch(r"\d{4}-\d-\d\d?", plain) for plain in rest.values()):
        rest = {text: re.sub(r"^(\d{4}-\d\d?-)(\d)$", r"\g<1>0\2", rest[text]) for text in rest}
    numeric = {
        text: found for text, plain in rest.items() if (found := _THREE_NUMBERS.fullmatch(plain))
    }
    order = _order(list(numeric.values()), column, origin) if numeric else ""
    _require_unswapped([*rest.values()], [*numeric.values()], column, origin)
    # Five digits beside 20170926 are a cut-off date, not a spreadsheet's count of days.
    serials = not any(_COMPACT.fullmatch(plain) for plain in rest.values())
    counts = []
    for text, plain in rest.items():
        if text in numeric:
            parts[text] = _ordered(numeric[text], order)
        elif serials and (serial := _SERIAL.fullmatch(plain)):
            counts.append(int(serial[1]) + _SERIAL_OF_1904 * origin.from_1904)
            parts[text] = _parts_of(date(1899, 12, 30) + timedelta(days=counts[-1]))
        else:
            parts[text] = _unambiguous(plain)
    if counts:
        _note_serials(max(counts), column, origin)
    return parts


def _note_serials(latest: int, column: Cells, origin: Origin) -> None:
    check = f"serial_dates:{column.header}"
    message = f"Numbers in {column.place} were read as Excel dates"
    message += ", on this workbook's 1904 calendar." if origin.from_1904 else "."
    if latest >= _SERIAL_OF_1980:
        origin.note(check, message)
    else:
        message += (
            " All are before 1980. If they are SAS or Stata dates, which count from 1960, they are "
            "60 years out: export them as text."
        )
        origin.note(check, message, "warning")


def _require_unswapped(
    texts: list[str], numeric: list[re.Match[str]], column: Cells, origin: Origin
) -> None:
    """Excel in another locale converts the dates that fit its own order, and leaves the rest."""
    converted = [
        parts for text in texts if (parts := _YEAR_FIRST.fullmatch(text) and _unambiguous(text))
    ]
    left = [item[0] for item in numeric if max(int(item[1]), int(item[3])) > 12]
    swappable = sum(month != day for _, month, day in converted) > 1
    if 1 < len(left) == len(numeric) and swappable and all(day <= 12 for _, _, day in converted):
        raise origin.refusal(
            f"every day after the 12th is text, such as {quoted(left[0])}, and every other is a "
            "date. A spreadsheet has probably swapped their days and months. Export them again.",
            place=column.place,
        )


def _plain(text: str) -> str:
    if text.isascii():
        return _WEEKDAY.sub("", text[:60].lower())
    text = unicodedata.normalize("NFKD", re.sub("[‐‑‒–—−]", "-", text[:60]).lower())
    return _WEEKDAY.sub("", "".join(c for c in text if not unicodedata.combining(c)))


def _by_pattern(text: str, pattern: str) -> Parts | None:
    pattern = re.sub(r"[T ]%[HI].*", "", pattern)  # times are already gone
    try:
        day = datetime.strptime(text, pattern).date()
    except (ValueError, re.error):
        return None
    year = f"{day.year % 100:02}" if "%y" in pattern else str(day.year)
    whole_month = "%d" not in pattern and "%j" not in pattern
    month = day.month if re.search("%[mbBj]", pattern) else 12
    return year, month, calendar.monthrange(day.year, month)[1] if whole_month else day.day


def _unambiguous(text: str) -> Parts | None:
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        year, month, day = (group for group in found.groups() if group)
        return year, int(month), int(day)
    if _EPOCH.fullmatch(text):  # pandas writes dates to JSON as milliseconds
        seconds = int(text) / (1000 if len(text.lstrip("-")) > 10 else 1)
        return _parts_of(date(1970, 1, 1) + timedelta(days=seconds // 86400))
    tokens = re.findall(
        r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| de(?= )| of(?= )", "", text)
    )
    numbers = [token for token in tokens if token.isdecimal()]
    if len(tokens) != 3 or len(numbers) != 2:
        return None
    named = month_number(next(token for token in tokens if not token.isdecimal()))
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return (year, named, int(day)) if named and len(year) in (2, 4) and len(day) < 3 else None


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _ordered(found: re.Match[str], order: str) -> Parts | None:
    numbers = found[1], found[3], found[4]
    year, month, day = (numbers[position] for position in _ORDERS[order])
    return (year, int(month), int(day)) if len(year) > 1 else None


def _order(found: list[re.Match[str]], column: Cells, origin: Origin) -> str:
    if stated := origin.source.date_format:
        if "%" not in stated:
            _require_order_fits(found, stated, column, origin)
            return stated
        first = re.search("%[dmyY]", stated)
        return {"%d": "day-first", "%m": "month-first"}.get(first[0] if first else "", "year-first")
    readings = {
        order: [date_of(_ordered(item, order), 2000) for item in found] for order in _ORDERS
    }
    fits = {order: sum(map(bool, dates)) for order, dates in readings.items()}
    if found[0][2] != "-" and max(fits["day-first"], fits["month-first"]) >= fits["year-first"]:
        del fits["year-first"]  # 17/09/26 for 2017 is too rare to cast doubt on every short date
    best, rival = sorted(fits, key=lambda order: -fits[order])[:2]
    pairs = list(zip(found, readings[best], readings[rival], strict=True))
    against = [item[0] for item, ours, theirs in pairs if theirs and not ours]
    proof = [item[0] for item, ours, theirs in pairs if ours and not theirs]
    differ = [item[0] for item, ours, theirs in pairs if ours != theirs]
    if differ and len(proof) <= 10 * len(against):
        problem = (
            f"{quoted(proof[0])} is {best} but {quoted(against[0])} is {rival}. "
            "Write all dates one way, or state the order and have the others set aside."
            if proof
            else f"dates such as {quoted(differ[0])} could be {best} or {rival}."
        )
        options = [order if order != "year-first" else "%y-%m-%d" for order in (best, rival)]
        raise origin.refusal(problem, place=column.place, setting=either("date_format", options))
    origin.pins += [f'date_format = "{best}"'] * (best != "year-first")
    if proof:
        origin.note(
            f"date_order:{column.header}",
            f"Dates in {column.place} are {best}, as {quoted(proof[0])} shows.",
        )
    return best


def _require_order_fits(
    found: list[re.Match[str]], stated: str, column: Cells, origin: Origin
) -> None:
    """Or the dates that fit both orders would be kept, with their days and months swapped."""
    other = "month-first" if stated == "day-first" else "day-first"
    fits = [[bool(date_of(_ordered(item, o), 2000)) for o in (stated, other)] for item in found]
    if [False, True] in fits and [True, False] not in fits:
        example = found[fits.index([False, True])][0]
        raise origin.refusal(
            f"[[sources]] says {stated}, but {quoted(example)} is {other}, and no date can only "
            f"be {stated}. Correct date_format.",
            place=column.place,
        )


def _parts_of(day: date) -> Parts:
    return str(day.year), day.month, day.day


def date_of(parts: Parts | None, century: int) -> date | None:
    if parts:
        year = int(parts[0]) + (century if len(parts[0]) == 2 else 0)
        try:
            return date(year, parts[1], parts[2]) if _EARLIEST <= year < _LATEST else None
        except ValueError:
            return None
    return None


def past_date(parts: Parts | None) -> date | None:
    day = date_of(parts, 2000)
    if not (day and parts and len(parts[0]) == 2):
        return day
    days_ahead = (day - date.today()).days
    if days_ahead <= 1:  # it is already tomorrow somewhere
        return day
    # A date a few months ahead is far likelier a slip than a century old.
    return date_of(parts, 1900) if days_ahead > 366 else None
