"""[schedule]: when ``migratrix serve`` runs, for which dates, and whom it tells."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from schemas.settings.section import Section


@cache
def _calendar(name: str) -> Container[date]:
    """A country's takes in its bank holidays, where the holidays package lists them apart."""
    import holidays
    from holidays.registry import EntityLoader

    if name in EntityLoader.get_financial_codes():
        return holidays.financial_holidays(name)
    country, _, part = name.partition("-")
    if country not in EntityLoader.get_country_codes():
        raise NotImplementedError(name)
    part = part or {"GB": "ENG", "UK": "ENG"}.get(country, "")  # London's, not only those UK-wide
    kinds = {"public", "bank"} & set(holidays.country_holidays(country).supported_categories)
    return holidays.country_holidays(country, subdiv=part or None, categories=kinds)


def _date_or_calendar(text: str) -> date | str:
    try:
        if text[:1].isdigit():
            return datetime.fromisoformat(text).date()
        _calendar(text.upper())
    except (ValueError, NotImplementedError):
        raise ValueError(
            f"{text!r} is not a date, a country's code such as JP or GB-ENG, or an exchange's "
            "such as NYSE, XLON or ECB"
        ) from None
    return text.upper()


@dataclass(frozen=True)
class _ClosedDays:
    entries: tuple[date | str, ...]

    def __contains__(self, day: object) -> bool:
        calendars = (_calendar(entry) for entry in self.entries if isinstance(entry, str))
        return day in self.entries or any(day in calendar for calendar in calendars)


class ScheduleSettings(Section):
    cron: str = "0 19 * * 1-5"
    """Minute, hour, day, month and weekday of the scheduled run."""

    timezone: str = "UTC"
    """Of the cron and of the business date, such as Europe/London."""

    lag_business_days: int = Field(default=0, ge=0, le=250)
    """1 makes a morning run publish the business day before."""

    holidays: tuple[date | str, ...] = ()
    """Weekdays that are not business days, for the schedule and for backfills. Give dates, or the
    calendar of a country or an exchange, such as "JP", "GB-ENG", "NYSE" or "ECB", or several."""

    max_catch_up_days: int = Field(default=92, ge=0, le=36_500)
    """A scheduled run fills missed dates this far back, and names older ones for a backfill."""

    outage_alert_seconds: float = Field(default=120, ge=0)
    """``migratrix serve`` alerts once it has been without its Prefect server for this long."""

    webhook_url: str = ""
    """Gets a JSON POST when any run fails or is held. Or set MIGRATRIX_WEBHOOK_URL."""

    @property
    def closed_days(self) -> Container[date]:
        return _ClosedDays(self.holidays)

    @field_validator("holidays", mode="before")
    @classmethod
    def _dates_or_calendars(cls, given: object) -> object:
        entries = [given] if isinstance(given, str) else given
        if not isinstance(entries, list | tuple | set):
            return entries
        return [_date_or_calendar(item) if isinstance(item, str) else item for item in entries]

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
