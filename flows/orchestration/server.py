"""A connection to the configured Prefect server, or else to one of our own."""

import inspect
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from flows.orchestration.own_server import OwnServer
from flows.orchestration.steps import last_task_run
from schemas.errors import InputError

_SECONDS_TO_RECORD = 15


@contextmanager
def prefect_server(*, lasting: bool = False) -> Iterator[str]:
    """Yields the API's address. A lasting server also has the scheduler and the web page."""
    with OwnServer(lasting=lasting) as own, connection(own) as url:
        yield url


@contextmanager
def connection(own: OwnServer) -> Iterator[str]:
    if configured := get_current_settings().api.url:
        _require_access(configured)
        try:
            yield _without_password(configured)
        finally:
            _drain()
        return
    with temporary_settings({PREFECT_API_URL: (url := own.address())}):
        _require_access(url)
        try:
            yield url
        finally:
            _drain()
            _wait_until_recorded()


def refusal(error: BaseException | None) -> str | None:
    """What to set, if this error or its cause is the server's refusal of our credentials."""
    while error and not isinstance(error, httpx.HTTPStatusError):
        error = error.__cause__ or error.__context__
    if not isinstance(error, httpx.HTTPStatusError) or error.response.status_code not in (401, 403):
        return None
    api = get_current_settings().api
    url = _without_password(api.url or "")
    if "/accounts/" in url or (api.key and not api.auth_string):
        cure = "Set PREFECT_API_KEY to a valid key"
        cure += "" if "/accounts/" in url else ", or PREFECT_API_AUTH_STRING to user:password"
    else:
        cure = "Set PREFECT_API_AUTH_STRING to its user:password"
    fault = "refuses the credentials given" if api.key or api.auth_string else "needs credentials"
    return f"The Prefect server at {url} {fault}. {cure}."


def _without_password(url: str) -> str:
    return str(httpx.URL(url).copy_with(userinfo=b""))


def _require_access(url: str) -> None:
    """The health check is open to all, so ask for something that is not."""
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except Exception as error:
        raise InputError(
            refusal(error)
            or f"PREFECT_API_URL: no Prefect server answers at "
            f"{_without_password(url)} ({type(error).__name__}). Start it, "
            "or unset the variable, or add --direct."
        ) from None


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
