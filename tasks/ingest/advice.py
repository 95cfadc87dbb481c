"""Trying out the settings that we print, before the user does."""

import re
import tomllib
from collections.abc import Callable, Sequence

from schemas.errors import ContractError, InputError
from schemas.settings import Settings
from schemas.settings.sources import Source
from tasks.ingest.questions import CHOOSE, SOURCES, Question, Refusal, short_name, source_entry
from tasks.ingest.reading import Reading

Read = Callable[[Settings], Reading]  # one file, under these settings

_MOST_ROUNDS = 6
_CHOICES = re.compile(r'"<([\w%.-]+)(?:(?:,| or) [\w%,-]+?)+>"')
_LISTED = re.compile(rf'{CHOOSE}  # ("(?:[^"\\]|\\.)*"|\[.*?\]|\d+).*')
_DAY_IN_NAME = re.compile(
    r"(?:19|20)\d\d[-_.]?\d\d(?:[-_.]?\d\d)?\d*|\d\d[-_.]?\d\d[-_.]?(?:20)?\d\d"
)


def with_later_questions(refusal: Refusal, read: Read, settings: Settings) -> Refusal:
    """Take each question's likeliest answer and read on, so that one refusal asks them all."""
    asked, last = list(refusal.questions), refusal
    guessed = False
    for _ in range(_MOST_ROUNDS):
        if not all(q.setting and q.section == SOURCES for q in last.questions):
            break
        guessed |= any(q.trial and not q.setting.startswith(q.trial) for q in last.questions)
        try:
            answers = [q.trial or _first_choice(q.setting) for q in last.questions]
            settings = _with_entry(settings, source_entry(refusal.name, answers))
            read(settings)
            break
        except Refusal as error:
            last = error
        except (ValueError, InputError, ContractError):  # a placeholder, or a bad guess
            break
        # Past a guess at a column, only the lack of another is worth asking about.
        new = [q for q in last.questions if q.setting and (q.trial or not guessed)]
        new = [q for q in new if _key(q) not in map(_key, asked)]
        if not new:
            break
        asked += new
    return Refusal(refusal.name, asked)


def _first_choice(setting: str) -> str:
    return _CHOICES.sub(r'"\1"', _LISTED.sub(r"\1", setting))


def _key(question: Question) -> str:
    return question.setting.partition(" = ")[0]


def pinned_entry(reading: Reading, name: str, read: Read, settings: Settings) -> str:
    """An entry that states all that was inferred, and under which the file reads the same."""
    pattern = "/".join(["", "", _DAY_IN_NAME.sub("*", short_name(name))])
    if not re.search(r"[^\W\d]", pattern.rpartition(".")[0] or pattern):
        pattern = f"//{name.split('/')[1]}/{short_name(pattern)}"  # or it would fit every kind

    def holds(lines: Sequence[str]) -> bool:
        try:
            again = read(_with_entry(settings, source_entry(pattern, lines)))
        except (ValueError, InputError):
            return False
        return _same(reading, again)

    lines = list(dict.fromkeys(reading.pins))
    if not holds(lines):
        wanted, lines = lines, [line for line in lines if line.startswith("headers")]
        for line in wanted:
            lines += [line] * (line not in lines and holds([*lines, line]))
    return source_entry(pattern, sorted(lines, key=lambda line: line.startswith("headers")))


def _same(first: Reading, second: Reading) -> bool:
    """A panel's calendar is named after the entry that states it."""
    rows = [
        r.assign(panel=r["panel"] != "") if "panel" in r else r for r in (first.rows, second.rows)
    ]
    passed_over = ("unused:", "overruled:")
    unused = [
        {n.check for n in r.notes if n.check.startswith(passed_over)} for r in (first, second)
    ]
    return rows[0].equals(rows[1]) and unused[1] <= unused[0]


def _with_entry(settings: Settings, entry: str) -> Settings:
    source = Source(**tomllib.loads(entry)[SOURCES][0])
    return settings.model_copy(update={SOURCES: (*settings.sources, source)})
