"""Stage ``histories``: clean each agency's records, for every stage that needs a history."""

from functools import partial

import numpy as np
import pandas as pd

from migratrix.ratings import RatingHistory
from migratrix.ratings.calendar import day_numbers, to_date
from migratrix.ratings.cleaning import CleaningCounts
from migratrix.ratings.frames import labels, numbered
from migratrix.scales import DEFAULT, PREPAID, WITHDRAWN
from schemas.long_columns import long_constants
from schemas.settings.ratings import RatingSettings
from schemas.terms import Terms, terms_of
from tasks import memory
from tasks.migration_rows import add_scale
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.ratings.histories import NO_HISTORY, add_spells, finest_scale
from tasks.stages.ratings.observation_end import observation_end
from tasks.stages.ratings.steps import note_step

_RULES = {
    "same_day": "Records that lost to a different rating of the same issuer and day",
    "panel_gaps": "Times that a rated issuer had no row on a panel's next date",
    "rated_after_default": "Times that an issuer was rated again after a default",
    "rated_after_withdrawal": "Times that an issuer was rated again after a withdrawal",
    "default_after_withdrawal": "Defaults of issuers whose rating had been withdrawn",
}
_SUSPICIOUS_GAP = 0.5


def _run(inputs: StageInputs, output: StageOutput) -> None:
    ratings, ids = _coded(inputs["ratings"])
    agencies = ratings.pop("agency")
    for agency in (names := agencies.cat.categories):
        segment, rows = (
            f"agency={agency}",
            ratings[agencies == agency] if len(names) > 1 else ratings,
        )
        memory.release()
        with output.attempt(segment, "history"):
            _clean(inputs, output, segment, rows, ids)


def _coded(ratings: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index]:
    """With each text looked at once, and the issuers' ids apart from their numbers."""
    issuers, ids = numbered(ratings["issuer_id"], as_text=True)
    columns = dict(ratings.drop(columns="source_file").items()) | {"issuer_id": issuers}
    texts = ["agency", "rating", "panel", "splits"]
    constant = long_constants(ratings[texts])
    for name in texts:
        codes, names = labels(ratings[name].iloc[: 1 if name in constant else None])
        columns[name] = pd.Categorical.from_codes(np.broadcast_to(codes, len(ratings)), names)
    return pd.DataFrame(columns, copy=False), ids


def _clean(
    inputs: StageInputs, output: StageOutput, segment: str, rows: pd.DataFrame, ids: pd.Index
) -> None:
    settings, end = inputs.settings.ratings, None
    if settings.observed_through == "as-of":
        end = observation_end(output, segment, rows, inputs.as_of)
    scale = settings.rating_scale(own_scale=bool(rows["own_scale"].any()))
    cleaned = partial(
        RatingHistory.from_frame,
        rows,
        panel="panel",
        rules=settings.cleaning_rules(),
        symbols={DEFAULT: DEFAULT, WITHDRAWN: WITHDRAWN},  # ingest has renamed own grades
        observed_through=end,
    )
    history = cleaned(
        scale=scale, segment_by="splits" if settings.segment_by else None, balances=True
    )
    terms = terms_of(scale, settings.cohort_months / 12)
    _note_cleaning(output, segment, history.cleaning, settings, terms)
    note_step(output, segment, history, day_numbers(rows["date"]), settings)
    dated = rows.loc[rows["known_at"].notna(), ["date", "known_at"]]
    late = int((dated["known_at"].dt.year > dated["date"].dt.year).sum())
    memory.release()
    _add_history(output, segment, history, terms, late)
    _add_latest_ratings(output, segment, history, ids)
    for splits, part in history.segments().items():
        _add_history(output, f"{segment};{splits}", part, terms)
    del history
    # Otherwise the spells by notch are the same ones.
    if settings.segment_by or set(rows["rating"].unique()) - {*scale.states, WITHDRAWN, PREPAID}:
        add_spells(output, segment, cleaned(scale=finest_scale(scale)), by_notch=True)


def _add_history(
    output: StageOutput, segment: str, history: RatingHistory, terms: Terms, late_records: int = 0
) -> None:
    add_spells(output, segment, history, late_records=late_records)
    add_scale(output, segment, history.scale)
    issuers = len(history.issuer_ids)
    message = f"{issuers:,} {terms.member}s, observed from {history.start} to {history.end}."
    output.note(segment, "issuers", "info", message, issuers)


def _add_latest_ratings(
    output: StageOutput, segment: str, history: RatingHistory, ids: pd.Index
) -> None:
    last = np.append(history.issuer[1:] != history.issuer[:-1], True)
    states = pd.array((*history.scale.states, WITHDRAWN), dtype="str")
    latest = {
        "issuer_id": ids.array.take(history.issuer_ids.to_numpy()),
        "rating": states.take(history.state[last]),
        "since": history.day[last].astype("datetime64[D]"),
    }
    output.add("latest_ratings", latest, segment=segment, observed_through=history.end)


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
