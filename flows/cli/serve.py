"""``migratrix serve``: the daily schedule."""

import os
import re
import signal
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from flows.orchestration.server import child_environment, prefect_server
from flows.running import terminal
from flows.running.alerts import WEBHOOK_VARIABLE, without_secrets
from schemas.errors import InputError
from schemas.settings.loading import load_settings
from tasks.store.files import sha256
from tasks.store.workspace import Workspace


def serve(root: Path, overrides: Sequence[str]) -> None:
    # Only now that flows.orchestration has switched its analytics off.
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    workspace = Workspace.open(root)
    settings = load_settings(workspace.settings_file, overrides).schedule
    try:
        schedule = Cron(settings.cron, timezone=settings.timezone)
    except ValueError:
        raise InputError(
            f"schedule.cron: {settings.cron!r} is not a cron line. Write minute, hour, day, month "
            'and weekday, such as "0 19 * * 1-5".'
        ) from None
    os.environ.update(child_environment())  # each run is a process of its own
    if settings.webhook_url:
        os.environ[WEBHOOK_VARIABLE] = settings.webhook_url
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), prefect_server(lasting=True) as api:
        from flows.scheduled import scheduled

        terminal.show(f"Prefect server: {api}")
        terminal.show(
            f'Serving {workspace.root} on "{settings.cron}" ({settings.timezone}). Ctrl-C stops it.'
        )
        scheduled.serve(
            name=_deployment_name(workspace),
            schedule=schedule,
            paused=False,
            parameters={"workspace": str(workspace.root), "overrides": without_secrets(overrides)},
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    terminal.say("Stopped. Dates missed from now on are filled by the next scheduled run.")


def _deployment_name(workspace: Workspace) -> str:
    """One for each workspace, so that several can share a server."""
    words = re.sub(r"[^A-Za-z0-9]+", "-", workspace.root.name).strip("-") or "workspace"
    return f"{words}-{sha256(os.fsencode(workspace.root))[:8]}"
