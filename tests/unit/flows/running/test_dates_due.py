from datetime import UTC, date, datetime

import pandas as pd
import pytest

from flows.running.business_days import dates_between
from flows.running.catch_up import dates_due, give_up_through
from schemas.settings.schedule import ScheduleSettings
from tasks.store.workspace import Workspace


@pytest.mark.parametrize(
    ("every", "frequency"), [("business-day", "B"), ("month-end", "ME"), ("year-end", "YE")]
)
def test_the_calendars_agree_with_pandas(every, frequency):
    first, last = date(2019, 12, 31), date(2024, 2, 29)
    expected = list(pd.date_range(first, last, freq=frequency).date)
    assert dates_between(first, last, every, ()) == expected


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)


def publish(workspace, *days):
    for day in days:
        workspace.version(date(2024, 3, day), 1).mkdir(parents=True)


def due(workspace, day, hour=19, **settings):
    fired_at = datetime(2024, 3, day, hour, tzinfo=UTC)
    return [each.day for each in dates_due(workspace, ScheduleSettings(**settings), fired_at).dates]


@pytest.mark.parametrize(
    ("day", "hour", "settings", "expected"),
    [
        (14, 19, {}, 14),
        (17, 19, {}, 15),  # a Sunday
        (14, 22, {"timezone": "Asia/Tokyo"}, 15),
        (15, 1, {"timezone": "America/New_York"}, 14),
        (18, 6, {"lag_business_days": 1}, 15),
        (16, 6, {"lag_business_days": 1}, 15),
        (18, 6, {"lag_business_days": 2, "holidays": [date(2024, 3, 15)]}, 13),
    ],
)
def test_the_first_firing_is_for_its_own_business_date(workspace, day, hour, settings, expected):
    assert due(workspace, day, hour, **settings) == [expected]


def test_missed_dates_are_owed_until_they_are_published(workspace):
    publish(workspace, 1, 12)
    assert due(workspace, 18) == due(workspace, 18) == [13, 14, 15, 18]
    publish(workspace, 13, 15, 18, 20)  # the 14th was held, and the 20th was run by hand
    assert due(workspace, 21) == [14, 19, 21]


def test_dates_beyond_the_catch_up_are_named_not_run(workspace):
    publish(workspace, 1)
    fired_at = datetime(2024, 3, 8, tzinfo=UTC)
    found = dates_due(workspace, ScheduleSettings(max_catch_up_days=2), fired_at)
    assert [day.day for day in found.too_old] == [4, 5]
    assert [day.day for day in found.dates] == [6, 7, 8]
    give_up_through(workspace, found.too_old[-1])
    assert due(workspace, 8) == [6, 7, 8]


@pytest.mark.parametrize(
    ("holidays", "open_days"),
    [("jp", [4, 5]), ("NYSE", [2, 3, 4, 5]), (["ECB", "2024-01-04"], [2, 3, 5])],
)
def test_a_calendar_may_be_named_in_place_of_dates(holidays, open_days):
    closed = ScheduleSettings(holidays=holidays).closed_days
    days = dates_between(date(2024, 1, 1), date(2024, 1, 7), "business-day", closed)
    assert [day.day for day in days] == open_days


def test_an_unknown_calendar_is_refused():
    with pytest.raises(ValueError, match="such as NYSE"):
        ScheduleSettings(holidays="Narnia")
