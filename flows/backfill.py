"""The backfill flow."""

from contextlib import ExitStack
from datetime import date

from prefect import flow

from flows.orchestration.flow_run import flow_run, on_crash, on_failure
from flows.running.backfill import backfill
from flows.running.business_days import Every
from flows.running.outcome import Outcome
from flows.running.period import Period
from schemas.errors import InputError

__all__ = ["Period", "backfill_flow"]


@flow(
    name="migratrix-backfill", persist_result=False, on_crashed=[on_crash], on_failure=[on_failure]
)
def backfill_flow(
    workspace: str,
    period: Period | None = None,
    overrides: list[str] | None = None,
    override: str | None = None,
    dask_address: str | None = None,
    first: date | None = None,
    last: date | None = None,
    every: Every = "business-day",
    stale: bool = False,
) -> list[Outcome]:
    """Ingest once, then publish each date from what was known on it.

    Args:
        workspace: The folder with the inbox and the results, as the worker sees it.
        period: Leave this empty. It is first, last, every and stale as one value.
        overrides: Settings for this run alone, each written section.key=value.
        override: A reason to publish even if a gate would hold a result. It goes on record.
        dask_address: A Dask scheduler whose workers share the workspace, as tcp://HOST:PORT.
        first: The first date to publish.
        last: The last date to publish.
        every: Which dates between them.
        stale: Go over the dates already published or held instead. Both ends are then optional.
    """
    plain = Period(first, last, every, stale)
    asked = period or plain
    when = f"{asked.first or 'start'} to {asked.last or 'end'}"
    with flow_run("backfill", workspace, overrides, when) as run, ExitStack() as stack:
        if period and plain != Period():
            raise InputError("Give first, last, every and stale, or give period, but not both.")
        dates, spread = asked.dates(run.workspace, run.settings), None
        if dask_address:
            from flows.orchestration.dask_tasks import as_dask_tasks

            spread = stack.enter_context(as_dask_tasks(dask_address))
        outcomes = backfill(
            run.workspace, run.settings, dates, run.steps, override=override, spread=spread
        )
        return run.conclude(outcomes)
