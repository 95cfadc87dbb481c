"""``migratrix serve``: the daily schedule."""

import asyncio
import os
import re
import signal
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.orchestration.own_server import child_environment
from flows.orchestration.server import prefect_server
from flows.orchestration.serving import Deploy, Serving
from flows.running import terminal
from flows.running.alerts import WEBHOOK_VARIABLE, alerting, without_secrets
from flows.scheduled import scheduled
from schemas.errors import InputError
from schemas.settings.loading import load_settings
from schemas.settings.schedule import ScheduleSettings
from tasks.store.files import sha256
from tasks.store.workspace import Workspace


def serve(root: Path, overrides: Sequence[str]) -> None:
    with alerting(root, overrides) as alerts:
        workspace = Workspace.open(root)
        settings = load_settings(workspace.settings_file, overrides).schedule
        deployment = _deployment(workspace, settings, overrides)
        os.environ.update(child_environment())  # each run is a process of its own
        if settings.webhook_url:
            os.environ[WEBHOOK_VARIABLE] = settings.webhook_url
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt), prefect_server(lasting=True) as api:
            terminal.show(f"Prefect server: {api}")
            terminal.show(
                f'Serving {workspace.root} on "{settings.cron}" ({settings.timezone}). '
                "Ctrl-C stops it."
            )
            asyncio.run(Serving(deployment, settings, alerts).until_stopped())
    terminal.say("Stopped. Dates missed from now on are filled by the next scheduled run.")


def _deployment(
    workspace: Workspace, settings: ScheduleSettings, overrides: Sequence[str]
) -> Deploy:
    """One for each workspace, so that several can share a server."""
    try:
        schedule = Cron(settings.cron, timezone=settings.timezone)
    except ValueError:
        raise InputError(
            f"schedule.cron: {settings.cron!r} is not a cron line. Write minute, hour, day, month "
            'and weekday, such as "0 19 * * 1-5".'
        ) from None
    words = re.sub(r"[^A-Za-z0-9]+", "-", workspace.root.name).strip("-") or "workspace"
    return lambda runner: runner.aadd_flow(
        scheduled,
        name=f"{words}-{sha256(os.fsencode(workspace.root))[:8]}",
        schedule=schedule,
        paused=False,
        parameters={"workspace": str(workspace.root), "overrides": without_secrets(overrides)},
        tags=["migratrix", "scheduled", f"workspace:{workspace.root.name}"],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
