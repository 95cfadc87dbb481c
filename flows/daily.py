"""The daily flow."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows.orchestration.steps import PrefectSteps
from flows.orchestration.summary import conclude
from flows.running.day import run_day
from flows.running.outcome import Outcome
from schemas.settings.loading import load_settings
from tasks.store.receipts import Receipt
from tasks.store.workspace import Workspace


@flow(name="migratrix-daily", persist_result=False)
def daily(
    workspace: str,
    as_of: date | None = None,
    overrides: list[str] | None = None,
    override: str | None = None,
) -> Outcome:
    """Ingest the inbox, fit every model, and publish one date."""
    folder = Workspace.open(Path(workspace))
    receipt = Receipt.of(folder, as_of, overrides or ())
    settings = load_settings(folder.settings_file, overrides or ())
    outcome = run_day(folder, settings, as_of, PrefectSteps(), receipt=receipt, override=override)
    return conclude("daily", [outcome])[0]
