"""What a file leaves open, and the lines of settings that would settle it."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from schemas.errors import InputError

SOURCES = "sources"
CHOOSE = '"<choose one>"'


@dataclass(frozen=True)
class Question:
    """``setting`` is lines of TOML: the likeliest answer, then ``# or`` and the others.

    Where no answer is likelier than the rest, it holds a "<placeholder>", which no setting accepts.
    """

    problem: str
    place: str = ""
    setting: str = ""
    section: str = SOURCES
    trial: str = ""  # stands in for a placeholder, only to find what else must be asked


class Refusal(InputError):
    """All the questions about one file, and one set of lines that answers them."""

    def __init__(self, name: str, questions: Sequence[Question]) -> None:
        self.name, self.questions = name, tuple(questions)
        lines = [f"{name}{', ' if q.place else ''}{q.place}: {q.problem}" for q in questions]
        if self.advice:
            lines.append(f"Say so in migratrix.toml:\n\n{self.advice}")
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[type, tuple[str, Sequence[Question]]]:
        return Refusal, (self.name, self.questions)

    @property
    def advice(self) -> str:
        sections: dict[str, list[str]] = {}
        for question in self.questions:
            if question.setting:
                sections.setdefault(question.section, []).append(question.setting)
        return "\n\n".join(
            source_entry(self.name, lines)
            if section == SOURCES
            else "\n".join([f"[{section}]", *_one_line_a_key(lines)])
            for section, lines in sections.items()
        )


def toml_text(text: object) -> str:
    """In full, as a string in the settings file."""
    return json.dumps(str(text), ensure_ascii=False).replace("\x7f", r"\u007f")


def either(key: str, answers: Sequence[str]) -> str:
    """For a choice that changes the numbers: pasted as it is, it must not make that choice."""
    return f'{key} = "<{" or ".join(answers)}>"  # such as {key} = "{answers[0]}"'


def choice(key: str, values: Sequence[str]) -> str:
    """The same, among values that are already TOML, such as headers."""
    return f"{key} = {CHOOSE}  # {' or '.join(values[:8])}"


def source_entry(name: str, settings: Iterable[str]) -> str:
    """Lines to paste into the settings file."""
    return "\n".join(
        ["[[sources]]", f"match = {toml_text(short_name(name))}", *_one_line_a_key(settings)]
    )


def short_name(name: str) -> str:
    """Its path within its kind's folder: a file of the same name may lie in another."""
    return name.split("/", 2)[-1].rstrip("/")


def _one_line_a_key(settings: Iterable[str]) -> list[str]:
    """TOML allows no key twice, nor both ``units`` and ``units.tenor``."""
    lines: dict[str, str] = {}
    ignored: list[str] = []
    for line in dict.fromkeys(line for setting in settings for line in setting.split("\n")):
        if listed := re.fullmatch(r"ignore = \[(.*?)\](  # .*)?", line):
            ignored.append(listed[1])
        lines.setdefault(line.partition(" = ")[0], line)
    if len(ignored) > 1:
        lines["ignore"] = f"ignore = [{', '.join(ignored)}]"
    return [line for key, line in lines.items() if not any(k.startswith(f"{key}.") for k in lines)]
