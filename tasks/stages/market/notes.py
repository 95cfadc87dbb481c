"""What a reader must know about a risk-neutral fit, in plain words."""

from itertools import compress

import numpy as np
import pandas as pd

from migratrix.arrays import Bools
from migratrix.market import RiskNeutralFit
from migratrix.market.identifiability import ALIKE, PINNED_WITHIN
from migratrix.market.objective import SPREAD_FLOOR
from schemas.settings.risk_neutral import RiskNeutralSettings
from schemas.tables.quality import Status
from tasks.migration_rows import ModelKey
from tasks.stage import StageInputs, StageOutput
from tasks.stages.market.quotes import Market

_MANY_FLOORED = 0.1
_FAST_MOVES_A_YEAR = 1.0
# A rating's curve that is this far from the middle of its quotes, in log, does not describe them.
_LARGE_BIAS = np.log(1.5)
_ENOUGH_TO_JUDGE = 10
_FIGURES = {
    "migration": "the rate at which issuers leave",
    "spread": "the spreads of",
    "volatility": "the spread volatility of",
}


def note_skipped(
    output: StageOutput, key: ModelKey, names: pd.DataFrame, settings: RiskNeutralSettings
) -> None:
    message = (
        f"Too few rated quotes for a risk-neutral fit. CDS curves and bonds: {len(names):,}, "
        f"of {settings.min_names} needed (risk_neutral.min_names). Grades among them: "
        f"{names['rating'].nunique()}, of {settings.min_ratings} needed (risk_neutral.min_ratings)."
    )
    output.note(key.segment, key.check("converged"), "skipped", message, len(names))


def note_bonds(
    output: StageOutput,
    inputs: StageInputs,
    market: Market,
    names: pd.DataFrame,
    quotes: pd.DataFrame,
) -> None:
    """What was assumed to price one currency's bonds."""
    rates, bonds = market.rates, quotes[quotes["instrument"] == "bond"]
    segment = f"market={rates.currency}"
    if unusable := int((names["instrument"] == "bond").sum()) - len(bonds):
        message = (
            f"Bonds left out for a price of zero or a maturity centuries away: {unusable:,}. "
            "Correct them in inbox/bonds."
        )
        output.note(segment, "bonds.unusable", "warning", message, unusable)
    if bonds.empty:
        return
    quoted = rates.currency in set(inputs["cds.cds_curves"]["currency"])
    by_price = int(bonds["spread_bp"].isna().sum())
    # Otherwise an earlier stage has said so, or the warning about prices below does.
    if rates.is_flat_rate and not (rates.faults or quoted or by_price):
        rates.report(output, inputs.settings.cds, inputs.as_of)
    rates.report_reach(output, float(bonds["tenor_years"].max()))
    if assumed := int(bonds["currency_assumed"].sum()):
        message = (
            f"{assumed:,} bonds state no currency and were priced in {rates.currency} "
            "(cds.currency). If that is wrong, set currency under [[sources]]."
        )
        output.note(segment, "bonds.currency_assumed", "warning", message, assumed)
    if rates.is_flat_rate and by_price:
        message = (
            f"The spreads of {by_price:,} bonds were read from prices against a flat rate of "
            f"{inputs.settings.cds.flat_rate:.2%} (cds.flat_rate), so any error in that rate "
            "passes in full into the rating curves and PDs. Add the day's "
            f"{rates.currency} curve to inbox/rates."
        )
        output.note(segment, "bonds.flat_rate", "warning", message, by_price)


def note_fit(
    output: StageOutput,
    key: ModelKey,
    fit: RiskNeutralFit,
    fitted: pd.DataFrame,
    settings: RiskNeutralSettings,
) -> None:
    _note_search(output, key, fit)
    _note_errors(output, key, fitted)
    _note_identifiability(output, key, fit, settings)
    exits = -np.diag(fit.generator.values)[:-1] * (fit.clock.start or 0.0)
    if (fast := exits > _FAST_MOVES_A_YEAR).any():
        message = (
            f"Issuers leave {_grades(fit, fast)} more than once a year under this generator. That "
            "is how it prices neighbouring grades alike; it is no forecast of rating actions."
        )
        output.note(key.segment, key.check("fast_grades"), "info", message, exits.max())


