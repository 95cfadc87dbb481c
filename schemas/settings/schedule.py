"""[schedule]: when ``migratrix serve`` runs, for which dates, and whom it tells."""

from datetime import date
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from schemas.settings.section import Section


class ScheduleSettings(Section):
    cron: str = "0 19 * * 1-5"
    """Minute, hour, day, month and weekday of the scheduled run."""

    timezone: str = "UTC"
    """Of the cron and of the business date, such as Europe/London."""

    lag_business_days: int = Field(default=0, ge=0, le=250)
    """1 makes a morning run publish the business day before."""

    holidays: tuple[date, ...] = ()
    """Weekdays that are not business days, for the schedule and for backfills."""

    max_catch_up_days: int = Field(default=92, ge=0, le=36_500)
    """A scheduled run fills missed dates this far back, and names older ones for a backfill."""

    outage_alert_seconds: float = Field(default=120, ge=0)
    """``migratrix serve`` alerts once it has been without its Prefect server for this long."""

    webhook_url: str = ""
    """Gets a JSON POST when any run fails or is held. Or set MIGRATRIX_WEBHOOK_URL."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name != "UTC":
            try:
                ZoneInfo(name)
            except (KeyError, ValueError, OSError):
                raise ValueError(f"{name!r} is not a time zone, such as Europe/London") from None
        return name

    @field_validator("webhook_url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        if url and (urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname):
            raise ValueError("should be an address that starts with https:// or http://")
        return url
