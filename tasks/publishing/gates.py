"""Quality gates: each compares one figure with a threshold from the settings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from schemas.settings.gates import GateSettings
from schemas.tables.quality import Move
from tasks.store.lake import LakeFile
from tasks.store.versions import Version

FaultyShares = Sequence[tuple[LakeFile, float]]

# What provisions rest on. Market-implied and point-in-time PDs are meant to move.
GATED_METHODS = ("cohort", "hazard", "supplied", "tdst", "recommended")


@dataclass(frozen=True)
class Gate:
    name: str
    value: float
    limit: float
    message: str
    waived: str = ""  # why it does not hold even above its limit

    @property
    def exceeded(self) -> bool:
        return self.value > self.limit

    @property
    def holds(self) -> bool:
        return self.exceeded and not self.waived


def over_limit(files: FaultyShares, settings: GateSettings) -> list[str]:
    """The hashes of the files with too many faulty rows."""
    return [file.sha256 for file, share in files if share > settings.max_quarantined_share]


def new_faults(files: FaultyShares, earlier: Version) -> list[str]:
    """A long file that grows each day would hide one day's faults in its share."""
    before = {file["file"]: file.get("rows_faulty") for file in earlier.manifest["inputs"]}
    return [
        f"{file.name} has {more:,} more faulty rows than it had for {earlier.name}. They are "
        f"listed in {file.quarantine_path}: mend them in the file."
        for file, _ in files
        if (known := before.get(file.name)) is not None
        and (more := file.counts["rows_faulty"] - known) > 0
    ]


def quarantine_gate(
    files: FaultyShares, accepted: Collection[str], settings: GateSettings
) -> Gate | None:
    """File by file, so that years of good files cannot hide today's bad one."""
    if not files:
        return None
    limit = settings.max_quarantined_share

    worst, share = max(
        files, key=lambda each: (each[1] > limit and each[0].sha256 not in accepted, each[1])
    )
    message = (
        f"{share:.1%} of the rows of {worst.name} are faulty and were set aside; "
        f"gates.max_quarantined_share allows {limit:.1%}."
        if share
        else "No row was set aside as faulty."
    )
    waived = "This file was accepted by an earlier override." if worst.sha256 in accepted else ""
    return Gate("quarantined_share", share, limit, message, waived)


def failed_curves_gate(models: pa.Table | None, settings: GateSettings) -> Gate | None:
    live = models.filter(pc.not_equal(models["status"], "defaulted")) if models else None
    if not live:
        return None
    failed, limit = live["rmse_bp"].null_count, settings.max_failed_curve_share
    message = (
        f"{failed:,} of {len(live):,} CDS fits ({failed / len(live):.1%}) failed; "
        f"gates.max_failed_curve_share allows {limit:.1%}."
    )
    return Gate("failed_curve_share", failed / len(live), limit, message)


def gated_pds(moved: Sequence[Move]) -> list[Move]:
    """Those of whole segments: a sector's thin grades jump with every default."""
    return [
        move
        for move in moved
        if move.measure == "one_year_pd"
        and move.method in GATED_METHODS
        and ";" not in move.segment
    ]


def describe_pd_move(move: Move, since: date | str) -> str:
    return (
        f"The one-year PD of {move.item} ({move.segment}, {move.method}) went from "
        f"{move.previous:.3%} on {since} to {move.current:.3%}"
    )


def pd_jump_gate(
    moved: Sequence[Move], since: date, days: int, settings: GateSettings
) -> Gate | None:
    """``days`` is the time in which the moves came about."""
    if not (pds := gated_pds(moved)):
        return None
    worst = max(pds, key=lambda move: abs(move.change))
    limit = settings.max_pd_jump
    message = (
        f"{describe_pd_move(worst, since)}; gates.max_pd_jump allows a move of "
        f"{100 * limit:g} percentage points."
    )
    far = days > settings.pd_jump_within_days
    waived = f"It is not held, because {days:,} days exceed gates.pd_jump_within_days." * far
    return Gate("pd_jump", round(abs(worst.change), 12), limit, message, waived)


def set_aside_gate(terms: pa.Table | None, settings: GateSettings) -> Gate | None:
    """By the size of the amounts, so that a negative one cannot offset another."""
    if terms is None:
        return None
    book = terms.select(["currency", "ead", "set_aside"]).to_pandas()
    book["ead"], limit = book["ead"].abs(), settings.max_set_aside_amount_share
    aside = book[book["set_aside"] != ""]
    if aside.empty:
        return Gate("set_aside_amount_share", 0.0, limit, "Every exposure has a provision.")
    lost, read = (rows.groupby("currency")["ead"].sum() for rows in (aside, book))
    shares = (lost / read[lost.index]).fillna(0)
    currency, share = shares.idxmax(), float(shares.max())
    reason = aside[aside["currency"] == currency].groupby("set_aside")["ead"].sum().idxmax()
    message = (
        f"Exposures with no provision: {len(aside):,}, or {share:.1%} of the amount"
        f"{f' in {currency}' * bool(currency)}; gates.max_set_aside_amount_share allows "
        f"{limit:.1%}. The main reason is: {reason}."
    )
    return Gate("set_aside_amount_share", share, limit, message)
