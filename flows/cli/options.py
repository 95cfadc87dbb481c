"""Options that several commands share."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, Token


def _iso_date(_: object, tokens: Sequence[Token]) -> date:
    try:
        day = date.fromisoformat(tokens[0].value)
    except ValueError:
        raise ValueError("Write the date as YYYY-MM-DD, such as 2017-09-26.") from None
    if not 1800 <= day.year <= 2200:
        raise ValueError("The year must be between 1800 and 2200.")
    return day


def _not_blank(_: object, reason: str | None) -> None:
    if reason is not None and not reason.strip():
        raise ValueError("Say why the result should be published all the same.")


DATE = Parameter(converter=_iso_date, n_tokens=1, accepts_keys=False)

Overrides = Annotated[
    tuple[str, ...],
    Parameter(
        name="--set",
        help="Change a setting for this command: section.key=value. May be repeated.",
        show_default=False,
    ),
]
Direct = Annotated[
    bool, Parameter(help="Run the same stages without Prefect's server.", show_default=False)
]
Flag = Annotated[bool, Parameter(show_default=False)]
Json = Annotated[Flag, Parameter(name="--json", help="Print JSON, for programs.")]
Override = Annotated[
    str | None,
    Parameter(
        help="Publish even if a gate would hold the result. Give the reason: it goes on record.",
        validator=_not_blank,
    ),
]
Reference = Annotated[
    str | None,
    Parameter(help="A date, or a version such as 2017-09-26/v001. By default the latest."),
]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Common:
    workspace: Path = Path()
    """The folder with the inbox and the results."""

    overrides: Overrides = ()


HERE = Common()
