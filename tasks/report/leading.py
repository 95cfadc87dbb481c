"""The one method that speaks for a segment where there is room for only one."""

import pandas as pd

from tasks.report.published import Published

# Where no PD is recommended, a model would only invent one: show what was counted.
_BY_PRECEDENCE = ("recommended", "cohort", "supplied")


def by_leading_method(rows: pd.DataFrame) -> pd.DataFrame:
    rank = rows["method"].map({method: place for place, method in enumerate(_BY_PRECEDENCE)})
    return rows[rank == rank.groupby(rows["segment"]).transform("min")]


def leading_pds(run: Published) -> pd.DataFrame:
    return by_leading_method(run.rows("pd_curves", variant="base", scenario="base"))
