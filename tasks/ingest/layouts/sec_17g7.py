"""SEC Rule 17g-7 exports, which mix the ratings of obligors with those of instruments."""

import numpy as np

from migratrix.scales import DEFAULT, WITHDRAWN
from tasks.ingest.grid import Cells
from tasks.ingest.headers import Role, squashed
from tasks.ingest.layouts.rating_timeline import Timeline
from tasks.ingest.table import FileTable

OBLIGOR = Role(
    "issuer_id", "obligoridentifier obligorname issueridentifier issuername legalentityidentifier"
)
_INSTRUMENT = Role("instrument", "objecttyperated instrumentname instrumentidentifier cusipnumber")
ACTION_CLASS = Role("action_class", "ratingactionclass ratingactionclassification actionclass rac")
_CLASSES = {"", "HS", "NW", "UP", "DG", "WD", "WE", "WO"}


def recognises(table: FileTable) -> bool:
    headers = set(map(squashed, table.headers))
    return "ratingactiondate" in headers and bool(
        headers & {"ratingactionclass", "ratingtypeterm", "objecttyperated", "obligorseccategory"}
    )


def set_aside_instruments(table: FileTable) -> None:
    for column in table.candidates(_INSTRUMENT):
        of_obligor = column.absent() | column.matching("(?i)^(obligor|issuer|organi[sz]ation)$")
        table.ledger.set_aside(~of_obligor, "not an obligor's rating", column, faulty=False)


def with_action_classes(
    table: FileTable, ratings: Cells, timeline: Timeline, series: Cells | None
) -> Cells:
    """WD is withdrawn on default, unlike Fitch's rating WD. WE is repaid, and WO any other end.

    Moody's also marks WO on a rating that it restores, so a live one must repeat the row before.
    """
    if table.stated(ACTION_CLASS.name) is None and not table.candidates(ACTION_CLASS):
        for column in table.unaccounted():
            texts = set(column.texts) if 1 < len(column.distinct) <= len(_CLASSES) else set()
            if texts <= _CLASSES and texts & {"HS", "NW", "WE", "WO"}:
                table.assign(ACTION_CLASS.name, column)
    if table.find(ACTION_CLASS) is None:
        return ratings
    classes = table.text(ACTION_CLASS).rewrite(str.upper)
    if series:
        each = timeline.series * len(series.distinct) + series.codes
        timeline = Timeline(each, timeline.dates, timeline.live)
    before, after = timeline.steps
    repeats = np.zeros(len(table), bool)
    repeats[after] = ratings.codes[before] == ratings.codes[after]
    other = classes.equals("WO") & (ratings.equals("") | (repeats & timeline.is_last))
    ended = (classes.equals("WE") | other) & ~ratings.equals(DEFAULT)
    return ratings.replace(ended, WITHDRAWN).replace(classes.equals("WD"), DEFAULT)
