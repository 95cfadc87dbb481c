"""``migratrix backfill``: many dates."""

import ipaddress
from collections.abc import Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from flows.running import terminal
from flows.running.alerts import Alerts, without_secrets
from flows.running.backfill import backfill
from flows.running.outcome import Exit, Outcome, RunFailedError, worst_exit
from flows.running.period import Period
from flows.running.progress import tally
from flows.running.steps import Steps
from schemas.errors import InputError
from schemas.settings.loading import load_settings
from tasks.store.intake import require_inputs
from tasks.store.workspace import Workspace


def backfill_command(
    root: Path,
    overrides: Sequence[str],
    period: Period,
    *,
    workers: int | None,
    dask: str | None,
    direct: bool,
    override: str | None,
) -> Exit:
    _check_cluster_options(workers, dask, direct=direct)
    alerts = Alerts(root.resolve())
    with alerts.watching(), ExitStack() as stack:
        workspace = Workspace.open(root)
        settings = load_settings(workspace.settings_file, overrides)
        alerts.address(settings.schedule.webhook_url)
        dates = period.dates(workspace, settings)
        require_inputs(workspace)
        if not direct:
            from flows.orchestration.server import prefect_server

            stack.enter_context(prefect_server())
        spread = None
        if dask or (workers or 1) > 1:
            from flows.running.cluster import Cluster, scheduler

            spread = Cluster(stack.enter_context(scheduler(workers, dask)))
        if direct:
            outcomes = backfill(
                workspace, settings, dates, Steps(), override=override, spread=spread
            )
        else:
            from flows.backfill import backfill_flow

            address = spread.address if spread else None
            try:
                outcomes = backfill_flow(
                    str(workspace.root), period, without_secrets(overrides), override, address
                )
            except RunFailedError as error:
                outcomes = error.outcomes
    alerts.report(outcomes)
    terminal.show(_describe(workspace, outcomes))
    return worst_exit(outcomes)


def _check_cluster_options(workers: int | None, address: str | None, *, direct: bool) -> None:
    if workers is not None and (address or workers < 1):
        raise InputError("Give --workers a number from 1 up, or give --dask, but not both.")
    if (address or (workers or 1) > 1) and not find_spec("prefect_dask"):
        raise InputError("Workers need Dask. Install it with: pip install prefect-dask")
    if address is not None and not _is_loopback(_host(address)) and not direct:
        from flows.orchestration.server import configured_server

        if not configured_server():
            raise InputError(
                "Workers on other machines cannot reach a temporary Prefect server. Set "
                "PREFECT_API_URL to one that they can, or add --direct."
            )


def _host(address: str) -> str:
    """Given no host, Dask would look for this machine's public address."""
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.hostname and parts.port:
            return parts.hostname
    except ValueError:
        pass
    raise InputError(f"--dask {address}: give a host and a port, such as tcp://127.0.0.1:8786.")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _describe(workspace: Workspace, outcomes: Sequence[Outcome]) -> str:
    lines = [f"{outcomes[0].as_of} to {outcomes[-1].as_of}: {tally(outcomes)}."]
    if warned := sum(
        outcome.status == "published" and bool(outcome.warnings) for outcome in outcomes
    ):
        lines.append(f"{warned:,} of them have warnings in their reports.")
    if (index := workspace.reports / "index.html").exists():
        lines.append(f"Reports: {index}")
    if jumps := [outcome for outcome in outcomes if outcome.reasons and not outcome.exit]:
        lines.append("Look at these, which one worker would have held:")
        lines += [f"  {outcome.summary}" for outcome in jumps]
    if failed := [outcome for outcome in outcomes if outcome.exit]:
        lines.append("Not published:")
        for outcome in failed:
            lines.append(f"  {outcome.summary}" + (f" {outcome.report}" if outcome.report else ""))
    return "\n".join(lines)
