"""Why the provision changed: yesterday's book is brought up to today's, one cause at a time."""

from collections.abc import Mapping
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from migratrix.arrays import Floats
from schemas.arrow_columns import arrow_table
from schemas.settings.losses import LossSettings
from schemas.settings.scenarios import WEIGHTED
from schemas.tables.losses import CAUSES, EXPECTED_LOSSES, EXPOSURE_TERMS, LOSS_MOVEMENTS
from tasks.publishing.changes import TableSource
from tasks.stages.losses.curves import SegmentCurves
from tasks.stages.losses.valuation import losses, years_from
from tasks.store.stored_tables import read_arrow, read_table
from tasks.store.versions import Version

_BOOKS = ["portfolio", "currency"]
_TERMS = ["lgd", "interest_rate", "remaining_years", "amortisation"]


def loss_movements(
    previous: Version, today: Mapping[str, pa.Table], as_of: date
) -> dict[str, pa.Table]:
    """The table by its name, if both dates have a book.

    A loan that changes portfolio or currency is repaid in one and new in the other.
    """
    before, now = _book(partial(read_arrow, previous)), _book(today.get)
    if before.empty or now.empty:
        return {}
    places = pd.Index(before["exposure_id"]).get_indexer(now["exposure_id"])
    old = before.take(places).set_axis(now.index)
    stays = (places >= 0) & (old[_BOOKS] == now[_BOOKS]).all(axis="columns").to_numpy()
    gone = np.ones(len(before), bool)
    gone[places[stays]] = False
    both = stays & (old["set_aside"] == "").to_numpy() & (now["set_aside"] == "").to_numpy()
    parts = [
        now[_BOOKS].assign(
            new=now["ecl"] * ~stays, set_aside=(now["ecl"] - old["ecl"]) * (stays & ~both)
        ),
        before[_BOOKS].assign(repaid=-before["ecl"] * gone),
        now.loc[both, _BOOKS].assign(**_walk(previous, old[both], now[both], as_of)),
    ]
    totals = pd.concat(parts).groupby(_BOOKS).sum()[list(CAUSES)] + 0.0  # never -0.0
    rows = totals.rename_axis(columns="cause").stack().reset_index(name="amount")
    same = {"previous_as_of_date": previous.as_of, "previous_version": previous.number}
    return {LOSS_MOVEMENTS.name: arrow_table(LOSS_MOVEMENTS, {**dict(rows.items()), **same})}


def _book(source: TableSource) -> pd.DataFrame:
    if (terms := source("exposure_terms")) is None:
        return pd.DataFrame()
    found = source("expected_losses") or EXPECTED_LOSSES.arrow_schema.empty_table()
    booked = found.filter(pc.field("scenario") == WEIGHTED).select(["exposure_id", "stage", "ecl"])
    book = EXPOSURE_TERMS.from_arrow(terms).merge(booked.to_pandas(), how="left")
    return book.fillna({"ecl": 0.0})


def _walk(
    previous: Version, old: pd.DataFrame, new: pd.DataFrame, as_of: date
) -> dict[str, Floats]:
    """Each step is valued on the earlier date's PDs and settings. The rest is theirs."""
    settings = LossSettings.model_validate(previous.manifest["settings"]["losses"])
    rows = read_table(previous, "loss_pds").groupby("segment")
    curves = {segment: SegmentCurves.from_frame(cells) for segment, cells in rows}
    # A default is a stage transfer, not a change of rating: it has no curve.
    rated = new["stage"] < 3
    aged = years_from(as_of, old["maturity"])
    # A life that both files give in years has no date to age it by, so it is taken as given.
    assumed = (old["assumed"] + new["assumed"]).str.contains("maturity_years")
    aged = np.where(
        np.isnan(aged) & new["maturity"].isna() & ~assumed, new["remaining_years"], aged
    )
    steps = {
        "balances": new[["ead"]],
        "ratings": new[["segment", "rating"]].where(rated, old[["segment", "rating"]], axis=0),
        "stage_transfers": new[["stage"]],
        "time": old["remaining_years"].where(np.isnan(aged), aged).to_frame(),
        "terms": new[_TERMS],
    }
    loss, moves = old["ecl"].to_numpy(), {}
    for cause, changed in steps.items():
        differs = (changed != old[list(changed)]).any(axis="columns").to_numpy()
        old, after = old.assign(**changed), loss.copy()
        after[differs] = losses(old[differs], curves, settings)[2, -1]
        after = np.where(np.isnan(after), loss, after)  # no earlier curve: left to a later cause
        moves[cause], loss = after - loss, after
    return {**moves, "pds_and_scenarios": new["ecl"].to_numpy() - loss}
