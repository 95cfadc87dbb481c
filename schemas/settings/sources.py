"""[[sources]]: what a file does not say about itself."""

import codecs
import datetime
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any, Literal

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from schemas.settings.price_sources import PriceSource
from schemas.settings.rating_sources import RatingSource
from schemas.settings.section import Section

Unit = Literal["bp", "percent", "decimal", "counts", "years", "months", "days"]
Quantity = Literal["spread", "upfront", "coupon", "recovery", "lgd", "rate", "probability", "tenor"]


class FileSource(Section):
    match: str = Field(min_length=1)
    """A glob for the file's name, or for its path from the workspace or the inbox."""

    columns: dict[str, str | PositiveInt | tuple[str, ...]] = Field(default_factory=dict)
    """Our name for a column, then its header, position, a glob or a list; "" for none."""

    header_row: NonNegativeInt | None = None
    """The header's line; 0 for none, with columns by position."""

    headers: tuple[str, ...] = ()
    """The headers that the file must have, in order, but for dates. `check --pin` writes it."""

    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """Keep only the rows with these values: a header or position, then a value, glob or list."""

    symbols: dict[str, str] = Field(default_factory=dict)
    """The file's words for ours, in ratings, exits and tenors, such as { "B++" = "BBB+" }."""

    ignore: tuple[str | PositiveInt, ...] = ()
    """Columns that are known not to matter: headers, globs or positions."""

    units: Unit | dict[Quantity, Unit] | None = None
    """bp, percent, decimal or counts for the file's main values, or a table by quantity."""

    date_format: str | None = None
    """day-first, month-first, or a pattern such as %d/%m/%Y."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark, where 1,234 could be read either way."""

    delimiter: str | None = Field(default=None, pattern=r"^[\t !#-~]$")
    """The character between cells."""

    encoding: str | None = None
    """Of a text file with no byte-order mark, such as cp1250."""

    sheet: str | PositiveInt | None = None
    """The name or position of the workbook's sheet."""

    member: str | None = None
    """A glob for the file to read inside a zip archive."""

    across: Literal["date", "entity"] | None = None
    """What the headers are, in ratings or quotes that have a column for each date or name."""

    currency: str | None = Field(default=None, pattern="^[A-Za-z]{3}$")
    """Of the quotes, bonds or curve, where no column says."""

    date: datetime.date | None = None
    """Of every row, where no column says."""

    period_months: Literal[1, 3, 6, 12] | None = None
    """The length of a cycle series' periods, where its dates do not show it."""

    segment: str | None = Field(default=None, min_length=1)
    """The segment that a supplied table belongs to."""

    valid_from: datetime.date | None = None
    """The first date that a supplied table applies to. Unset: every date."""

    @model_validator(mode="before")
    @classmethod
    def _no_placeholder(cls, entry: object) -> object:
        for key, value in entry.items() if isinstance(entry, dict) else ():
            for text in value.values() if isinstance(value, dict) else [value]:
                if isinstance(text, str) and re.fullmatch(r"<[a-zA-Z].*[ -].*>", text):
                    raise ValueError(f"{key} still says {text}. Put your answer in its place")
        return entry

    @field_validator("where", mode="before")
    @classmethod
    def _lists_of_text(cls, where: object) -> object:
        if not isinstance(where, dict):
            return where
        lists = {key: v if isinstance(v, list | tuple) else [v] for key, v in where.items()}
        return {str(key): [_as_text(value) for value in values] for key, values in lists.items()}

    @field_validator("symbols", mode="before")
    @classmethod
    def _numbered_grades_as_text(cls, symbols: object) -> object:
        if not isinstance(symbols, dict):
            return symbols
        return {str(word): _as_text(meaning) for word, meaning in symbols.items()}

    @field_validator("ignore", mode="before")
    @classmethod
    def _one_as_a_list(cls, columns: object) -> object:
        return [columns] if isinstance(columns, str | int) else columns

    @field_validator("units", mode="before")
    @classmethod
    def _usual_synonyms(cls, units: object) -> object:
        synonyms = {"bps": "bp", "%": "percent", "fraction": "decimal", "count": "counts"}
        return synonyms.get(units, units) if isinstance(units, str) else units

    @field_validator("date_format")
    @classmethod
    def _order_or_pattern(cls, text: str | None) -> str | None:
        if text not in (None, "day-first", "month-first") and "%y" not in str(text).lower():
            raise ValueError("use day-first, month-first, or a pattern such as %d/%m/%Y")
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError("use an encoding such as utf-8, cp1252 or shift_jis") from None
        return name and codecs.lookup(name).name

    def matches(self, name: str) -> bool:
        """Whether this entry is for the file at that path. Case is ignored, as on Windows."""
        if name.endswith("/"):  # a folder of parquet files, by its own name or as one of them
            return self.matches(name[:-1]) or self.matches(f"{name}part.parquet")
        parts = name.lower().split("/")
        pattern = self.match.lower().replace("\\", "/").removeprefix("./").removesuffix("/")
        tails = ("/".join(parts[start:]) for start in range(len(parts)))
        return any(tail == pattern or fnmatchcase(tail, pattern) for tail in tails)


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float | datetime.date) else value


class Source(PriceSource, RatingSource, FileSource):
    pass


def source_for(name: str, sources: Iterable[Source]) -> Source:
    """All the entries that match a file, as one.

    A later entry overrides an earlier one, but adds to its tables and to ``ignore``.
    """
    merged: dict[str, Any] = {"match": "*"}
    for source in sources:
        if source.matches(name):
            for key, value in source.model_dump(exclude_defaults=True).items():
                if isinstance(value, dict) and isinstance(merged.get(key), dict):
                    value = merged[key] | value
                merged[key] = merged.get(key, ()) + value if key == "ignore" else value
    return Source(**merged)


def keys_for_one_file(name: str, sources: Iterable[Source]) -> list[str]:
    """The settings of entries that name this file outright. A glob's may be meant for others."""
    named = [s for s in sources if s.matches(name) and not {"*", "?"} & set(s.match)]
    return sorted({key for source in named for key in source.model_dump(exclude_defaults=True)})
