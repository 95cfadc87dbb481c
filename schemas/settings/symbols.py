"""The part of [ratings] that decides how a file's ratings are read."""

import re
from typing import Literal, Self

from pydantic import field_validator, model_validator

from migratrix.errors import ModelError
from migratrix.scales import AGENCY_SCALES, RatingScale
from schemas.settings.section import Section


class RatingSymbolSettings(Section):
    scale: Literal["letter", "notch", "notch18", "notch21"] | tuple[str, ...] = "letter"
    """letter, notch, notch18, notch21, or a list of your own grades, best first. A grade or a
    symbol that is a range, such as "31-60", "91+" or "<0", takes the numbers in it."""

    segment_by: tuple[str, ...] = ()
    """Columns of the history, such as sector or region, to split each agency's segment by."""

    default_symbols: tuple[str, ...] | dict[str, tuple[str, ...]] = ()
    """More symbols that mean default: a list, or lists by agency such as {"Moody's" = ["C"]}."""

    withdrawal_symbols: tuple[str, ...] | dict[str, tuple[str, ...]] = ()
    """More symbols that mean withdrawal: a list, or lists by agency (yours is "internal").
    "*" is every exit code that has no other meaning."""

    prepayment_symbols: tuple[str, ...] = ()
    """Symbols or exit codes that mean repaid early. Prepayment competes with default."""

    @field_validator(
        "scale", "default_symbols", "withdrawal_symbols", "prepayment_symbols", mode="before"
    )
    @classmethod
    def _numbered_grades_as_text(cls, value: object) -> object:
        if isinstance(value, dict):
            return {key: cls._numbered_grades_as_text(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            if unfilled := [item for item in value if re.fullmatch(r"<\D.*>", str(item))]:
                raise ValueError(f"write your own symbols in place of {unfilled[0]}")
            return [str(item) if isinstance(item, int) else item for item in value]
        return value

    @model_validator(mode="after")
    def _own_grades_are_live(self) -> Self:
        if isinstance(self.scale, str):
            return self
        try:
            RatingScale.own(self.scale)
        except ModelError as error:
            raise ValueError(str(error)) from None
        for symbols in (self.default_symbols, self.withdrawal_symbols, self.prepayment_symbols):
            own = symbols.get("internal", ()) if isinstance(symbols, dict) else symbols
            if both := sorted(set(own) & set(self.scale)):
                raise ValueError(
                    f"scale lists live grades only, so leave out {', '.join(both)}, "
                    "which you name as a default, withdrawal or prepayment symbol"
                )
        return self

    def rating_scale(self, *, own_scale: bool) -> RatingScale:
        """The scale for a history. Beside a bank's own scale, agency ratings go by letter."""
        if isinstance(self.scale, str):
            return AGENCY_SCALES[self.scale]
        return RatingScale.own(self.scale) if own_scale else AGENCY_SCALES["letter"]
