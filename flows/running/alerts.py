"""Telling a webhook that a run failed or was held."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from flows.running import terminal
from flows.running.outcome import Outcome, explain, worst_exit
from schemas.errors import InputError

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
    def __init__(self, workspace: Path) -> None:
        self._workspace = workspace
        self._url = os.environ.get(WEBHOOK_VARIABLE, "")  # known even when the settings are not

    def address(self, url: str) -> None:
        self._url = url or self._url

    @contextmanager
    def watching(self, say: Callable[[str], None] = lambda _: None) -> Iterator[None]:
        """Reports what stops a run outright. ``say`` is for a caller that would not print it."""
        try:
            yield
        except Exception as error:
            explained = explain(error)
            status = "bad input" if isinstance(error, InputError) else "fault"
            text = explained[1] if explained else f"{type(error).__name__}: {error}"
            say(text)
            self.send(status, text)
            raise

    def report(self, outcomes: Sequence[Outcome]) -> None:
        if failed := [outcome for outcome in outcomes if outcome.exit]:
            worst = next(each for each in failed if each.exit == worst_exit(failed))
            more = f" {len(failed) - 1:,} more dates were not published." * (len(failed) > 1)
            self.send(worst.status, worst.summary + more, failed[:_MOST_DATES])

    def send(self, status: str, text: str, outcomes: Sequence[Outcome] = ()) -> None:
        """A webhook that is down never changes how the run ends. Its address is never printed."""
        if not self._url:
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
                response = httpx.post(self._url, json=message, timeout=10)
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                trouble = type(error).__name__
            else:
                if response.is_success:
                    return
                trouble = f"status {response.status_code}"
        terminal.say(f"The webhook could not be told ({trouble}).")
