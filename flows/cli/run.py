"""``migratrix run``: one date."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from flows.running import terminal
from flows.running.alerts import alerting, without_secrets
from flows.running.outcome import Exit, Outcome, RunFailedError
from flows.running.steps import Steps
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
        if direct and (version := receipt.redeem()):
            outcome = Outcome(version.as_of, "up to date", version.number, version.report)
        else:
            from flows.running.day import run_day
            from schemas.settings.loading import load_settings

            settings = load_settings(workspace.settings_file, overrides)
            outcome = (
                run_day(workspace, settings, as_of, Steps(), receipt=receipt, override=override)
                if direct
                else _as_flow(workspace, overrides, as_of, override)
            )
        alerts.report([outcome])
    for warning in outcome.warnings[:_WARNINGS_SHOWN]:
        terminal.say(f"Warning: {warning}")
    if (more := len(outcome.warnings) - _WARNINGS_SHOWN) > 0:
        terminal.say(f"The report has {more:,} more warnings.")
    terminal.show(outcome.describe())
    return outcome.exit


def _as_flow(
    workspace: Workspace, overrides: Sequence[str], as_of: date | None, override: str | None
) -> Outcome:
    from flows.daily import daily
    from flows.orchestration.server import prefect_server
    from tasks.store.intake import require_inputs

    require_inputs(workspace)
    with prefect_server():
        try:
            return daily(str(workspace.root), as_of, without_secrets(overrides), override)
        except RunFailedError as error:
            return error.outcomes[0]