def _note_search(output: StageOutput, key: ModelKey, fit: RiskNeutralFit) -> None:
    check, gap = key.check("converged"), float(np.ptp(fit.objective_by_start))
    if fit.converged:
        output.note(key.segment, check, "ok", "The fit converged.", fit.objective)
    else:
        message = (
            "The risk-neutral fit had not settled when it ran out of steps; the best curves found "
            "are published. Raise risk_neutral.max_evaluations."
        )
        output.note(key.segment, check, "warning", message, fit.objective)
    agree = gap <= ALIKE**2 / 100
    outcome = "the same optimum" if agree else "different optima, and the better one is published"
    message = f"Searches from {len(fit.objective_by_start)} starts reached {outcome}."
    output.note(key.segment, key.check("starts_agree"), "ok" if agree else "info", message, gap)
    if fit.at_bound:
        message = f"At a bound of their range: {', '.join(fit.at_bound)}."
        output.note(key.segment, key.check("at_bound"), "info", message, len(fit.at_bound))


def _note_errors(output: StageOutput, key: ModelKey, fitted: pd.DataFrame) -> None:
    error = fitted["log_distance"].abs().mean()
    message = f"Mean absolute error in log spread, over {len(fitted):,} quotes: {error:.3f}."
    output.note(key.segment, key.check("mean_abs_log_error"), "info", message, error)

    by_grade = fitted.groupby("rating").agg(
        bias=("log_distance", "median"), names=("instrument_id", "nunique")
    )
    bias = by_grade["bias"][by_grade["names"] >= _ENOUGH_TO_JUDGE]
    if len(missed := bias[bias.abs() > _LARGE_BIAS]):
        places = ", ".join(f"{grade} at {np.exp(b):.2f} times" for grade, b in missed.items())
        message = (
            f"Typical quotes are far from their rating's curve: {places} it. The model keeps "
            "grades in order and their volatilities near the target, and these quotes disagree. "
            "For those grades, price from proxy_curves."
        )
        output.note(key.segment, key.check("bias"), "warning", message, missed.abs().max())

    if floored := int((fitted["market_spread_bp"] < 1e4 * SPREAD_FLOOR).sum()):
        message = (
            f"{floored:,} of {len(fitted):,} spreads are under 1 bp or negative, and count as "
            "1 bp. For bonds, check the discount curve."
        )
        status: Status = "warning" if floored > _MANY_FLOORED * len(fitted) else "info"
        output.note(key.segment, key.check("floored_spreads"), status, message, floored)

    medians = fitted.groupby("instrument")["log_distance"].median().dropna()
    if len(medians) > 1:
        ratio = np.exp(medians["bond"] - medians["cds"])
        message = (
            f"CDS and bonds were fitted together. For the same rating and tenor, bonds trade at "
            f"{ratio:.2f} times the CDS spread. risk_neutral.instruments chooses between them."
        )
        output.note(key.segment, key.check("bond_basis"), "info", message, ratio)


def _note_identifiability(
    output: StageOutput, key: ModelKey, fit: RiskNeutralFit, settings: RiskNeutralSettings
) -> None:
    leeway, check = fit.leeway, key.check("identified")
    findings = [
        f"{_FIGURES[kind]} {_grades(fit, loose)} (by over {PINNED_WITHIN[kind]:g} times)"
        for kind, loose in leeway.loose.items()
        if loose.any()
    ]
    if not findings:
        message = "The quotes, with the fit's assumptions, pin down every grade's curves and moves."
        output.note(key.segment, check, "ok", message, 0)
        return
    message = (
        "The quotes do not pin the risk-neutral model down. With almost the same fit, these could "
        f"differ: {'; '.join(findings)}. Treat those figures as assumptions."
    )
    if not settings.volatility_weight:
        message += " Spreads alone cannot settle this: set risk_neutral.volatility_weight above 0."
    elif (unquoted := ~leeway.pinned & ~fit.quoted).any():
        message += f" There are no quotes on {_grades(fit, unquoted)}."
    else:
        message += " Quotes at more tenors and on more grades would help."
    output.note(key.segment, check, "warning", message, int((~leeway.pinned).sum()))


def _grades(fit: RiskNeutralFit, chosen: Bools) -> str:
    return ", ".join(compress(fit.model.scale.grades, chosen))
