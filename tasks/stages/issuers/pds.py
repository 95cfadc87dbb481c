"""Stage ``issuers``: each issuer's chances, where the backtest shows that they beat its grade's."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest.long_run import LongRunModel
from migratrix.issuers.model import COHORTS_A_YEAR, figures, fit_logits, log_losses
from migratrix.issuers.standing import MOVES, Standings, Tally
from migratrix.ratings.calendar import day_number
from schemas.settings.ratings import RatingSettings
from schemas.tables.issuers import OUTCOMES
from schemas.terms import Terms, terms_of
from tasks import memory
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.backtest.handover import (
    MODEL_FRAME,
    PAST_FRAME,
    read_past_models,
    read_recommended,
)
from tasks.stages.issuers.reasons import reasons
from tasks.stages.ratings.histories import (
    HISTORY_FRAMES,
    NO_HISTORY,
    hazard_window,
    read_histories,
    read_notched,
)
from tasks.store.frames import only

_LATEST = "histories.latest_ratings"
_FIGURES = ("upgrade_probability", "downgrade_probability", "pd_1y", "pd_3y", "pd_5y")
_SCORES = ["cohort_date", "outcome", "issuers", "log_loss", "recommended_log_loss"]
_FEWEST_COHORTS = 3
_MOST_ISSUERS_FITTED = 30_000  # many times what some forty coefficients need


def _run(inputs: StageInputs, output: StageOutput) -> None:
    models, past = read_recommended(inputs), read_past_models(inputs)
    scales = {segment: history.scale for segment, history in read_histories(inputs).items()}
    notched, settings, latest = read_notched(inputs), inputs.settings.ratings, inputs[_LATEST]
    for segment in list(notched):
        standings = Standings(notched.pop(segment), scales[segment])
        with output.attempt(segment, "issuer_pds"):
            fits, today = _Fits(standings, settings), standings.at_the_end()
            del standings  # the whole history, whose room the issuers' rows will need
            scores = pd.DataFrame(_scores(fits, past.get(segment, {})), columns=_SCORES)
            output.add("issuer_scores", scores, segment=segment)
            logits = np.zeros((len(today.grades), len(_FIGURES)))
            if _note_gain(output, segment, scores):
                logits = fits.on(today.history.end)
            ids = only(latest, (latest["segment"] == segment).to_numpy())["issuer_id"]
            memory.release()
            terms = terms_of(today.scale, settings.cohort_months / 12)
            rows = _rows(today, ids, logits, models.get(segment), terms)
            output.add("issuer_pds", rows, segment=segment)


class _Fits:
    """The logits of any day, from the outcomes that were known on it."""

    def __init__(self, standings: Standings, settings: RatingSettings) -> None:
        self.sample, self._settings = _sampled(standings), settings
        self._tally = self._quarters(self.sample)

    def on(self, day: date) -> Floats:
        history, tally = self.sample.history, self._tally
        if history.known_day is not None and day < history.end:  # some records came late
            tally = self._quarters(Standings(history.known_on(day), self.sample.scale))
        return fit_logits(self.sample, tally, day_number(day))

    def _quarters(self, standings: Standings) -> Tally:
        window = hazard_window(standings.history, self._settings)
        days = window.cohort_days("year-end", 12 // COHORTS_A_YEAR)
        tally = standings.tally(days)
        opening = np.column_stack([days, tally.known[:, :-1]])
        for opens, closes in window.excluded:
            tally.known[(opening < closes) & (tally.known > opens)] = np.iinfo(np.int64).max
        return tally


def _sampled(standings: Standings) -> Standings:
    history = standings.history
    if (issuers := len(history.issuer_ids)) <= _MOST_ISSUERS_FITTED:
        return standings
    chosen = np.zeros(issuers, dtype=np.bool_)
    chosen[np.random.default_rng(0).choice(issuers, _MOST_ISSUERS_FITTED, replace=False)] = True
    return Standings(history.of_spells(chosen[history.issuer]), standings.scale)


def _scores(fits: _Fits, past: Mapping[date, LongRunModel]) -> Iterator[tuple[object, ...]]:
    grades = fits.sample.grades
    for day, model in past.items():
        tally = fits.sample.tally(np.array([day_number(day)]))
        for counts in (tally.next_year[0], tally.at_risk[0].T, tally.defaults[0].T):
            counts[~model.covered[grades]] = 0
        if not tally.next_year.any():
            continue
        usual = _of_grades(model)
        own = figures(fits.on(day), grades, tally.at_risk[0, 0], usual)
        ours, theirs = (log_losses(each, tally, 0) for each in (own, usual[grades]))
        for outcome, (issuers, loss), (_, usual_loss) in zip(OUTCOMES, ours, theirs, strict=True):
            if issuers:
                yield day, outcome, issuers, loss, usual_loss


def _of_grades(model: LongRunModel) -> Floats:
    moves = model.matrices([1.0])[0].values[:-1, :-1]
    up, down = np.tril(moves, -1).sum(axis=1), np.triu(moves, 1).sum(axis=1)
    return np.column_stack([up, down, *model.pds(np.array([1.0, 3.0, 5.0]))])


def _note_gain(output: StageOutput, segment: str, scores: pd.DataFrame) -> bool:
    """Whether the gain is over twice its standard error, which is taken between the years."""
    same = "Issuers get their grade's figures."
    scored = scores[scores["outcome"] == OUTCOMES[0]]
    years = scored.groupby(lambda row: scored.at[row, "cohort_date"].year).sum(numeric_only=True)
    if len(years) < _FEWEST_COHORTS:
        message = f"{same} It takes {_FEWEST_COHORTS} backtested years to show that they differ."
        output.note(segment, "issuer_pds.gain", "info", message)
        return False
    saved, issuers = years["recommended_log_loss"] - years["log_loss"], years["issuers"]
    gain = saved.sum() / issuers.sum()
    error = (saved - gain * issuers).std() * np.sqrt(len(years)) / issuers.sum()
    gains = bool(gain > 2 * error)
    found = (
        f"Over {len(years)} years of backtest, an issuer's notch and last move saved "
        f"{1000 * gain:z.1f} ± {1000 * error:.1f} nats of log loss per 1,000 issuers"
    )
    message = f"{found}." if gains else f"{same} {found}, which is no gain."
    output.note(segment, "issuer_pds.gain", "ok" if gains else "info", message, 1000 * gain)
    return gains


def _rows(
    today: Standings, ids: pd.Series, logits: Floats, model: LongRunModel | None, terms: Terms
) -> dict[str, object]:
    history, grades = today.history, today.grades
    spells, standing = today.on(day_number(history.end))
    chances = np.full(logits.shape, np.nan)
    if model:
        issuers = np.bincount(standing, minlength=len(grades)).astype(float)
        chances = figures(logits, grades, issuers, _of_grades(model)).clip(0, 1)
        chances[~model.covered[grades]] = np.nan
    names = {
        "reason": reasons(today, spells, terms, moved=standing % MOVES > 0),
        "issuer_id": ids.array.take(history.issuer_ids.to_numpy()),
        "rating": pd.array(today.scale.grades, dtype="str").take(grades).take(standing),
    }
    # Arrow's own arrays are not copied when they are added.
    columns = (pd.array(each, dtype="float64[pyarrow]").take(standing) for each in chances.T)
    return {**names, **dict(zip(_FIGURES, columns, strict=True))}


STAGE = Stage(
    "issuers",
    _run,
    needs=("histories.spells",),
    skip_reason=NO_HISTORY,
    uses=(*HISTORY_FRAMES[1:], _LATEST, MODEL_FRAME, PAST_FRAME),
    settings=("ratings",),
)
