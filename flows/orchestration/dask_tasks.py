"""Each batch of a backfill's dates as a Prefect task on a Dask worker."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE

from flows.running.backfill import Spread, chunk_name
from flows.running.dask_address import dask_host, require_dask


@contextmanager
def as_dask_tasks(address: str) -> Iterator[Spread]:
    require_dask()
    dask_host(address)
    from prefect_dask.task_runners import DaskTaskRunner

    from flows.running.cluster import Cluster, Parcel, run_chunk

    task = Task(run_chunk, name="dates", cache_policy=NO_CACHE, persist_result=False)
    with DaskTaskRunner(address=address) as runner:

        def submit(parcel: Parcel, dates: Sequence[date]) -> Any:
            named = task.with_options(task_run_name=chunk_name(dates))
            return runner.submit(named, {"parcel": parcel, "dates": dates}).wrapped_future

        yield Cluster(address, submit, unpack=lambda state: state.result())
