"""How far a backfill has come, and how long it has left."""

import sys
import time
from collections import Counter, deque
from collections.abc import Sequence
from datetime import timedelta

from flows.running import terminal
from flows.running.outcome import Outcome

_SECONDS_BETWEEN_LINES = 10  # in a log file; a terminal has one line that is rewritten


class Progress:
    def __init__(self, total: int) -> None:
        self.outcomes: list[Outcome] = []
        self._total = total
        # The pace is that of the last dates, for a resumed backfill flies through its first ones.
        self._marks = deque([(time.monotonic(), 0)], maxlen=30)
        self._shown_at = -float("inf")

    def add(self, outcomes: Sequence[Outcome]) -> None:
        self.outcomes += outcomes
        now, done = time.monotonic(), len(self.outcomes)
        then, done_then = self._marks[0]
        self._marks.append((now, done))
        left = timedelta(seconds=round((self._total - done) * (now - then) / (done - done_then)))
        line = f"{done:,} of {self._total:,} dates ({tally(self.outcomes)}), {left} left"
        if sys.stderr.isatty():
            print(f"\r{line}\x1b[K", end="\n" * (done == self._total), file=sys.stderr, flush=True)
        elif done == self._total or now - self._shown_at >= _SECONDS_BETWEEN_LINES:
            terminal.say(line)
            self._shown_at = now


def tally(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    return ", ".join(f"{count:,} {status}" for status, count in counts.items())
