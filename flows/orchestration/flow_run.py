"""What the three flows share: a readable name, tags, a summary, and one alert."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext

from flows.orchestration.steps import PrefectSteps
from flows.orchestration.summary import post_summary
from flows.running.alerts import Alerts, alerting
from flows.running.outcome import Outcome, RunFailedError
from schemas.settings import Settings
from schemas.settings.loading import load_settings
from tasks.store.workspace import Workspace


class Run:
    def __init__(self, kind: str, root: Path, overrides: Sequence[str], alerts: Alerts) -> None:
        self.alerts = alerts
        self.steps = PrefectSteps()
        self._kind, self._root, self._overrides = kind, root, overrides

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace.open(self._root)

    @cached_property
    def settings(self) -> Settings:
        return load_settings(self.workspace.settings_file, self._overrides)

    def label(self, when: object, *statuses: str) -> None:
        """Tags that the deployment or the caller gave are kept."""
        context = FlowRunContext.get()
        assert context
        assert context.flow_run
        name = self._root.name
        tags = {*context.flow_run.tags, "migratrix", self._kind, f"workspace:{name}", *statuses}
        context.client.update_flow_run(
            context.flow_run.id, name=f"{name} {when}", tags=sorted(tags)
        )

    def conclude(self, outcomes: list[Outcome]) -> list[Outcome]:
        """Fails the run unless every date is published."""
        self.alerts.report(outcomes)
        ends = dict.fromkeys(str(outcome.as_of) for outcome in (outcomes[0], outcomes[-1]))
        self.label(" to ".join(ends), *(outcome.status for outcome in outcomes))
        post_summary(self._kind, outcomes)
        if any(outcome.exit for outcome in outcomes):
            raise RunFailedError(outcomes)
        return outcomes


@contextmanager
def flow_run(
    kind: str, workspace: str, overrides: Sequence[str] | None, when: object
) -> Iterator[Run]:
    """``when`` names the run until its dates are known."""
    root = Path(workspace).resolve()
    with alerting(root, overrides or ()) as alerts:
        run = Run(kind, root, overrides or (), alerts)
        run.label(when)
        yield run


def on_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """A run whose process died could tell nobody, so its worker calls this."""
    _alerts_of(flow_run).send("fault", f"A run crashed. {state.message}")


def on_failure(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """A run whose parameters Prefect refuses never starts, and so cannot alert by itself."""
    if flow_run.start_time is None:
        _alerts_of(flow_run).fail("bad input", state.message or "A run could not start.")


def _alerts_of(flow_run: FlowRun) -> Alerts:
    given = flow_run.parameters
    overrides = given.get("overrides") if isinstance(given.get("overrides"), list) else None
    return Alerts.of(Path(str(given.get("workspace", ""))).resolve(), overrides or ())
