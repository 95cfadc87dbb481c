"""How the steps of a run are carried out. Here they are just called; Prefect makes each a task."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from flows.running import terminal

T = TypeVar("T")


class Steps:
    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet

    def run(
        self, name: str, work: Callable[[], T], *, after: Sequence[str] = (), io: bool = False
    ) -> T:
        """``after`` names the steps that it draws on; ``io`` marks one worth trying again."""
        return work()

    def say(self, text: str) -> None:
        if not self._quiet:
            terminal.say(text)
