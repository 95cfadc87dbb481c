"""What ingest makes of one file."""

from dataclasses import dataclass

import pandas as pd

from schemas.tables.quality import Status


@dataclass(frozen=True)
class Note:
    """An inference or doubt about a whole file. ``check`` is unique within the file."""

    check: str
    status: Status
    message: str
    setting: str = ""  # the [[sources]] line that would settle it


@dataclass(frozen=True)
class Reading:
    rows: pd.DataFrame  # passes the contract of its kind in schemas.inputs
    quarantine: pd.DataFrame  # passes schemas.quarantine.QUARANTINE
    layout: str
    # Rows of the file, not records: one row of a wide file gives a record for each tenor.
    rows_read: int
    rows_kept: int
    rows_merged: int
    rows_set_aside: int
    notes: tuple[Note, ...] = ()
    pins: tuple[str, ...] = ()  # the [[sources]] lines that state all that was inferred
