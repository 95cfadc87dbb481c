"""Each step of a run as a named Prefect task."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any
from uuid import UUID

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from flows.running.steps import Steps, T

RETRY_DELAYS_SECONDS = [1.0, 4.0]

_last: deque[UUID | None] = deque([None], maxlen=1)


def last_task_run() -> UUID | None:
    return _last[0]


class PrefectSteps(Steps):
    def __init__(self, *, quiet: bool = False) -> None:
        super().__init__(quiet=quiet)
        self._states: dict[str, State[Any]] = {}

    def run(
        self, name: str, work: Callable[[], T], *, after: Sequence[str] = (), io: bool = False
    ) -> T:
        # Frames travel in this closure: Prefect would walk and hash arguments and results.
        results: list[T] = []

        def step() -> None:
            results.append(work())

        task = Task(
            step,
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(RETRY_DELAYS_SECONDS) if io else 0,
            retry_delay_seconds=RETRY_DELAYS_SECONDS,
            retry_condition_fn=_is_io_fault,
        )
        earlier = [self._states[name] for name in after if name in self._states]
        state: State[Any] = task(wait_for=earlier, return_state=True)
        _last.append(state.state_details.task_run_id)
        state.result()  # raises what the step raised
        self._states[name] = state
        return results[-1]

    def say(self, text: str) -> None:
        super().say(text)
        get_run_logger().info("%s", text.strip())


def _is_io_fault(task: object, task_run: object, state: State[Any]) -> bool:
    """Bad input and faults of ours would only fail again."""
    return isinstance(state.data, OSError)
