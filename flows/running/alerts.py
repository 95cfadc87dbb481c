"""Telling a webhook that a run failed or was held."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from flows.running import terminal
from flows.running.outcome import Outcome, explain, worst_exit
from schemas.errors import InputError
from tasks.store.workspace import SETTINGS_FILE

WEBHOOK_VARIABLE = "MIGRATRIX_WEBHOOK_URL"

_RETRY_DELAYS_SECONDS = (0, 1, 4)
_MOST_DATES = 50


def without_secrets(overrides: Sequence[str]) -> list[str]:
    """A flow's parameters are on show to everyone who can open Prefect."""
    secret = "schedule.webhook_url"
    return [
        f"{secret}=" if text.partition("=")[0].strip() == secret else text for text in overrides
    ]


class Alerts:
    """The alerts of one run, which tells of its failure once however many layers see it."""

    def __init__(self, workspace: Path, overrides: Sequence[str]) -> None:
        self._workspace = workspace
        self._overrides = overrides
        self._failed = False

    @classmethod
    def of(cls, workspace: Path, overrides: Sequence[str]) -> "Alerts":
        """Those of the command that started this flow, if one did."""
        return _current.get() or cls(workspace, overrides)

    def _address(self) -> str:
        from schemas.settings.loading import webhook_address

        url = webhook_address(self._workspace / SETTINGS_FILE, self._overrides)
        return url or os.environ.get(WEBHOOK_VARIABLE, "")

    def report(self, outcomes: Sequence[Outcome]) -> None:
        if failed := [outcome for outcome in outcomes if outcome.exit]:
            worst = next(each for each in failed if each.exit == worst_exit(failed))
            more = f" {len(failed) - 1:,} more dates were not published." * (len(failed) > 1)
            self.fail(worst.status, worst.summary + more, failed[:_MOST_DATES])

    def fail(self, status: str, text: str, outcomes: Sequence[Outcome] = ()) -> None:
        if not self._failed:
            self._failed = True
            self.send(status, text, outcomes)

    def send(self, status: str, text: str, outcomes: Sequence[Outcome] = ()) -> None:
        """A webhook that is down never changes how the run ends. Its address is never printed."""
        if not (url := self._address()):
            return
        import httpx

        message = {
            "text": f"Migratrix: {text}",
            "status": status,
            "workspace": str(self._workspace),
            "dates": [
                {
                    "as_of": str(outcome.as_of),
                    "status": outcome.status,
                    "reasons": outcome.reasons,
                    "report": outcome.report and str(outcome.report),
                }
                for outcome in outcomes
            ],
        }
        for delay in _RETRY_DELAYS_SECONDS:
            time.sleep(delay)
            try:
                response = httpx.post(url, json=message, timeout=10)
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                trouble = type(error).__name__
            else:
                if response.is_success:
                    return
                trouble = f"status {response.status_code}"
        terminal.say(f"The webhook could not be told ({trouble}).")


_current: ContextVar[Alerts | None] = ContextVar("alerts", default=None)


@contextmanager
def alerting(workspace: Path, overrides: Sequence[str]) -> Iterator[Alerts]:
    """Reports what stops a run outright."""
    alerts = Alerts.of(workspace.resolve(), overrides)
    token = _current.set(alerts)
    try:
        yield alerts
    except Exception as error:
        explained = explain(error)
        status = "bad input" if isinstance(error, InputError) else "fault"
        alerts.fail(status, explained[1] if explained else f"{type(error).__name__}: {error}")
        raise
    finally:
        _current.reset(token)
