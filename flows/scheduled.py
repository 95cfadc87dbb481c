"""The flow that a schedule fires: its own business date, and any that were missed."""

from functools import partial

from prefect import flow
from prefect.runtime.flow_run import get_scheduled_start_time

from flows.orchestration.flow_run import flow_run, on_crash, on_failure
from flows.running.catch_up import dates_due, give_up_through
from flows.running.day import Days, ingest
from flows.running.outcome import Outcome
from tasks import cores
from tasks.publishing.report_pages import refresh_index

__all__ = ["scheduled"]


@flow(
    name="migratrix-scheduled", persist_result=False, on_crashed=[on_crash], on_failure=[on_failure]
)
def scheduled(workspace: str, overrides: list[str] | None = None) -> list[Outcome]:
    """Publish the business date of this firing, after those missed since the schedule began.

    Args:
        workspace: The folder with the inbox and the results, as the worker sees it.
        overrides: Settings for this run alone, each written section.key=value.
    """
    fired_at = get_scheduled_start_time()
    with flow_run("scheduled", workspace, overrides, fired_at.date()) as run:
        folder, settings, steps = run.workspace, run.settings, run.steps
        due = dates_due(folder, settings.schedule, fired_at)
        if due.too_old:
            gap = (
                f"{len(due.too_old):,} missed dates are older than schedule.max_catch_up_days. "
                f"To fill them: migratrix backfill --from {due.too_old[0]} --to {due.too_old[-1]}"
            )
            steps.say(gap)
            run.alerts.send("missed", gap)
            give_up_through(folder, due.too_old[-1])
        days = Days(folder, settings, ingest(folder, settings, steps), steps)
        outcomes = []
        for as_of in due.dates:
            with cores.using(settings.limits.max_cores):
                outcomes.append(outcome := days.attempt(as_of))
            for warning in outcome.warnings:
                steps.say(f"Warning: {warning}")
            steps.say(outcome.describe())
        steps.run("index", partial(refresh_index, folder), io=True)
        return run.conclude(outcomes)
