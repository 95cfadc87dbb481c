"""Histories written as lines of "issuer date rating"."""

import pandas as pd

from migratrix import Generator, RatingHistory, RatingScale

THREE_GRADES = Generator.from_rates(
    RatingScale(("A", "B", "C")), [[0, 0.2, 0.05, 0.01], [0.1, 0, 0.2, 0.05], [0.02, 0.2, 0, 0.2]]
)


def frame(*lines):
    return pd.DataFrame([line.split() for line in lines], columns=["issuer_id", "date", "rating"])


def history(*lines, **options):
    return RatingHistory.from_frame(frame(*lines), **options)


def cells(counts):
    """The non-zero cells of a table of counts, as {"A>B": 2}."""
    stacked = counts.to_frame().stack()
    return {f"{row}>{column}": value for (row, column), value in stacked.items() if value}


def inbox_rows(*lines, **columns):
    """The same lines as ingest would store them."""
    rows = frame(*lines)
    return rows.assign(date=pd.to_datetime(rows["date"]), **{"agency": "S&P", **columns})


def notes(tables):
    return tables["diagnostics"].set_index("check")
