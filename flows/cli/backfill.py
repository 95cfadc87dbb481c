"""``migratrix backfill``: many dates."""

import ipaddress
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from flows.orchestration.configuration import configured_server
from flows.running import terminal
from flows.running.alerts import alerting, without_secrets
from flows.running.backfill import backfill
from flows.running.dask_address import dask_host, require_dask
from flows.running.outcome import Exit, Outcome, RunFailedError, worst_exit
from flows.running.period import Period
from flows.running.progress import tally
from flows.running.steps import Steps
from schemas.errors import InputError
from schemas.settings.loading import load_settings
from tasks import cores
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
    with alerting(root, overrides) as alerts, ExitStack() as stack:
        workspace = Workspace.open(root)
        if workers == 1:
            overrides = [*overrides, "limits.max_cores=1"]
        settings = load_settings(workspace.settings_file, overrides)
        if workers and workers > (most := cores.available(settings.limits.max_cores)):
            terminal.say(f"Each worker needs a core, so there will be {most}, not {workers}.")
            workers = most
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
                    str(workspace.root),
                    overrides=without_secrets(overrides),
                    override=override,
                    dask_address=address,
                    **asdict(period),
                )
            except RunFailedError as error:
                outcomes = error.outcomes
        alerts.report(outcomes)
    terminal.show(_describe(workspace, outcomes))
    return worst_exit(outcomes)


def _check_cluster_options(workers: int | None, address: str | None, *, direct: bool) -> None:
    if workers is not None and (address or workers < 1):
        raise InputError("Give --workers a number from 1 up, or give --dask, but not both.")
    if address or (workers or 1) > 1:
        require_dask()
    remote = address is not None and not _is_loopback(dask_host(address))
    if remote and not direct and not configured_server():
        raise InputError(
            "Workers on other machines cannot reach a temporary Prefect server. Set "
            "PREFECT_API_URL to one that they can, or add --direct."
        )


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
