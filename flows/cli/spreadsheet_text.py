"""Keeping users' text from running as a formula when a spreadsheet opens our CSV."""

import pandas as pd

_FORMULA = r"\s*[=+\-@＝＋－＠]|[\t\r]"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?%?"


def inert_text(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with an apostrophe before any text or header that would start a formula.

    Numbers stay as they are, negative ones and those held as text included.
    """
    inert = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            inert.isetitem(position, _guarded(frame.iloc[:, position]))
    return inert.set_axis(list(_guarded(pd.Series(frame.columns))), axis="columns")


def _guarded(values: pd.Series) -> pd.Series:
    text = values.astype("str")
    risky = text.str.match(f"(?:{_FORMULA})") & ~text.str.fullmatch(_NUMBER)
    return text.mask(risky, "'" + text) if risky.any() else values
