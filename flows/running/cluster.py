"""Spreading a backfill over Dask workers that share the workspace."""

import logging
import math
import pickle
import signal
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, LocalCluster

from flows.running.backfill import MOST_DATES_IN_A_TASK, Job, chunks
from flows.running.outcome import Outcome, ServiceError
from flows.running.progress import Progress
from schemas.errors import InputError
from tasks.memory import reusing_memory, tune_process
from tasks.store.code_version import code_sha256

_SECONDS_TO_CONNECT = 20
_SECONDS_FOR_A_WORKER = 120
_RESUME = "Mend the cluster, and run the same backfill again to resume."
# Our own cluster has no dashboard, and these would interrupt its fits dozens of times a second.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.memory.monitor-interval": "10s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
}

_worker = threading.local()


@dataclass(frozen=True)
class Parcel:
    """A job on its way to a worker. As bytes, which Prefect and Dask pass on without a look."""

    job: bytes
    code: str
    beacon: Path  # a file that only the true workspace has


def run_chunk(parcel: Parcel, dates: Sequence[date]) -> list[Outcome]:
    """On a worker. Safe to repeat: dates that a killed worker had finished are up to date."""
    if getattr(_worker, "beacon", None) != parcel.beacon:
        if parcel.code != code_sha256():
            raise InputError(
                "A Dask worker has another release of Migratrix, numpy, scipy, pandas or pyarrow. "
                "Install the same ones on every worker."
            )
        if not parcel.beacon.exists():
            raise InputError(
                f"A Dask worker cannot see {parcel.beacon}. Mount the workspace at the same path "
                "on every worker."
            )
        _worker.job, _worker.beacon = pickle.loads(parcel.job), parcel.beacon
    with reusing_memory():
        return list(_worker.job.run(dates, most_cores=1))  # the cluster has a worker for each core


def dask_setup(worker: object) -> None:
    """Dask calls this in each local worker. Ctrl-C is for their parent, which then closes them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_process()


@contextmanager
def scheduler(workers: int | None, address: str | None) -> Iterator[str]:
    """The given address, or that of a cluster of our own on 127.0.0.1."""
    if address:
        yield address
        return
    with (
        dask.config.set(_UNWATCHED),
        LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            preload=[__name__],
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster.scheduler_address


@dataclass(frozen=True)
class Cluster:
    """``submit`` and ``unpack`` let Prefect wrap each chunk in a task."""

    address: str
    submit: Callable[[Parcel, Sequence[date]], Future[Any]] | None = None
    unpack: Callable[[Any], list[Outcome]] = list

    def __call__(self, job: Job, dates: Sequence[date], progress: Progress) -> None:
        beacon = job.workspace.cache / "staging" / uuid.uuid4().hex
        job.workspace.put_in_lake(beacon, b"")
        try:
            with self._client() as client:
                parcel = Parcel(pickle.dumps(job), code_sha256(), beacon)
                self._gather(client, parcel, dates, progress)
        finally:
            beacon.unlink(missing_ok=True)

    @contextmanager
    def _client(self) -> Iterator[Any]:
        try:
            client: Any = Client(  # type: ignore[no-untyped-call]
                self.address, timeout=_SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"--dask {self.address}: no Dask scheduler answers there.") from error
        with client:
            self._require_a_worker(client)
            yield client

    def _gather(
        self, client: Any, parcel: Parcel, dates: Sequence[date], progress: Progress
    ) -> None:
        waiting: dict[Future[Any], Sequence[date]] = {}

        def start(chunk: Sequence[date]) -> None:
            if self.submit:
                future = self.submit(parcel, chunk)
            else:
                future = client.submit(run_chunk, parcel, chunk, pure=False)
            waiting[future] = chunk

        # Several tasks a worker, so that none idles long while another finishes.
        size = math.ceil(len(dates) / (4 * max(sum(client.nthreads().values()), 1)))
        for chunk in chunks(dates, min(size, MOST_DATES_IN_A_TASK)):
            start(chunk)
        while waiting:
            chunk = waiting.pop(future := self._next_done(client, waiting))
            try:
                progress.add(self.unpack(future.result()))
            except KilledWorker:
                if len(chunk) == 1:
                    reason = "It ended every worker that tried it; they may need more memory."
                    progress.add([Outcome(chunk[0], "fault", reasons=(reason,))])
                else:  # find the date that does it, and spare the others
                    for single in chunks(chunk, 1):
                        start(single)
            except CancelledError as error:
                raise ServiceError(f"The Dask scheduler was lost. {_RESUME}") from error

    def _next_done(self, client: Any, futures: Collection[Any]) -> Any:
        while True:
            for _ in range(100):
                if done := [future for future in futures if future.done()]:
                    return done[0]
                time.sleep(0.05)
            self._require_a_worker(client)

    def _require_a_worker(self, client: Any) -> None:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except OSError as error:  # a timeout, or no scheduler either
            raise ServiceError(f"There are no Dask workers at {self.address}. {_RESUME}") from error
