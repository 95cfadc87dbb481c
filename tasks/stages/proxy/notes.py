"""What the proxy stage says about its results."""

import pandas as pd

from schemas.settings.proxy import ProxySettings
from schemas.tables.proxy import ESTIMATORS
from tasks.stage import StageOutput

_CURVE = ["sector", "region", "rating"]


def note_skipped(
    output: StageOutput, segment: str, rated: pd.DataFrame, settings: ProxySettings
) -> None:
    names = rated["entity"].nunique()
    message = (
        f"No proxy curves: {names:,} entities on {rated['rating'].nunique()} grade(s) are rated "
        f"and have a senior CDS curve. It takes {settings.min_names} (proxy.min_names), "
        "on two grades."
    )
    output.note(segment, "names", "skipped", message, names)


def note_names(
    output: StageOutput, segment: str, quotes: pd.DataFrame, implied: pd.DataFrame
) -> None:
    names = implied["entity"][implied["rating"] != ""].nunique()
    message = (
        f"The proxy curves rest on {names:,} rated entities, and {len(implied):,} curves have an "
        "implied rating."
    )
    if others := quotes["curve_id"].nunique() - len(implied):
        message += (
            f" {others:,} have none: they are not senior (risk_neutral.tiers), or quote only rare "
            "tenors."
        )
    output.note(segment, "names", "info", message, names)


def note_curves(output: StageOutput, segment: str, rows: pd.DataFrame) -> None:
    curves = rows.drop_duplicates(_CURVE)
    moved = len(rows[rows["reordered"]].drop_duplicates(_CURVE))
    message = f"{moved:,} of {len(curves):,} curves were moved to keep the ratings in order."
    output.note(segment, "reordered", "info", message, moved)
    if beyond := list(curves["rating"][curves["extrapolated"]].unique()):
        message = (
            f"No name of {', '.join(beyond)} is quoted: those curves extend the others' trend."
        )
        # Spreads widen faster than the trend as ratings fall, so this errs on the cheap side.
        risky = curves["extrapolated"].loc[curves["rank"].idxmax()]
        if risky:
            message += " Those of worse grades may be far too tight: do not price from them."
        output.note(segment, "extrapolated", "warning" if risky else "info", message, len(beyond))
    if (curves["status"] == "failed").all():
        message = (
            "The proxy curves have no survival probabilities: two of their tenors mature together, "
            "or no hazard gives their spreads at cds.recovery. Use their spreads alone."
        )
        output.note(segment, "hazards", "warning", message, len(curves))
        return
    unsound = curves[curves["status"] != "ok"]
    if unsound.empty:
        output.note(segment, "hazards", "ok", "No proxy curve implies a negative hazard.", 0)
        return
    main = unsound[(unsound["sector"] == "") & (unsound["region"] == "") & ~unsound["extrapolated"]]
    message = (
        f"{len(unsound):,} of {len(curves):,} proxy curves, rated "
        f"{', '.join(unsound['rating'].unique())}, cannot be met by any path of default risk at "
        "cds.recovery. Do not price from those whose status in proxy_curves is not ok."
    )
    output.note(segment, "hazards", "warning" if len(main) else "info", message, len(unsound))


def note_errors(output: StageOutput, segment: str, errors: pd.DataFrame) -> None:
    """Whoever wins."""
    rivals = errors.loc[["rating_median", "regression"]]
    best = rivals["mean_abs_log_error"].idxmin()
    excess, doubt = rivals.loc[best, ["excess_error", "excess_std_error"]]
    ours = errors.loc["proxy", "mean_abs_log_error"]
    if abs(excess) <= 2 * doubt:
        verdict = "about as well as"
    else:
        verdict = "better than" if excess > 0 else "worse than"
    message = (
        f"On held-out names the proxy curves do {verdict} {ESTIMATORS[best]}, the better of two "
        f"simple methods. The mean errors in log spread are {ours:.3f} and {ours + excess:.3f}, "
        f"and their difference has a standard error of {doubt:.3f}."
    )
    if worse := excess < -2 * doubt:
        message += " Check proxy spreads against quoted peers before you price from them."
    output.note(segment, "held_out_error", "warning" if worse else "info", message, ours)
