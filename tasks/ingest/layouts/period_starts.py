"""Periods that are dated by the first day of a month."""

import numpy as np

from tasks.ingest.grid import Numbers
from tasks.ingest.values.dates import Dates
from tasks.ingest.values.periods import month_ends


def last_days(firsts: Dates, months: Numbers | int) -> Dates:
    """No quarter or year starts in March, June, September or December: that month is its last.

    Any other month is the period's first, as FRED dates it, long before its value can be known.
    """
    starts = firsts.astype("datetime64[M]")
    later = np.where(starts.astype(np.int64) % 3 == 2, 0, np.nan_to_num(months).clip(1, 12) - 1)
    return month_ends(starts + later.astype(np.int64).astype("timedelta64[M]"))
