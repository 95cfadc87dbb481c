"""How far observation can run past an agency's newest record, with observed_through = "as-of"."""

from datetime import date

import numpy as np
import pandas as pd

from migratrix.arrays import Ints
from migratrix.ratings.calendar import (
    DAYS_A_YEAR,
    day_number,
    day_numbers,
    distinct_days,
    months_before,
    to_date,
)
from tasks.stage import StageOutput

_RECENT_PERIODS, _RECENT_ACTIONS = 12, 50
_SHORTEST_MONTH = 28
_USUAL_SILENCE = 30  # days, even in a busy file


def observation_end(output: StageOutput, segment: str, rows: pd.DataFrame, as_of: date) -> date:
    """Silence in a file of actions means no change, but a panel must report every period."""
    rows = rows.loc[rows["date"] <= pd.Timestamp(as_of), ["date", "panel"]]
    if not len(rows):
        return as_of
    days, panels = day_numbers(rows["date"]), rows["panel"]
    newest = to_date(days.max())
    silence = (as_of - newest).days
    # A panel that ended earlier has handed over to the file with the newest record.
    if current := set(panels[days == days.max()]) - {""}:
        due = max(_next_period(distinct_days(days[panels == name])) for name in current)
        if day_number(as_of) < due:
            return as_of
        message = (
            f"The panel ends on {newest}, and its next period was due on {to_date(due)}. So "
            f"observation ends on {newest}, not on the as-of date. Add the later periods."
        )
        output.note(segment, "observed_through", "warning", message, silence)
        return newest

    longest = np.diff(distinct_days(days))[-_RECENT_ACTIONS:].max(initial=0)
    if silence > max(2 * longest, _USUAL_SILENCE):
        message = (
            f"The newest record is of {newest}, {silence:,} days ago, and recent ones were at most "
            f"{longest:,} days apart. That time counts as free of defaults, so PDs are too low if "
            'the file is out of date. Update it, or set ratings.observed_through = "last-record".'
        )
        output.note(segment, "observed_through", "warning", message, silence)
    return as_of


def _next_period(calendar: Ints) -> int:
    gaps = np.diff(calendar)[-_RECENT_PERIODS:]
    if not len(gaps) or np.median(gaps) < _SHORTEST_MONTH:
        return int(calendar[-1] + gaps.max(initial=1))  # the longest allows for weekends
    months = round(12 * np.quantile(gaps, 0.5, method="lower") / DAYS_A_YEAR)
    return int(months_before(to_date(calendar[-1]), np.array([-max(months, 1)]))[0])
