"""Each date's versions, and whether they still follow from the inbox, the settings and the code."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal

from schemas.settings import Settings
from tasks.audit.differences import changed_values
from tasks.publishing.gates import over_limit
from tasks.publishing.publish import answering_version
from tasks.publishing.results import Fingerprint, model_settings
from tasks.selection import Selector
from tasks.store.log import DateLog
from tasks.store.versions import Version
from tasks.store.workspace import Workspace, dates_in

State = Literal["current", "stale", "rolled back", "held", "damaged", "unchecked"]


@dataclass(frozen=True)
class DateStatus:
    as_of: date
    state: State
    version: int | None  # the current one
    versions: tuple[int, ...]
    published_at: str | None
    why: list[str]


def known_dates(workspace: Workspace) -> list[date]:
    """Published or held."""
    logs = (DateLog.read(workspace, day) for day in dates_in(workspace.versions, workspace.held))
    return [log.as_of for log in logs if log.versions or log.holds]


def date_status(log: DateLog, selector: Selector | None, settings: Settings) -> DateStatus:
    """With no selector, the inbox could not be read."""
    version = Version.if_readable(log, log.current)
    state, why = _state(log, version, selector, settings)
    if version and (override := version.manifest.get("override")):
        why = [*why, f"published on an override by {override['user']}: {override['reason']}"]
    created = version.manifest["created_at"] if version else None
    return DateStatus(log.as_of, state, log.current, log.versions, created, why)


def _state(
    log: DateLog, version: Version | None, selector: Selector | None, settings: Settings
) -> tuple[State, list[str]]:
    if log.current and version is None:
        return "damaged", ["its manifest cannot be trusted"]
    held = Version.if_readable(log, max(log.holds, default=None), held=True)
    reasons = [f"{held.name}: {reason}" for reason in held.manifest["held"]] if held else []
    if version is None:
        return "held", reasons
    if selector is None:
        return "unchecked", []
    selection = selector.select(log.as_of)
    fingerprint = Fingerprint.of(selection, settings)
    suspects = over_limit(selection.faulty_shares, settings.gates)
    if answering := answering_version(log, fingerprint, suspects):
        if answering.number == version.number:
            return "current", []
        return "rolled back", [f"from {answering.name}"]
    causes = _causes(version.manifest, fingerprint, settings)
    if held and held.manifest["fingerprint"] == asdict(fingerprint):
        return "stale", [*causes, *(f"held as {reason}" for reason in reasons)]
    return "stale", causes


def _causes(manifest: dict[str, Any], now: Fingerprint, settings: Settings) -> list[str]:
    then, sections = Fingerprint(**manifest["fingerprint"]), model_settings(settings)
    stored = {name: manifest["settings"].get(name, {}) for name in sections}
    if then == now:
        return ["a file has new faulty rows"]
    causes = []
    if kinds := changed_values(then.inputs, now.inputs):
        causes.append(f"inputs changed ({', '.join(kinds)})")
    if then.code != now.code:
        causes.append("code changed")
    elif keys := changed_values(stored, sections):  # a new release also brings new keys
        causes.append(f"settings changed ({', '.join(keys)})")
    return causes or ["inputs changed (the quotes before this date, or the limits on age)"]
