"""The backfill flow."""

from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prefect import Task, flow
from prefect.cache_policies import NO_CACHE

from flows.orchestration.steps import PrefectSteps
from flows.orchestration.summary import conclude
from flows.running.backfill import backfill, chunk_name
from flows.running.outcome import Outcome
from flows.running.period import Period
from schemas.settings.loading import load_settings
from tasks.store.workspace import Workspace

if TYPE_CHECKING:
    from flows.running.cluster import Cluster, Parcel


@flow(name="migratrix-backfill", persist_result=False)
def backfill_flow(
    workspace: str,
    period: Period,
    overrides: list[str] | None = None,
    override: str | None = None,
    dask_address: str | None = None,
) -> list[Outcome]:
    """Ingest once, then publish each date from what was known on it."""
    folder = Workspace.open(Path(workspace))
    settings = load_settings(folder.settings_file, overrides or ())
    dates = period.dates(folder, settings)
    with ExitStack() as stack:
        spread = _as_dask_tasks(dask_address, stack) if dask_address else None
        steps = PrefectSteps()
        outcomes = backfill(folder, settings, dates, steps, override=override, spread=spread)
    return conclude("backfill", outcomes)


def _as_dask_tasks(address: str, stack: ExitStack) -> "Cluster":
    from prefect_dask.task_runners import DaskTaskRunner

    from flows.running.cluster import Cluster, run_chunk

    runner = stack.enter_context(DaskTaskRunner(address=address))
    task = Task(run_chunk, name="dates", cache_policy=NO_CACHE, persist_result=False)

    def submit(parcel: "Parcel", dates: Sequence[date]) -> Any:
        named = task.with_options(task_run_name=chunk_name(dates))
        return runner.submit(named, {"parcel": parcel, "dates": dates}).wrapped_future

    return Cluster(address, submit, unpack=lambda state: state.result())
