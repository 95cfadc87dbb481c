"""Reading small files that a test writes inline."""

import io
import re
import tomllib

import pytest

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.ingest import read_input
from tasks.ingest.questions import Refusal


def read(kind, content, *, name="file.csv", settings=None, **source):
    """The reading, checked for its row accounting. Other keywords are [[sources]] keys."""
    sources = [{"match": "*", **source}] if source else []
    reading = read_input(
        content.encode() if isinstance(content, str) else content,
        f"inbox/{kind}/{name}",
        kind,
        Settings.model_validate({"sources": sources, **(settings or {})}),
    )
    assert reading.rows_read == reading.rows_kept + reading.rows_merged + reading.rows_set_aside
    aside = reading.quarantine[reading.quarantine["whole_row"]]
    assert len(aside) == reading.rows_set_aside
    assert aside["line"].is_unique
    return reading


def refusal(kind, content, **options):
    """The message. Whatever settings it prints are tried too, so every test tests the advice."""
    with pytest.raises(InputError) as error:
        read(kind, content, **options)
    assert str(error.value).startswith(f"inbox/{kind}/")
    if isinstance(error.value, Refusal) and error.value.advice:
        _check_advice(kind, content, error.value, options)
    return str(error.value)


def pasted(kind, content, advice, *, name="file.csv", settings=None, **source):
    """The reading, once these lines are added to the settings."""
    sources = [*(settings or {}).get("sources", ()), {"match": "*", **source}]
    settings = with_advice({**(settings or {}), "sources": sources}, advice)
    return read(kind, content, name=name, settings=settings)


def first_choices(advice):
    """As a user would who wants the first of each list to choose from."""
    return re.sub(r'"<choose one>"  # (.*?) or .*', r"\1", advice)


def follow(kind, content, rounds=4):
    """Paste each refusal's advice in turn. The reading, and the settings that it took."""
    settings = {}
    for _ in range(rounds):
        try:
            return read(kind, content, settings=settings), settings
        except Refusal as refused:
            if not refused.advice:
                raise
            settings = with_advice(settings, first_choices(refused.advice))
    raise AssertionError(f"the advice never ends: {settings}")


def with_advice(settings, advice):
    lines = tomllib.loads(advice[advice.index("[") :])
    sources = [*settings.get("sources", ()), *lines.pop("sources", ())]
    tables = {key: settings.get(key, {}) | table for key, table in lines.items()}
    return settings | tables | {"sources": sources}


def _check_advice(kind, content, refused, options):
    """Pasted in, it gives a reading or another question. A blank left in it gives no reading."""
    blank = re.search(r'^[^#\n]*"<', refused.advice, re.M)
    tomllib.loads(refused.advice)
    try:
        outcome = pasted(kind, content, refused.advice, **options)
    except (Refusal, ValueError) as error:
        outcome = error
    if blank:
        assert isinstance(outcome, Exception)
    elif isinstance(outcome, Exception):
        assert not set(outcome.questions) & {q for q in refused.questions if q.setting}
        assert "[[sources]] sets" not in str(outcome)


def values(reading, *columns):
    """The rows as tuples, or one column as a list, with dates as ISO text."""
    rows = reading.rows[list(columns)]
    for name in rows.select_dtypes("datetime"):
        rows[name] = rows[name].dt.strftime("%Y-%m-%d")
    return rows[columns[0]].tolist() if len(columns) == 1 else list(rows.itertuples(False, None))


def reasons(reading):
    return dict(zip(reading.quarantine["line"], reading.quarantine["reason"], strict=True))


def notes(reading):
    return {note.check: note for note in reading.notes}


def workbook(sheets, formats=None):
    """An xlsx file from rows by sheet name, and number formats by cell for its last sheet."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
