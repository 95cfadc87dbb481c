"""How old the inputs are on a date, so that old ones are never taken for today's."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from schemas.tables.quality import Status
from tasks.selection.shelf import Days
from tasks.stage import Diagnostic

_PRICED = {"quotes": "CDS curves", "bonds": "bonds"}


def of_ratings(as_of: date, newest: date, max_age_days: int) -> list[Diagnostic]:
    age = (as_of - newest).days
    message = f"The newest rating is {_dated(newest, as_of)}."
    if age > max_age_days:
        message += " Add newer ones to inbox/ratings, or raise inbox.max_rating_age_days."
    return [Diagnostic("", "ratings.age_days", _status(age, max_age_days), message, age)]


def of_rates(as_of: date, newest: Mapping[str, date], max_age_days: int) -> list[Diagnostic]:
    notes = []
    for currency, when in sorted(newest.items()):
        age = (as_of - when).days
        curve = f"{currency} discount curve".strip()
        message = f"The newest {curve} is {_dated(when, as_of)}."
        status = _status(age, max_age_days)
        message += " Add a newer one to inbox/rates." * (status == "warning")
        notes.append(Diagnostic(currency, "rates.age_days", status, message, age))
    return notes


def none_recent(kind: str, as_of: date, newest: date, max_age_days: int) -> list[Diagnostic]:
    message = (
        f"No {_PRICED[kind]} are fitted: the newest quote is {_dated(newest, as_of)}, and "
        f"cds.max_quote_age_days is {max_age_days}. Add newer ones to inbox/{kind}, or raise that."
    )
    return [Diagnostic("", f"{kind}.age_days", "warning", message, (as_of - newest).days)]


def of_prices(
    kind: str, as_of: date, names: pd.Index, last_seen: Days, max_age_days: int
) -> list[Diagnostic]:
    """``last_seen`` is the newest date of each curve or bond that was quoted lately."""
    ages = (np.datetime64(as_of) - last_seen).astype(int)
    newest, age = last_seen.max().item(), int(ages.min())
    if age > max_age_days:
        return none_recent(kind, as_of, newest, max_age_days)
    what = _PRICED[kind]
    message = f"The newest quote for {what} is {_dated(newest, as_of)}."
    # Friday's quotes are the newest there can be until Monday.
    weekend = max(as_of.weekday() - 4, 0)
    message += f" Add the day's file to inbox/{kind}." * (age > weekend)
    notes = [Diagnostic("", f"{kind}.age_days", _status(age, weekend), message, age)]
    carried = ages[(ages > age) & (ages <= max_age_days)]
    if len(carried):
        message = (
            f"{len(carried):,} {what} have no quote on {newest}, and are fitted to their last "
            f"quotes, up to {_days(carried.max())} old."
        )
        notes.append(Diagnostic("", f"{kind}.carried_forward", "info", message, len(carried)))
    if (too_old := ages > max_age_days).any():
        dropped = pd.Series(ages[too_old], names[too_old])
        message = (
            f"{len(dropped):,} {what} are left out, because their last quotes are more than "
            f"{_days(max_age_days)} old, such as {dropped.index[0]} ({_days(dropped.iloc[0])}). "
            "Add newer quotes, or raise cds.max_quote_age_days."
        )
        notes.append(Diagnostic("", f"{kind}.too_old", "warning", message, len(dropped)))
        notes += [
            Diagnostic(name, f"{kind}.too_old", "info", f"Last quoted {_days(days)} ago.", days)
            for name, days in dropped.items()
        ]
    return notes


def _status(age_days: int, tolerated_days: int) -> Status:
    return "warning" if age_days > tolerated_days else "info" if age_days else "ok"


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count:,} days"


def _dated(when: date, as_of: date) -> str:
    return "of this date" if when == as_of else f"of {when}, {_days((as_of - when).days)} old"
