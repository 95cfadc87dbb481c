"""``migratrix run``: one date."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from flows.orchestration.configuration import configured_server
from flows.orchestration.own_server import OwnServer
from flows.running import terminal
from flows.running.alerts import alerting, without_secrets
from flows.running.outcome import Exit, Outcome, RunFailedError
from flows.running.steps import Steps
from tasks.store.inbox import KnownHashes, list_inbox
from tasks.store.receipts import Receipt
from tasks.store.workspace import Workspace

_WARNINGS_SHOWN = 8


def run(
    root: Path,
    overrides: Sequence[str],
    as_of: date | None = None,
    *,
    direct: bool,
    override: str | None = None,
) -> Exit:
    with alerting(root, overrides) as alerts:
        workspace = Workspace.open(root)
        receipt = Receipt.of(workspace, as_of, overrides)
        on_record = not direct and configured_server()  # a team's server hears of every run
        if not on_record and (version := receipt.redeem()):
            outcome = Outcome(version.as_of, "up to date", version.number, version.report)
        else:
            with OwnServer() as server:
                own = not (direct or on_record)
                if own and _has_unread_files(workspace):
                    server.launch()
                from flows.running.day import has_work, run_day
                from schemas.settings.loading import load_settings
                from tasks.store.intake import require_inputs

                settings = load_settings(workspace.settings_file, overrides)
                require_inputs(workspace)
                if direct or (own and not has_work(workspace, settings, as_of)):
                    outcome = run_day(
                        workspace, settings, as_of, Steps(), receipt=receipt, override=override
                    )
                else:
                    if own:
                        server.launch()
                    outcome = _as_flow(server, workspace, overrides, as_of, override)
        alerts.report([outcome])
    for warning in outcome.warnings[:_WARNINGS_SHOWN]:
        terminal.say(f"Warning: {warning}")
    if (more := len(outcome.warnings) - _WARNINGS_SHOWN) > 0:
        terminal.say(f"The report has {more:,} more warnings.")
    terminal.show(outcome.describe())
    return outcome.exit


def _has_unread_files(workspace: Workspace) -> bool:
    hashes = KnownHashes(workspace)
    return not all(hashes.get(file) for file in list_inbox(workspace) if file.kind)


def _as_flow(
    server: OwnServer,
    workspace: Workspace,
    overrides: Sequence[str],
    as_of: date | None,
    override: str | None,
) -> Outcome:
    from flows.daily import daily
    from flows.orchestration.server import connection

    with connection(server):
        try:
            return daily(str(workspace.root), as_of, without_secrets(overrides), override)
        except RunFailedError as error:
            return error.outcomes[0]
