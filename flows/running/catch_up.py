"""The dates that a scheduled run owes, worked out from the workspace and not from past firings."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from flows.running.business_days import business_day_before, dates_between
from schemas.settings.schedule import ScheduleSettings
from tasks.store.files import json_bytes, read_json
from tasks.store.log import DateLog, newest_published
from tasks.store.workspace import Workspace, dates_in

_RECORD = "schedule.json"


@dataclass(frozen=True)
class Due:
    dates: list[date]  # missed ones, oldest first, then the firing's own
    too_old: list[date]  # missed longer ago than schedule.max_catch_up_days


def dates_due(workspace: Workspace, settings: ScheduleSettings, fired_at: datetime) -> Due:
    """Every business date since the schedule began that has no version yet, held ones included."""
    today = fired_at.astimezone(ZoneInfo(settings.timezone)).date()
    own = business_day_before(today, settings.lag_business_days, settings.closed_days)
    oldest = own - timedelta(settings.max_catch_up_days)
    begun = set(dates_in(workspace.versions))
    missed = [
        day
        for day in dates_between(
            _first_date(workspace, own), own, "business-day", settings.closed_days
        )
        if day < own
        and not (day in begun and (day < oldest or DateLog.read(workspace, day).versions))
    ]
    recent = [day for day in missed if day >= oldest]
    return Due([*recent, own], missed[: len(missed) - len(recent)])


def give_up_through(workspace: Workspace, day: date) -> None:
    """The schedule no longer answers for dates up to this one, and so reports them only once."""
    with workspace.lock_shared_views():
        _record_first_date(workspace, day + timedelta(1))


def _first_date(workspace: Workspace, own: date) -> date:
    """Kept on record, so that publishing a later date by hand cannot hide a gap."""
    with workspace.lock_shared_views():
        if recorded := (read_json(workspace.results / _RECORD) or {}).get("first_date"):
            return date.fromisoformat(recorded)
        last = newest_published(workspace, before=own)
        first = last[0] + timedelta(1) if last else own
        _record_first_date(workspace, first)
        return first


def _record_first_date(workspace: Workspace, first: date) -> None:
    workspace.put_in_results(workspace.results / _RECORD, json_bytes({"first_date": str(first)}))
