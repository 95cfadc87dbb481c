"""Each exposure's segment and grade, from its own row or its issuer's history."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from migratrix.ratings import RatingHistory
from migratrix.scales import DEFAULT, WITHDRAWN
from tasks.stages.losses.curves import SegmentCurves

Curves = Callable[[str], SegmentCurves]


class Issuers:
    """The ratings that the histories hold. Their issuers are in the order of ``latest``."""

    def __init__(self, latest: pd.DataFrame, histories: Mapping[str, RatingHistory]) -> None:
        self._ids = {name: pd.Index(ids) for name, ids in latest.groupby("segment")["issuer_id"]}
        self._histories = histories

    def ratings(self, book: pd.DataFrame, on: pd.Series | None = None) -> pd.DataFrame:
        """A column for each history: the rating on those dates, or the newest; else empty."""
        found = pd.DataFrame(index=book.index)
        for segment, ids in self._ids.items():
            history = self._histories[segment]
            issuer, first = ids.get_indexer(book["issuer_id"]), int(history.day.min())
            span = int(history.day.max()) - first + 1
            days = span - 1 if on is None else on.to_numpy("datetime64[D]").astype(int) - first
            wanted = issuer * span + np.clip(days, -1, span - 1)
            spells = history.issuer.astype(np.int64) * span + history.day - first
            spell = np.searchsorted(spells, wanted, "right") - 1
            rated = (spell >= 0) & (history.issuer[spell] == issuer)
            if on is not None:
                rated &= on.notna().to_numpy()
            states = pd.array((*history.scale.states, ""), dtype="str")
            found[segment] = states.take(np.where(rated, history.state[spell], -1))
        return found


def matched(
    book: pd.DataFrame, issuers: Issuers, segments: list[str], curves: Curves, default: str | None
) -> pd.DataFrame:
    """The columns segment, rating, origination_rating and set_aside, for each row of the book."""
    now, then = issuers.ratings(book), issuers.ratings(book, book["origination_date"])
    asked = book["segment"].mask(book["segment"] == "", default or "")
    own = book[["rating", "origination_rating"]].replace(WITHDRAWN, "")
    cases = pd.concat([asked, own, now, then], axis="columns", ignore_index=True)
    codes = cases.groupby(list(cases), sort=False).ngroup().to_numpy()
    answers = []
    for name, rating, first, *held in cases.iloc[np.unique(codes, return_index=True)[1]].to_numpy():
        today, before = (dict(zip(now, part, strict=True)) for part in np.split(np.array(held), 2))
        answers.append(_match(name, rating, first, today, before, segments, curves))
    columns = ["segment", "rating", "origination_rating", "set_aside"]
    return pd.DataFrame(answers, columns=columns, dtype="str").take(codes).set_axis(book.index)


def _match(
    name: str,
    rating: str,
    first: str,
    now: dict[str, str],
    then: dict[str, str],
    segments: list[str],
    curves: Curves,
) -> tuple[str, str, str, str]:
    """From a row's own segment and ratings, and those in each history now and at origination."""
    rated_by = [segment for segment, held in now.items() if held]
    wholes = [each for each in segments if ";" not in each or each.split(";")[0] not in segments]
    options = _named(name, segments) if name else wholes
    if not name and (theirs := [each for each in options if each in rated_by]):
        options = theirs
    history = options[0].partition(";")[0] if len(options) == 1 else ""
    if history not in rated_by and len({now[each] for each in rated_by}) == 1:
        history = rated_by[0]
    rating, first = rating or now.get(history, ""), first or then.get(history, "")
    if len(options) > 1 and rating:
        options = [each for each in options if curves(each).grade_of(rating)] or options[:1]
    if len(options) == 1 and (grade := curves(options[0]).grade_of(rating)):
        return options[0], grade, curves(options[0]).grade_of(first), ""
    if rating == DEFAULT:  # which needs no PD
        return "", DEFAULT, "", ""
    if len(options) > 1 and (rating or rated_by):
        why = f"{' or '.join(options[:4])} could give its PD: set losses.segment"
    elif not rating:
        why = "no live rating, in its row or in its issuer's history"
    elif options:
        why = f"{options[0]} has no PD for the rating {rating}"
    elif name and segments:
        why = (
            f'no PDs for the segment "{name}": there are {", ".join(segments[:6])}. If the column '
            'means something else, set columns.segment = ""'
        )
    else:
        why = "no PDs: add a rating history or a matrix"
    return "", rating, "", why


def _named(name: str, segments: list[str]) -> list[str]:
    """agency=S&P;sector=Energy also answers to sector=Energy and to Energy."""
    for short in (str, lambda s: s.rpartition(";")[2], lambda s: s.rpartition("=")[2]):
        if found := [each for each in segments if short(each).casefold() == name.casefold()]:
            return found
    return []
