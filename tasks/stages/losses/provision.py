"""Stage ``losses``: each exposure's stage and expected loss, or the reason why it has none."""

from collections.abc import Sequence
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd

from migratrix.scales import AGENCY_NOTCHES, DEFAULT, own_grade_label
from schemas.errors import InputError
from schemas.settings.losses import LossSettings
from schemas.settings.scenarios import BASE, WEIGHTED
from schemas.tables.losses import EXPOSURE_TERMS
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.losses import notes
from tasks.stages.losses.curves import PublishedCurves
from tasks.stages.losses.matching import Issuers, matched
from tasks.stages.losses.staging import pd_rises, stages
from tasks.stages.losses.valuation import losses, years_from
from tasks.stages.ratings.histories import HISTORY_FRAMES, read_histories, read_notched

_LONGEST_LIFE_YEARS = 100
_COPIED = ("exposure_id", "segment", "portfolio", "currency", "stage", "stage_reason", "ead")


def stage_after(earlier: Sequence[Stage]) -> Stage:
    """The PDs may be those of any method, and so of any earlier stage."""
    curves = tuple(f"{stage.name}.pd_curves" for stage in earlier)
    others = ("lifetime.scenario_weights", "estimate.exit_curves", "histories.latest_ratings")
    return Stage(
        "losses",
        partial(_run, curves),
        needs=("exposures",),
        skip_reason="There are no exposures. Put a file of loans in inbox/exposures.",
        uses=(*curves, *others, *HISTORY_FRAMES),
        settings=("losses", "ratings"),
        dated=lambda _: True,
    )


def _run(curve_frames: Sequence[str], inputs: StageInputs, output: StageOutput) -> None:
    settings, book = inputs.settings.losses, inputs["exposures"]
    published = PublishedCurves(
        pd.concat([inputs[name] for name in curve_frames], ignore_index=True),
        inputs["lifetime.scenario_weights"],
        inputs["estimate.exit_curves"],
        settings.pd_method,
    )
    today = cache(published.today)
    _require_one_meaning_of_d(inputs, published.grades)
    issuers = _issuers(inputs, published.grades)
    found = matched(book, issuers, list(published.methods), today, settings.segment)
    terms = _with_assumptions(book, settings, inputs.as_of).assign(**found)
    ages = np.nan_to_num(-years_from(inputs.as_of, book["origination_date"])).clip(min=0)
    one_year, terms["pd_ratio"] = pd_rises(terms, ages, today, cache(published.at_origination))
    terms["stage"], terms["stage_reason"] = stages(terms, one_year, settings)
    terms["set_aside"] = _set_aside(terms)
    output.add("exposure_terms", terms[list(EXPOSURE_TERMS.arrow_types)])

    provided = terms[terms["set_aside"] == ""]
    curves = {
        segment: published.with_prepayment(segment, today(segment))
        for segment in sorted(set(provided["segment"].unique()) - {""})
        if today(segment).by_grade
    }
    for segment, each in curves.items():
        output.add("loss_pds", each.to_frame(), segment=segment)
        notes.note_curves(output, segment, each, provided, prepaying=each is not today(segment))
    scenarios = list(dict.fromkeys([BASE, *(name for c in curves.values() for name in c.weights)]))
    by_scenario = losses(provided, curves, settings, scenarios).swapaxes(0, 1)
    for name, (year, life, booked) in zip([*scenarios, WEIGHTED], by_scenario, strict=True):
        figures = {"scenario": name, "ecl_12m": year, "ecl_lifetime": life, "ecl": booked}
        output.add("expected_losses", provided[list(_COPIED)], **figures)
    notes.note_book(output, terms, book, settings)


def _require_one_meaning_of_d(inputs: StageInputs, grades: set[str]) -> None:
    live = own_grade_label(DEFAULT) in grades and isinstance(inputs.settings.ratings.scale, str)
    if live and (inputs["exposures"]["rating"] == DEFAULT).any():
        raise InputError(
            "A matrix has a live grade D, so a D in inbox/exposures could be that grade or a "
            "default. List the live grades, best first, as ratings.scale."
        )


def _issuers(inputs: StageInputs, grades: set[str]) -> Issuers:
    """By notch where any PDs are, or an issuer rated BBB- would get those of BBB."""
    by_notch = any(grade[-1] in "+-" for grade in grades & set(AGENCY_NOTCHES))
    histories = read_notched(inputs) if by_notch else read_histories(inputs)
    return Issuers(inputs["histories.latest_ratings"], histories)


def _with_assumptions(book: pd.DataFrame, settings: LossSettings, as_of: date) -> pd.DataFrame:
    left = book["maturity_years"] + np.nan_to_num(years_from(as_of, book["date"]))
    left = left.mask(book["maturity"].notna(), years_from(as_of, book["maturity"]))
    missing = {
        "lgd": book["lgd"].isna(),
        "maturity_years": left.isna(),
        "interest_rate": book["interest_rate"].isna(),
        "amortisation": book["amortisation"] == "",
        "segment": book["segment"] == "",
    }
    bits = sum(rows.to_numpy() << bit for bit, rows in enumerate(missing.values()))
    lists = [
        ",".join(name for bit, name in enumerate(missing) if number >> bit & 1)
        for number in range(1 << len(missing))
    ]
    return book.assign(
        lgd=book["lgd"].fillna(settings.lgd),
        remaining_years=left.fillna(settings.maturity_years),
        interest_rate=book["interest_rate"].fillna(settings.interest_rate),
        amortisation=book["amortisation"].mask(missing["amortisation"], settings.amortisation),
        assumed=pd.array(lists, dtype="str").take(bits),
    )


def _set_aside(terms: pd.DataFrame) -> pd.Series:
    """A loss in stage 3 needs neither a PD nor a maturity."""
    why, life = terms["set_aside"], terms["remaining_years"]
    why = why.mask(life <= 0, "past its maturity, and not in default")
    why = why.mask(life > _LONGEST_LIFE_YEARS, f"matures in over {_LONGEST_LIFE_YEARS} years")
    why = why.mask(terms["stage"] == 3, "")
    return why.mask(terms["fault"] != "", terms["fault"])
