"""From macro series as they are published to the forms in which they might drive the cycle."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from migratrix.dynamics.monthly import by_month, continued

_TRENDING = 0.8  # the correlation with time
_PERSISTENT = 0.5  # the correlation with a year before
_JUMP = 2.0  # times the largest rise observed

# The way in which a rise should move downgrades; the first match counts. Interest rates, inflation
# and exchange rates rise in some downturns and fall in others, so they have None.
_SIGNS = (
    (r"unemploy|jobless|unrate|spread|volatil|\bvix|insolven|bankrupt|delinq|stress", 1),
    (
        r"inflat|\b(cpi|hicp|ppi)|consumer price|deflator|yield|treasury|interest|exchange|\bfx\b"
        r"|(mortgage|prime|bank|policy|funds|swap|bill) rate|[il]ibor|euribor|sofr|sonia|\boil\b",
        None,
    ),
    (r"gdp|\bgnp|growth|income|production|output|employment|payroll|sales|profit|confidence", -1),
    (r"stock|equit|share price|dow jones|s&p|ftse|hous(?!ehold)|\bhpi|real estate|propert", -1),
)
_CORPORATE = r"\b(bbb|baa|corporate)\b.*(yield|rate)"
_GOVERNMENT = r"\b10.?(y|year)\b.*(treasury|government|gilt)|(treasury|government|gilt).*\b10.?y"


class Form(StrEnum):
    VALUE = "as published"
    MEAN = "mean over a year"
    CHANGE = "change over a year"
    GROWTH = "log change over a year"


@dataclass(frozen=True)
class Driver:
    """``sign`` is that which its slope must have, or 0 where the series' name does not tell."""

    series: str
    form: Form
    sign: int

    def values(self, monthly: pd.DataFrame) -> pd.Series:
        column = monthly[self.series]
        if self.form is Form.VALUE:
            return column
        if self.form is Form.MEAN:
            return column.rolling(12).mean()
        return (np.log(column.clip(lower=1e-300)) if self.form is Form.GROWTH else column).diff(12)


def monthly_series(observed: pd.DataFrame, path: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for every month, by its number, and a credit spread where two yields give one."""
    ahead = {} if path is None else dict(path.dropna(axis=1, how="all").items())
    frame = pd.DataFrame(
        {
            name: continued(column, ahead[name]) if name in ahead else by_month(column)
            for name, column in observed.dropna(axis=1, how="all").items()
        }
    )
    frame = frame.reindex(range(frame.index.min(), frame.index.max() + 1))
    corporate, government = (
        [name for name in frame if re.search(words, _spelt(name)) and "spread" not in _spelt(name)]
        for words in (_CORPORATE, _GOVERNMENT)
    )
    if corporate and government:
        name = f"Spread of {corporate[0]} over {government[0]}"
        frame[name] = frame[corporate[0]] - frame[government[0]]
    return frame


def candidates(
    observed: pd.DataFrame, paths: Mapping[str, pd.DataFrame], pinned: Sequence[str] = ()
) -> tuple[list[Driver], dict[str, str]]:
    """From frames of ``monthly_series``: the forms worth trying, and why other series are not."""
    drivers, reasons = [], {}
    signs = {name: _sign(name) for name in pinned or observed.columns}
    signed = any(sign is not None for sign in signs.values())
    for name, sign in signs.items():
        column = observed[name].dropna()
        forms = _forms(name, column) if column.nunique() > 2 else ()
        if not forms:
            reasons[name] = "It hardly changes."
        elif pinned:
            drivers += [Driver(name, form, sign or 0) for form in forms]
        elif sign is None and signed:
            reasons[name] = "It rises in some downturns and falls in others."
        elif fault := _fault_of_paths(column, forms, paths):
            reasons[name] = fault
        else:
            drivers += [Driver(name, form, sign or 0) for form in forms]
    return drivers, reasons


def _spelt(name: str) -> str:
    return name.lower().replace("_", " ")


def _sign(name: str) -> int | None:
    return next((sign for words, sign in _SIGNS if re.search(words, _spelt(name))), 0)


def _forms(name: str, column: pd.Series) -> tuple[Form, ...]:
    """A trending level would fit any drift in the counts, so only its changes are tried."""
    trending = abs(np.corrcoef(column.index, column)[0, 1]) > _TRENDING
    priced = _sign(name) == -1 and re.search(r"\b(index|level|prices?)\b", _spelt(name))
    if trending or priced:
        return (Form.GROWTH if column.min() > 0 else Form.CHANGE,)
    with np.errstate(invalid="ignore"):
        persistent = len(column) > 24 and column.autocorr(12) > _PERSISTENT
    return (Form.VALUE, Form.MEAN, *([Form.CHANGE] if persistent else []))


def _fault_of_paths(
    column: pd.Series, forms: Sequence[Form], paths: Mapping[str, pd.DataFrame]
) -> str | None:
    last = column.index[-1]
    for scenario, monthly in paths.items():
        ahead = monthly[column.name].loc[last + 1 :].dropna()
        if not len(ahead):
            return f'The path "{scenario}" lacks it.'
        if forms == (Form.GROWTH,) and ahead.index[0] == last + 1:
            rises = np.log(column).diff(12).abs()
            if ahead.iloc[0] > column.iloc[-1] * np.exp(_JUMP * rises.max()):
                return f'The path "{scenario}" starts far above its last value, as if rebased.'
    return None
