"""The file being read: its name, its settings, and the notes and refusals that concern it."""

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from schemas.settings.limits import LimitSettings
from schemas.settings.symbols import RatingSymbolSettings
from schemas.tables.quality import Status
from tasks.ingest.obedience import WatchedSource
from tasks.ingest.questions import SOURCES, Question, Refusal
from tasks.ingest.reading import Note

_SUFFIXES = re.compile(
    r"(\.(csv|tsv|tab|psv|txt|dat|xls[xmb]?|ods|parquet|pq|(nd)?jsonl?|gz|zip|bz2|xz))+$", re.I
)


def quoted(text: object, width: int = 60) -> str:
    """A user's text, shortened and with control characters escaped, for a message."""
    text = str(text)
    return json.dumps(text if len(text) <= width else text[:width] + "...", ensure_ascii=False)


def listed(texts: Sequence[str], most: int = 40) -> str:
    return ", ".join(quoted(text, 40) for text in texts[:most]) + ", ..." * (len(texts) > most)


@dataclass
class Origin:
    name: str
    source: WatchedSource
    symbols: RatingSymbolSettings
    limits: LimitSettings
    own_keys: Collection[str] = ()  # the settings that were written for this file alone
    notes: dict[str, Note] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    pins: list[str] = field(default_factory=list)  # a line of settings for each inference
    units_obeyed: set[str] = field(default_factory=set)  # the quantities, or the one bare unit
    from_1904: bool = False  # whether its numbers for dates count from that year

    @property
    def stem(self) -> str:
        base = PurePosixPath(self.name).name
        return _SUFFIXES.sub("", base) or base

    def note(self, check: str, message: str, status: Status = "info", *, setting: str = "") -> None:
        """Record an inference. ``setting`` is the [[sources]] line that would replace it."""
        if setting:
            message += f" To settle it, add {setting} under [[sources]]."
            self.pins.append(setting)
        self.notes[check] = Note(check, status, message, setting)

    def ask(
        self, problem: str, *, place: str = "", setting: str = "", section: str = SOURCES
    ) -> None:
        """The file will be refused, but go on with the likeliest answer to find what else to ask.

        ``section`` is the table that ``setting`` belongs in, such as ratings.
        """
        if (question := Question(problem, place, setting, section)) not in self.questions:
            self.questions.append(question)

    def refusal(
        self,
        problem: str,
        *,
        place: str = "",
        setting: str = "",
        section: str = SOURCES,
        trial: str = "",
    ) -> Refusal:
        """For when reading cannot go on. It also holds the questions asked so far."""
        last = Question(problem, place, setting, section, trial)
        return Refusal(self.name, [*dict.fromkeys([*self.questions, last])])

    def require_answered(self) -> None:
        if self.questions:
            raise Refusal(self.name, self.questions)

    def cannot_obey(self, key: str, why: str) -> None:
        """Refuse a setting that would change the reading, and cannot be applied."""
        self.ask(f"[[sources]] sets {key}, but {why}. Remove or correct that setting.")

    def overrule(self, key: str, why: str) -> None:
        """The file says otherwise than a setting for where it says nothing.

        Under a glob, that is how such a setting is meant to work, but the numbers depend on it.
        """
        self.source.consult(key)
        if key in self.own_keys:
            self.cannot_obey(key, why)
        else:
            message = f"{key} under [[sources]] was not applied: {why}. If the file is right, "
            self.note(f"overruled:{key}", f"{message}narrow that entry's match.", "warning")

    def has_no_use(self, key: str, why: str) -> None:
        """For a setting that can change nothing here. Under a glob, it may be for other files."""
        if key.partition(".")[0] in self.own_keys:
            self.cannot_obey(key, why)
        else:
            self.note(f"unused:{key}", f"{key} under [[sources]] was not applied: {why}.")

    def require_obeyed(self) -> None:
        """Call it last. A reading that went on from a guess may have passed a setting by."""
        self.require_answered()
        for key in self.source.unconsulted():
            self.has_no_use(key, "this file has no use for it")
        units = self.source.peek("units") or {}
        for quantity in [units] if isinstance(units, str) else units:
            if quantity not in self.units_obeyed and "units" not in self.source.unconsulted():
                key = "units" if isinstance(units, str) else f"units.{quantity}"
                self.has_no_use(key, "no value that is read from this file takes it")
        self.require_answered()

    def require_within(self, limit: str, amount: float, what: str) -> None:
        allowed = getattr(self.limits, limit)
        if amount > allowed:
            raise self.refusal(
                f"{what}, which is past the limit limits.{limit} = {allowed:.10g}. "
                "If the file is sound, split it or raise that limit in migratrix.toml."
            )

    def require_shape(self, rows: int, columns: int, *, cell_cost: int = 1) -> None:
        self.require_within("max_columns", columns, f"it has {columns:,} columns")
        cells = rows * columns * cell_cost
        self.require_within("max_cells", cells, f"it spans {rows:,} rows by {columns:,} columns")

    def require_expanded_size(self, size_bytes: int) -> None:
        megabytes = size_bytes / 1e6
        self.require_within(
            "max_expanded_mb", megabytes, f"it expands to {megabytes:,.1f} MB or more"
        )
