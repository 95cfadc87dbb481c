"""What only several files together show: a panel in a file for each date, and who leaves it."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from migratrix.scales import DEFAULT, PREPAID, WITHDRAWN
from schemas.inputs.ratings import MOVES_LAYOUT
from schemas.tables.quality import Status
from tasks.stage import Diagnostic
from tasks.store.lake import LakeFile


def as_panels(rows: pd.DataFrame, files: Collection[str]) -> tuple[pd.DataFrame, list[Diagnostic]]:
    """``files`` have one date each. Together they are judged as one file would be."""
    if not files:
        return rows, []
    single = rows["source_file"].isin(files) & (rows["panel"] == "")
    if not single.any():
        return rows, []
    # Importing the readers takes longer than a run with nothing new.
    from tasks.ingest.layouts.panels import Rhythm, calendar_prefix

    notes = []
    for agency in sorted(rows.loc[single, "agency"].unique()):
        ours = single & (rows["agency"] == agency)
        panel = rows["panel"].str.startswith(calendar_prefix(agency))
        ours &= rows["date"].isin(_full_dates(rows.loc[ours | panel, "date"]))
        if not ours.any():
            continue
        pooled = rows[ours | panel]
        issuers, ratings = (pd.factorize(pooled[name])[0] for name in ("issuer_id", "rating"))
        rhythm = Rhythm.of(issuers, pooled["date"].to_numpy(), ratings)
        if not rhythm.repeats:
            continue
        count = rows.loc[ours, "source_file"].nunique()
        calendar, finding = rhythm.verdict(agency, "snapshots")
        rows = rows.assign(panel=rows["panel"].mask(ours, calendar))
        message = (
            f"Files of one date, judged together: {count:,}. {finding} To settle it, add "
            "panel = true or false under [[sources]]."
        )
        status: Status = "info" if calendar else "warning"
        notes.append(Diagnostic(f"agency={agency}", "ratings.snapshots", status, message, count))
    return rows, notes


def with_closing_rows(rows: pd.DataFrame, files: Collection[LakeFile]) -> pd.DataFrame:
    """Whether a from-and-to row has a next one depends on the other files, and on the date."""
    names = [file.name for file in files if file.layout == MOVES_LAYOUT]
    if not names:
        return rows
    closing = rows["closes_only"].copy()
    moves = rows["source_file"].isin(names) & (rows["panel"] != "")
    for _, panel in rows[rows["panel"].isin(rows.loc[moves, "panel"].unique())].groupby("panel"):
        period, days = pd.factorize(panel["date"], sort=True)
        places = pd.Index(pd.factorize(panel["issuer_id"])[0] * (len(days) + 1) + period)
        ended = panel["rating"].isin([DEFAULT, WITHDRAWN, PREPAID])
        left = panel["closes_only"] | (moves[panel.index] & ~(places + 1).isin(places) & ~ended)
        closing[panel.index] = left & (period < len(days) - 1)
    return rows.assign(closes_only=closing)


def _full_dates(dates: pd.Series) -> list[np.datetime64]:
    """A few actions on a period's last day must not withdraw everybody else."""
    full, size_before = [], 0
    for day, size in dates.value_counts().sort_index().items():
        if 2 * size >= size_before:
            full.append(day)
            size_before = size
    return full
