"""The dates that a backfill is asked for."""

from dataclasses import dataclass
from datetime import date

from flows.running.business_days import Every, dates_between, latest_today
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.audit.status import known_dates
from tasks.store.workspace import Workspace


@dataclass(frozen=True)
class Period:
    first: date | None = None
    last: date | None = None
    every: Every = "business-day"
    stale: bool = False  # the dates already published or held, whatever their calendar

    def dates(self, workspace: Workspace, settings: Settings) -> list[date]:
        first, last = self.first or date.min, self.last or date.max
        if first > last:
            raise InputError(f"--from {first} is after --to {last}.")
        if self.stale:
            dates = [day for day in known_dates(workspace) if first <= day <= last]
            if not dates:
                raise InputError("--stale: no date in that period has been published or held.")
            return dates
        if self.first is None or self.last is None:
            raise InputError(
                "Give --from and --to, or --stale for the dates already published. The flow calls "
                "them first, last and stale."
            )
        if not (dates := dates_between(first, last, self.every, settings.schedule.closed_days)):
            raise InputError(f"There is no {self.every} from {first} to {last}.")
        if dates[-1] > latest_today():
            raise InputError(f"--to {last}: that is in the future. End the backfill by today.")
        return dates
