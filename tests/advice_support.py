"""Cases that show a refusal's advice to give the right reading, and the refusals that need one."""

import ast
import re
import sys
import tomllib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from unittest.mock import patch

import pytest

import tasks.ingest
from tasks.ingest import origin
from tasks.ingest.questions import Question, Refusal
from tests.ingest_support import first_choices, read, values, with_advice

INGEST = Path(tasks.ingest.__file__).parent
_BLANK = r'"<.*?>"'


@dataclass
class Case:
    """A file that is refused with these ``words``, and the rows that it really holds.

    The advice is pasted in until the file is read. The first is taken of any list to choose from,
    and each other "<blank>" takes the next of ``answers``, which are TOML. ``columns`` are names
    with spaces between them, and None is a missing value. ``options`` are those of ``read``.
    """

    words: str
    kind: str
    content: str | bytes
    columns: str
    expected: list
    answers: tuple = ()
    options: dict = field(default_factory=dict)

    def check(self):
        messages, _, reading = self._followed
        assert any(self.words in message for message in messages), messages
        names = self.columns.split()
        rows = [row if len(names) > 1 else (row,) for row in values(reading, *names)]
        rows = [tuple(cell if cell == cell else None for cell in row) for row in rows]
        expected = [row if len(names) > 1 else (row,) for row in self.expected]
        assert rows == [pytest.approx(row) for row in expected]

    @cached_property
    def _followed(self):
        """Each refusal's message, the lines of source that advised, and the reading."""
        answers, options, messages, places = list(self.answers), self.options, [], {}

        def traced(*arguments):
            caller, question = sys._getframe(2), Question(*arguments)
            places[question] = (Path(caller.f_code.co_filename), caller.f_lineno)
            return question

        advising = set()
        for _ in range(5):
            try:
                with patch.object(origin, "Question", traced):
                    reading = read(self.kind, self.content, **options)
            except Refusal as refused:
                if not refused.advice:
                    raise
                messages.append(str(refused))
                advising |= {places[question] for question in refused.questions if question.setting}
                options = _answered(options, refused.advice, answers)
            else:
                assert not answers, f"nothing asked for {answers}"
                return messages, advising, reading
        raise AssertionError(f"the advice never ends: {messages}")


def _answered(options, advice, answers):
    tomllib.loads(advice)  # as it is printed
    advice = re.sub(r"  # .*", "", first_choices(advice))
    advice = re.sub(_BLANK, lambda _: answers.pop(0), advice)
    source = {key: value for key, value in options.items() if key not in ("name", "settings")}
    settings = options.get("settings", {})
    sources = [*settings.get("sources", ()), *[{"match": "*", **source}] * bool(source)]
    settings = with_advice({**settings, "sources": sources}, advice)
    return {"name": options.get("name", "file.csv"), "settings": settings}


def advice_without_a_case(cases, files):
    """The calls in these source files that print settings, and that none of the cases reaches."""
    reached = {place for case in cases for place in case._followed[1]}
    return [
        f"{file.relative_to(INGEST)}:{call.lineno}"
        for file in files
        for call in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(call, ast.Call)
        and getattr(call.func, "attr", "") in ("ask", "refusal")
        and any(keyword.arg == "setting" for keyword in call.keywords)
        and not any((file, line) in reached for line in range(call.lineno, call.end_lineno + 1))
    ]


def _is_of_books(file):
    of_prices = re.match("quote|rate[s_]|curve|bond|sideways", file.name)
    return file.parent.name == "layouts" and not of_prices


# Between them, these are all of the source.
BOOK_READERS = [file for file in sorted(INGEST.rglob("*.py")) if _is_of_books(file)]
PRICE_AND_SHARED_READERS = [file for file in sorted(INGEST.rglob("*.py")) if not _is_of_books(file)]
