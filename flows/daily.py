"""The daily flow."""

from datetime import date

from prefect import flow

from flows.orchestration.flow_run import flow_run, on_crash, on_failure
from flows.running.day import run_day
from flows.running.outcome import Outcome
from tasks.store.receipts import Receipt

__all__ = ["daily"]


@flow(name="migratrix-daily", persist_result=False, on_crashed=[on_crash], on_failure=[on_failure])
def daily(
    workspace: str,
    as_of: date | None = None,
    overrides: list[str] | None = None,
    override: str | None = None,
) -> Outcome:
    """Ingest the inbox, fit every model, and publish one date.

    Args:
        workspace: The folder with the inbox and the results, as the worker sees it.
        as_of: The date to publish. By default that of the newest rating or quote, else today.
        overrides: Settings for this run alone, each written section.key=value.
        override: A reason to publish even if a gate would hold the result. It goes on record.
    """
    with flow_run("daily", workspace, overrides, as_of or "newest date") as run:
        receipt = Receipt.of(run.workspace, as_of, overrides or ())
        outcome = run_day(
            run.workspace, run.settings, as_of, run.steps, receipt=receipt, override=override
        )
        return run.conclude([outcome])[0]
