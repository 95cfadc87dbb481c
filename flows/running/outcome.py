"""How the run of one date ended."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from pathlib import Path
from typing import Any, Literal

from schemas.errors import ContractError, InputError
from tasks.store.versions import DamageError
from tasks.store.workspace import version_name


class Exit(IntEnum):
    DONE = 0
    FAULT = 1
    BAD_INPUT = 2
    HELD = 3


@dataclass(frozen=True)
class Outcome:
    as_of: date
    status: Literal["published", "up to date", "rolled back", "held", "bad input", "fault"]
    version: int | None = None
    report: Path | None = None
    reasons: tuple[str, ...] = ()  # why it was held, or failed
    warnings: tuple[str, ...] = ()
    stages: tuple[dict[str, Any], ...] = ()  # as in the manifest

    @classmethod
    def of_error(cls, as_of: date, error: Exception) -> "Outcome":
        if explained := explain(error):
            exit, reason = explained
            return cls(as_of, "bad input" if exit == Exit.BAD_INPUT else "fault", reasons=(reason,))
        place = traceback.extract_tb(error.__traceback__)[-1]
        reason = (
            f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno}). "
            f"For the whole traceback: migratrix run --direct --as-of {as_of}"
        )
        return cls(as_of, "fault", reasons=(reason,))

    @property
    def exit(self) -> Exit:
        failures = {"held": Exit.HELD, "bad input": Exit.BAD_INPUT, "fault": Exit.FAULT}
        return failures.get(self.status, Exit.DONE)

    @property
    def headline(self) -> str:
        version = version_name(self.version or 0)
        return {
            "published": f"Published {self.as_of} {version}.",
            "up to date": f"{self.as_of} is up to date at {version}: nothing new to publish.",
            "rolled back": f"{self.as_of} stays rolled back to {version}: the inputs are the same.",
            "held": f"{self.as_of} is held back by a quality gate.",
        }.get(self.status, f"{self.as_of} failed.")

    @property
    def summary(self) -> str:
        return " ".join([self.headline, *self.reasons])

    def describe(self) -> str:
        lines = [self.headline, *(f"  {reason}" for reason in self.reasons)]
        if self.status == "held":
            lines.append('To publish it all the same, run again with --override "your reason".')
        return "\n".join([*lines, f"Report: {self.report}"] if self.report else lines)


def worst_exit(outcomes: Sequence[Outcome]) -> Exit:
    """A fault outranks bad input, which outranks a hold."""
    return min((outcome.exit for outcome in outcomes if outcome.exit), default=Exit.DONE)


class RunFailedError(Exception):
    """Makes a Prefect run fail when any of its dates was held or failed."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        failed = [each.summary for each in outcomes if each.exit]
        super().__init__("\n".join(failed[:20]))
        self.outcomes = list(outcomes)


class ServiceError(Exception):
    """A server or cluster that we need is not working."""


def explain(error: BaseException) -> tuple[Exit, str] | None:
    """The exit status and message for a failure that needs no traceback."""
    match error:
        case InputError():
            return Exit.BAD_INPUT, str(error)
        case ContractError():
            return Exit.FAULT, f"{error}\nThis is a fault in Migratrix. Nothing was published."
        case ServiceError():
            return Exit.FAULT, str(error)
        case DamageError():
            return Exit.FAULT, f"{error} `migratrix verify` may be able to restore it."
        case OSError(strerror=str(reason)):
            where = f"{error.filename}: " if error.filename else ""
            return Exit.FAULT, f"{where}{reason}. Nothing is lost: mend this and run again."
    return None
