"""Cleaned histories, as the stage ``histories`` hands them on, and in the settings' windows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migratrix.ratings import RatingHistory
from migratrix.ratings.balances import Balances
from migratrix.ratings.calendar import to_date, years_before
from migratrix.scales import AGENCY_SCALES, NOTCH21, WITHDRAWN, RatingScale
from schemas.settings.ratings import EstimatorSettings, RatingSettings
from tasks.stage import StageInputs, StageOutput

HISTORY_FRAMES = tuple(
    f"histories.{table}" for table in ("spells", "spell_ranges", "rating_scales", "late_spells")
)
NO_HISTORY = "There is no rating history. Put one in inbox/ratings."


def finest_scale(scale: RatingScale) -> RatingScale:
    return NOTCH21 if scale in AGENCY_SCALES.values() else scale


def add_spells(
    output: StageOutput,
    segment: str,
    history: RatingHistory,
    *,
    by_notch: bool = False,
    late_records: int = 0,
) -> None:
    spells = {name: getattr(history, name) for name in ("issuer", "day", "at_risk")}
    output.add("spells", spells | {"state": history.stated})
    if history.known_day is not None:
        late = np.flatnonzero(history.known_day > history.day)
        known = {"spell": late, "known_day": history.known_day[late]}
        output.add("late_spells", known, segment=segment, by_notch=by_notch)
    if history.balances:
        output.add("balances", history.balances._asdict())
    extent = {
        "spells": [len(history.day)],
        "balances": len(history.balances.day) if history.balances else 0,
        "late_records": late_records,
        "start": history.start,
        "end": history.end,
    }
    output.add("spell_ranges", extent, segment=segment, by_notch=by_notch)


def read_histories(inputs: StageInputs) -> dict[str, RatingHistory]:
    """Each segment's whole history, before any window. The stage declares HISTORY_FRAMES.

    The issuers are numbered in the order of latest_ratings.
    """
    return _read(inputs, by_notch=False)


def read_notched(inputs: StageInputs) -> dict[str, RatingHistory]:
    """The same for each whole agency, on its finest scale."""
    found = _read(inputs, by_notch=True)
    return {
        segment: found.get(segment) or _on_finest_scale(history)
        for segment, history in read_histories(inputs).items()
        if ";" not in segment
    }


def _on_finest_scale(history: RatingHistory) -> RatingHistory:
    scale = finest_scale(history.scale)
    states = [(*scale.states, WITHDRAWN).index(s) for s in (*history.scale.states, WITHDRAWN)]
    return replace(history, scale=scale, state=np.array(states, np.int16)[history.state])


def _read(inputs: StageInputs, *, by_notch: bool) -> dict[str, RatingHistory]:
    spells, ranges, scales, late_spells = (inputs[name] for name in HISTORY_FRAMES)
    late_spells, histories = late_spells[late_spells["by_notch"] == by_notch], {}
    for row, stop in zip(ranges.itertuples(), ranges["spells"].cumsum(), strict=True):
        if row.by_notch != by_notch:
            continue
        issuer, day, state, at_risk = (
            spells[name].to_numpy()[stop - row.spells : stop]
            for name in ("issuer", "day", "state", "at_risk")
        )
        grades = scales[scales["segment"] == row.segment].sort_values("rank")["rating"]
        scale, known = RatingScale(tuple(grades)), None
        scale = finest_scale(scale) if by_notch else scale
        if len(late := late_spells[late_spells["segment"] == row.segment]):
            known = day.copy()
            known[late["spell"]] = late["known_day"]
        prepaid = state > len(scale) + 1
        histories[row.segment] = RatingHistory(
            scale=scale,
            issuer_ids=pd.RangeIndex(issuer[-1] + 1),
            issuer=issuer,
            day=day,
            state=state - prepaid if prepaid.any() else state,
            group=np.zeros(len(issuer), dtype=np.int8),
            at_risk=at_risk,
            start=row.start.date(),
            end=row.end.date(),
            prepaid=prepaid if prepaid.any() else None,
            known_day=known,
        )
    return histories


def read_balances(inputs: StageInputs) -> dict[str, Balances]:
    """For the segments that have any. The stage also declares histories.balances."""
    table, ranges = inputs["histories.balances"], inputs["histories.spell_ranges"]
    return {
        row.segment: Balances(
            *(table[name].to_numpy()[stop - row.balances : stop] for name in Balances._fields)
        )
        for row, stop in zip(ranges.itertuples(), ranges["balances"].cumsum(), strict=True)
        if row.balances
    }


def usable_history(history: RatingHistory, options: EstimatorSettings) -> RatingHistory:
    """From window_start on, and without the excluded periods."""
    for first, last in options.exclude_periods:
        history = history.without(first, last)
    return history.between(options.window_start)


def hazard_window(history: RatingHistory, options: EstimatorSettings) -> RatingHistory:
    """The history inside the settings' window."""
    history = usable_history(history, options)
    return history.last_years(options.window_years) if options.window_years else history


def cohort_window(
    history: RatingHistory, options: RatingSettings, months: int | None = None
) -> RatingHistory:
    """The same, but window_years counts back from the last cohort date, so cohorts are whole.

    They are ratings.cohort_months apart, unless ``months`` says otherwise.
    """
    history = usable_history(history, options)
    days = history.cohort_days(options.cohort_anchor, months or options.cohort_months)
    if options.window_years and len(days):
        return history.between(years_before(to_date(days[-1]), options.window_years))
    return history
