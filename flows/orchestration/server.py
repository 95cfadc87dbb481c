"""A connection to the configured Prefect server, or else to one of our own."""

import inspect
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from flows.orchestration.steps import last_task_run
from flows.running import terminal
from flows.running.outcome import ServiceError
from schemas.errors import InputError

_SECONDS_TO_START = 300
_SECONDS_TO_RECORD = 15


@contextmanager
def prefect_server(*, lasting: bool = False) -> Iterator[str]:
    """Yields the API's address. A lasting server also has the scheduler and the web page."""
    if configured := configured_server():
        _require_reachable(configured)
        try:
            yield _without_password(configured)
        finally:
            _drain()
        return
    terminal.say(
        "Starting a Prefect server on 127.0.0.1."
        + ("" if lasting else " This takes a while; --direct needs none.")
    )
    with _own_server(lasting) as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield url
        finally:
            _drain()
            _wait_until_recorded()


def configured_server() -> str | None:
    return get_current_settings().api.url


def _without_password(url: str) -> str:
    return str(httpx.URL(url).copy_with(userinfo=b""))


def _require_reachable(url: str) -> None:
    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
    if error:
        raise InputError(
            f"PREFECT_API_URL: no Prefect server answers at {_without_password(url)} "
            f"({type(error).__name__}). Start it, or unset the variable, or add --direct."
        )


@contextmanager
def _own_server(lasting: bool) -> Iterator[str]:
    for name in ("NO_PROXY", "no_proxy"):  # a firm's proxy cannot reach our loopback address
        exempt = os.environ.get(name) or os.environ.get(name.swapcase(), "")
        if exempt != "*" and "127.0.0.1" not in exempt:
            os.environ[name] = f"{exempt},127.0.0.1".lstrip(",")
    command = [sys.executable, "-m", "flows.orchestration.server_process"]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command + ["--lasting"] * lasting,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=child_environment(),
            start_new_session=True,  # Ctrl-C must leave it up while the run records its end
        ) as server,
    ):
        assert server.stdout
        deadline = threading.Timer(_SECONDS_TO_START, server.kill)
        deadline.start()
        try:
            port = next((line for line in server.stdout if line.strip().isdigit()), None)
        finally:
            deadline.cancel()
        if port is None:
            log.seek(0)
            last_words = log.read().decode(errors="replace").strip().splitlines()[-5:]
            raise ServiceError(
                "\n".join(["Prefect's server did not start. --direct needs none.", *last_words])
            )
        yield f"http://127.0.0.1:{int(port)}/api"


def child_environment() -> dict[str, str]:
    """A child must find our packages even in a checkout, and never a user's own tasks.py."""
    root = Path(__file__).resolve().parents[2]
    environment = {**os.environ, "PYTHONSAFEPATH": "1"}
    if (root / "pyproject.toml").exists():
        paths = filter(None, [str(root), os.environ.get("PYTHONPATH")])
        environment["PYTHONPATH"] = os.pathsep.join(paths)
    return environment


def _drain() -> None:
    for worker in (APILogWorker, EventsWorker):
        drained = worker.drain_all(timeout=_SECONDS_TO_RECORD)
        assert not inspect.isawaitable(drained)


def _wait_until_recorded() -> None:
    """The server stores task runs some time after it is told of them, and in order."""
    if (task_run := last_task_run()) is None:
        return
    wanted = TaskRunFilter(id=TaskRunFilterId(any_=[task_run]))
    deadline = time.monotonic() + _SECONDS_TO_RECORD
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            runs = client.read_task_runs(task_run_filter=wanted)
            if runs and runs[0].state and runs[0].state.is_final():
                return
            time.sleep(0.1)
