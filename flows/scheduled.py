"""The flow that the schedule fires: today's date, and any that were missed."""

from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import FlowRun
from prefect.runtime import flow_run

from flows.orchestration.steps import PrefectSteps
from flows.orchestration.summary import conclude
from flows.running.alerts import Alerts
from flows.running.catch_up import dates_due, give_up_through
from flows.running.day import Days, ingest
from flows.running.outcome import Outcome
from schemas.settings.loading import load_settings
from tasks.publishing.report_pages import refresh_index
from tasks.store.workspace import Workspace


def _on_crash(flow: Any, flow_run: FlowRun, state: Any) -> None:
    """Called by ``serve`` when the run's own process died and so could tell nobody."""
    Alerts(Path(flow_run.parameters["workspace"])).send("fault", f"A run crashed. {state.message}")


@flow(name="migratrix-scheduled", persist_result=False, on_crashed=[_on_crash])
def scheduled(workspace: str, overrides: list[str] | None = None) -> list[Outcome]:
    """Publish the business date of this firing, after those missed since the schedule began."""
    alerts, steps = Alerts(Path(workspace)), PrefectSteps()
    with alerts.watching(steps.say):
        folder = Workspace.open(Path(workspace))
        settings = load_settings(folder.settings_file, overrides or ())
        alerts.address(settings.schedule.webhook_url)
        due = dates_due(folder, settings.schedule, flow_run.get_scheduled_start_time())
        if due.too_old:
            gap = (
                f"{len(due.too_old):,} missed dates are older than schedule.max_catch_up_days. "
                f"To fill them: migratrix backfill --from {due.too_old[0]} --to {due.too_old[-1]}"
            )
            steps.say(gap)
            alerts.send("missed", gap)
            give_up_through(folder, due.too_old[-1])
        days = Days(folder, settings, ingest(folder, settings, steps), steps)
        outcomes = []
        for as_of in due.dates:
            outcomes.append(outcome := days.attempt(as_of))
            for warning in outcome.warnings:
                steps.say(f"Warning: {warning}")
            steps.say(outcome.describe())
        steps.run("index", partial(refresh_index, folder), io=True)
    alerts.report(outcomes)
    return conclude("scheduled", outcomes)
