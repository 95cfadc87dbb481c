"""The cds stage's diagnostics: what was assumed, what is old, and which fits fell short."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from migratrix.arrays import Bools
from schemas.settings.cds import CdsSettings
from schemas.tables.quality import Status
from tasks.stage import StageOutput
from tasks.stages.cds.curves import Columns, DayCurves

_NAMED = 3  # curves named in a message
# A fit that falls short, yet is within this of its quotes, needs nobody's attention.
_HARMLESS_RMSE_BP = 1.0

_SHORTFALLS = {
    "failed": "could not be fitted",
    "negative_hazard": "would need a negative hazard, and a quote is missed",
    "unreachable_quote": "had a quote too high for any hazard, which is missed",
    "not_converged": "had not converged when the search stopped",
}


def note_curves(output: StageOutput, day: DayCurves, settings: CdsSettings) -> None:
    ids, age = day.columns["curve_id"], day.columns["quote_age_days"]

    def note(check: str, status: Status, chosen: Bools, what: str) -> None:
        if chosen.any():
            output.note("", check, status, f"{_some(ids, chosen)} {what}.", int(chosen.sum()))

    note(
        "stale_quotes",
        "info",  # selection warns where the whole file is late
        age > 0,
        "had no quotes on the as-of date, and earlier ones were used, the oldest from "
        f"{day.columns['quote_date'].min()}",
    )
    assumed = np.unique(day.columns["recovery"][day.columns["recovery_assumed"]])[::-1]
    rule = "ISDA's standard for tier and region" if settings.standard_recoveries else "cds.recovery"
    note(
        "default_recovery",
        "info",
        day.columns["recovery_assumed"],
        f"stated no recovery, so {' or '.join(f'{100 * r:g}%' for r in assumed)} ({rule}) was used",
    )
    note(
        "default_currency",
        "info",
        day.columns["currency_assumed"],
        f"stated no currency, so {settings.currency} (cds.currency) was used",
    )
    note(
        "mixed_recovery",
        "warning",
        day.mixed_recovery,
        "stated more than one recovery, and that of the quote nearest five years was used. Give "
        "each curve one recovery",
    )
    note("defaulted", "info", day.defaulted, "had the rating D, so no model was fitted")


def note_fits(output: StageOutput, fits: Columns, settings: CdsSettings) -> None:
    for model in settings.models:
        due = (fits["model"] == model) & (fits["status"] != "defaulted")
        own = {name: values[due] for name, values in fits.items()}
        _note_errors(output, model, own)
        for outcome, what in _SHORTFALLS.items():
            if (chosen := own["status"] == outcome).any():
                worst = np.flatnonzero(chosen)[own["rmse_bp"][chosen].argmax()]
                error, curve = own["rmse_bp"][worst], own["curve_id"][worst]
                status: Status = "info" if error < _HARMLESS_RMSE_BP else "warning"
                if outcome == "failed":
                    status = "failed"
                else:
                    curve += f", with an RMSE of {error:,.2f} bp"
                message = (
                    f"With {model}, {_some(own['curve_id'], chosen)} {what}. "
                    f"{curve}: {own['message'][worst]}"
                )
                output.note("", f"{model}.{outcome}", status, message, int(chosen.sum()))


def _note_errors(output: StageOutput, model: str, fits: Columns) -> None:
    errors = fits["rmse_bp"][~np.isnan(fits["rmse_bp"])]
    if not errors.size:
        return
    median = float(np.median(errors))
    message = (
        f"{model} was fitted to {len(errors):,} of {len(fits['rmse_bp']):,} live CDS curves, with "
        f"a median RMSE of {median:.2f} bp and a largest of {errors.max():,.2f} bp."
    )
    if few := int(fits["too_few_quotes"].sum()):
        message += f" On {few:,} it has more parameters than there are quotes."
    output.note("", f"{model}.median_rmse_bp", "ok", message, median)


def _some(ids: NDArray[Any], chosen: Bools) -> str:
    """Such as "5 of 2,439 CDS curves (A, B, C and 2 more)"."""
    count = int(chosen.sum())
    more = f" and {count - _NAMED:,} more" if count > _NAMED else ""
    return f"{count:,} of {len(ids):,} CDS curves ({', '.join(ids[chosen][:_NAMED])}{more})"
