"""Stage ``histories``: clean each agency's records once, for every stage that needs a history."""

import numpy as np
import pandas as pd

from migratrix.ratings import RatingHistory
from migratrix.ratings.balances import Balances
from migratrix.ratings.calendar import day_numbers, to_date, years_before
from migratrix.ratings.cleaning import CleaningCounts
from migratrix.scales import DEFAULT, WITHDRAWN, RatingScale
from schemas.settings.ratings import EstimatorSettings, RatingSettings
from schemas.terms import Terms, terms_of
from tasks.migration_rows import add_scale
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.ratings.observation_end import observation_end
from tasks.stages.ratings.steps import note_step

HISTORY_FRAMES = tuple(
    f"histories.{table}" for table in ("spells", "spell_ranges", "rating_scales", "late_spells")
)
NO_HISTORY = "There is no rating history. Put one in inbox/ratings."

_RULES = {
    "same_day": "Records that lost to a different rating of the same issuer and day",
    "panel_gaps": "Times that a rated issuer had no row on a panel's next date",
    "rated_after_default": "Times that an issuer was rated again after a default",
    "rated_after_withdrawal": "Times that an issuer was rated again after a withdrawal",
    "default_after_withdrawal": "Defaults of issuers whose rating had been withdrawn",
}
_SUSPICIOUS_GAP = 0.5


def read_histories(inputs: StageInputs) -> dict[str, RatingHistory]:
    """Each segment's whole history, before any window. The stage declares HISTORY_FRAMES."""
    spells, ranges, scales, late_spells = (inputs[name] for name in HISTORY_FRAMES)
    histories = {}
    for row, stop in zip(ranges.itertuples(), ranges["spells"].cumsum(), strict=True):
        rows = spells.iloc[stop - row.spells : stop]
        issuer = rows["issuer"].to_numpy()
        grades = scales[scales["segment"] == row.segment].sort_values("rank")["rating"]
        state = rows["state"].to_numpy()
        day, known = rows["day"].to_numpy(), None
        if len(late := late_spells[late_spells["segment"] == row.segment]):
            known = day.copy()
            known[late["spell"]] = late["known_day"]
        prepaid = state > len(grades) + 1
        histories[row.segment] = RatingHistory(
            scale=RatingScale(tuple(grades)),
            issuer_ids=pd.RangeIndex(issuer[-1] + 1),
            issuer=issuer,
            day=day,
            state=state - prepaid if prepaid.any() else state,
            group=np.zeros(len(issuer), dtype=np.int8),
            at_risk=rows["at_risk"].to_numpy(),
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


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, ratings = inputs.settings.ratings, inputs["ratings"]
    agencies = sorted(ratings["agency"].unique())
    for agency in agencies:
        segment = f"agency={agency}"
        rows = ratings if len(agencies) == 1 else ratings[ratings["agency"] == agency]
        with output.attempt(segment, "history"):
            end = None
            if settings.observed_through == "as-of":
                end = observation_end(output, segment, rows, inputs.as_of)
            history = RatingHistory.from_frame(
                rows,
                scale=settings.rating_scale(own_scale=bool(rows["own_scale"].any())),
                panel="panel",
                rules=settings.cleaning_rules(),
                symbols={DEFAULT: DEFAULT, WITHDRAWN: WITHDRAWN},  # ingest has renamed own grades
                segment_by="splits" if settings.segment_by else None,
                observed_through=end,
                balances=True,
            )
            terms = terms_of(history.scale, settings.cohort_months / 12)
            _note_cleaning(output, segment, history.cleaning, settings, terms)
            note_step(output, segment, history, day_numbers(rows["date"]), settings)
            _add_history(output, segment, history, terms)
            _add_latest_ratings(output, segment, history)
            for splits, part in history.segments().items():
                _add_history(output, f"{segment};{splits}", part, terms)


def _add_history(output: StageOutput, segment: str, history: RatingHistory, terms: Terms) -> None:
    spells = {name: getattr(history, name) for name in ("issuer", "day", "at_risk")}
    if history.known_day is not None:
        late = np.flatnonzero(history.known_day > history.day)
        known = {"spell": late, "known_day": history.known_day[late]}
        output.add("late_spells", known, segment=segment)
    output.add("spells", spells | {"state": history.stated})
    extent: dict[str, object] = {
        "spells": [len(history.day)],
        "start": history.start,
        "end": history.end,
    }
    if history.balances:
        output.add("balances", history.balances._asdict())
        extent["balances"] = len(history.balances.day)
    output.add("spell_ranges", extent, segment=segment)
    add_scale(output, segment, history.scale)
    issuers = len(history.issuer_ids)
    message = f"{issuers:,} {terms.member}s, observed from {history.start} to {history.end}."
    output.note(segment, "issuers", "info", message, issuers)


def _add_latest_ratings(output: StageOutput, segment: str, history: RatingHistory) -> None:
    last = np.diff(history.issuer, append=-1) != 0
    states = pd.array((*history.scale.states, WITHDRAWN), dtype="str")
    latest = {
        "issuer_id": history.issuer_ids,
        "rating": states.take(history.state[last]),
        "since": history.day[last].astype("datetime64[D]"),
    }
    output.add(
        "latest_ratings", latest, segment=segment, observed_through=pd.Timestamp(history.end)
    )


def _note_cleaning(
    output: StageOutput,
    segment: str,
    counts: CleaningCounts,
    settings: RatingSettings,
    terms: Terms,
) -> None:
    message = f"{counts.rows:,} records, of which {counts.panel_rows:,} are rows of a panel."
    output.note(segment, "records", "info", message, counts.rows)
    for rule, meaning in _RULES.items():
        rows = getattr(counts, rule)
        meant = meaning.replace("issuer", terms.member)
        message = f'{meant}: {rows:,} (ratings.{rule} = "{getattr(settings, rule)}").'
        output.note(segment, f"rule.{rule}", "info" if rows else "ok", message, rows)
    rows = counts.below_lowest_grade
    message = f"Ratings of CC or C that joined the lowest grade: {rows:,} (ratings.scale)."
    output.note(segment, "rule.below_lowest_grade", "info" if rows else "ok", message, rows)

    share, day = counts.widest_gap
    if share > _SUSPICIOUS_GAP and settings.panel_gaps == "withdrawal":
        message = (
            f"{share:.0%} of the rated {terms.member}s have no row on {to_date(day)}, so they "
            "count as withdrawn. Check whether that period is incomplete or the date is a stray "
            'one. If a missing row means no change, set ratings.panel_gaps = "unchanged".'
        )
        output.note(segment, "incomplete_period", "warning", message, share)


STAGE = Stage(
    "histories",
    _run,
    needs=("ratings",),
    skip_reason=NO_HISTORY,
    settings=("ratings",),
    dated=lambda settings: settings.ratings.observed_through == "as-of",
)
