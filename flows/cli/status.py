"""``migratrix status``: dates, versions, freshness, and what has gone stale."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path

from flows.running import terminal
from flows.running.outcome import Exit
from schemas.errors import InputError
from schemas.settings.loading import load_settings
from tasks.audit.status import DateStatus, date_status, known_dates
from tasks.selection import Selector
from tasks.store.intake import take_in
from tasks.store.lake import Lake
from tasks.store.log import DateLog
from tasks.store.workspace import Workspace, version_name

_RECENT_DATES = 30


def status(root: Path, overrides: Sequence[str], *, every_date: bool, as_json: bool) -> Exit:
    workspace = Workspace.open(root)
    settings = load_settings(workspace.settings_file, overrides)
    selector, trouble, today = None, "", date.today()
    try:
        selector = Selector(take_in(workspace, settings), Lake(workspace, settings), settings)
    except InputError as error:
        trouble = str(error)
    logs = (DateLog.read(workspace, as_of) for as_of in known_dates(workspace))
    dates = [date_status(log, selector, settings) for log in logs]
    chosen = selector.select(today).chosen if selector else {}
    newest = {kind: rows.newest for kind, rows in chosen.items() if rows.newest}
    if published := [each.as_of for each in dates if each.version]:
        newest = {"results": published[-1], **newest}
    if as_json:
        ages = {kind: {"date": day, "age_days": (today - day).days} for kind, day in newest.items()}
        terminal.show_json({"newest": ages, "dates": [asdict(each) for each in dates]})
    else:
        for kind, day in newest.items():
            terminal.show(f"Newest {kind}: {day} (age in days: {(today - day).days:,})")
        terminal.show(_describe(dates, every_date=every_date))
    if trouble:
        terminal.say(f"The inbox could not be compared with the results.\n{trouble}")
    return Exit.BAD_INPUT if trouble and any(workspace.inbox.glob("*/*")) else Exit.DONE


def _describe(dates: Sequence[DateStatus], *, every_date: bool) -> str:
    if not dates:
        return "Nothing is published yet."
    recent = 0 if every_date else len(dates) - _RECENT_DATES
    shown = [each for i, each in enumerate(dates) if i >= recent or each.state != "current"]
    lines = ["", f"{'Date':<12}{'Version':<14}{'Published (UTC)':<18}State", *map(_line, shown), ""]
    counts = Counter(each.state for each in dates)
    lines.append("Dates: " + ", ".join(f"{n:,} {state}" for state, n in counts.items()) + ".")
    if len(shown) < len(dates):
        lines.append("Older dates that are current are left out; --all lists them.")
    if counts["stale"]:
        lines.append("To republish just the stale ones: migratrix backfill --stale")
    return "\n".join(lines)


def _line(each: DateStatus) -> str:
    version = f"{version_name(each.version)} of {len(each.versions)}" if each.version else "-"
    when = (each.published_at or "-")[:16].replace("T", " ")
    why = f": {'; '.join(each.why)}" if each.why else ""
    return f"{each.as_of}  {version:<14}{when:<18}{each.state}{why}"
