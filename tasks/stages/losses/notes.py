"""What a reader of a provision must know about it."""

import pandas as pd

from schemas.settings.losses import LossSettings
from tasks.stage import StageOutput
from tasks.stages.losses.curves import SegmentCurves
from tasks.stages.losses.staging import UNTESTED


def note_curves(
    output: StageOutput,
    segment: str,
    curves: SegmentCurves,
    provided: pd.DataFrame,
    *,
    prepaying: bool,
) -> None:
    own = provided[(provided["segment"] == segment) & (provided["stage"] < 3)]
    weights = ", ".join(f"{name} {weight:.0%}" for name, weight in curves.weights.items() if weight)
    message = f"Losses rest on the PDs of {curves.method} ({weights})"
    message += ", with prepayment competing." if prepaying else "."
    output.note(segment, "pd_method", "info", message, len(own))
    if segment.startswith("market="):
        message = (
            "These PDs include the market's risk premium, so the provision is too high. Set "
            "losses.pd_method to a historical method."
        )
        output.note(segment, "risk_premium", "warning", message)
    last = min(each.horizons[-1] for each in curves.by_grade.values())
    if beyond := int((own["remaining_years"] > last).sum()):
        message = (
            f"{beyond:,} exposures outlive the last horizon, {last:g} years, and keep its hazard "
            "from then on. Add later ones to outputs.horizons_years."
        )
        output.note(segment, "beyond_horizons", "warning", message, beyond)


def note_book(
    output: StageOutput, terms: pd.DataFrame, book: pd.DataFrame, settings: LossSettings
) -> None:
    provided = terms[terms["set_aside"] == ""]
    for name, count in _assumptions(provided["assumed"]).items():
        value = getattr(settings, name)
        taken = "the only segment that fits" if value is None else f"losses.{name} = {value}"
        message = f"{count:,} exposures take {taken}, because their rows do not say."
        output.note("", f"assumed.{name}", "info", message, count)
    if len(aside := terms[terms["set_aside"] != ""]):
        message = (
            f"{len(aside):,} exposures have no provision, most often for this reason: "
            f"{aside['set_aside'].mode()[0]}. Mend the rows that exposure_terms sets aside."
        )
        output.note("", "set_aside", "warning", message, len(aside))
    if settings.standard == "cecl":
        return
    untested = provided["stage_reason"] == UNTESTED
    if untested.any():
        message = (
            f"{untested.sum():,} exposures are in stage 1 without a test for a rise in risk. Add "
            "an origination rating, an origination date that the history covers, or a stage."
        )
        output.note("", "no_origination", "warning", message, untested.sum())
    given = book.loc[provided.index]
    if undated := int((provided["pd_ratio"].notna() & given["origination_date"].isna()).sum()):
        message = f"{undated:,} exposures have no origination date, and are tested as if new."
        output.note("", "assumed.origination_date", "info", message, undated)
    if raised := int((provided["stage"] > given["stage"]).sum()):
        message = (
            f"{raised:,} exposures are in a worse stage than their file gives. See stage_reason, "
            "and mend the file or the thresholds under [losses]."
        )
        output.note("", "stage_raised", "warning", message, raised)


def _assumptions(assumed: pd.Series) -> dict[str, int]:
    counts: dict[str, int] = {}
    for names, count in assumed.value_counts().sort_index().items():
        for name in filter(None, names.split(",")):
            counts[name] = counts.get(name, 0) + count
    return counts
