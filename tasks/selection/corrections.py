"""A file may hold several versions of one value, each with the day on which it became known."""

import pandas as pd

from schemas.inputs import INPUTS

_RATE_KEY = ["date", "currency", "tenor_years"]


def corrected(kind: str, known: pd.DataFrame) -> pd.DataFrame:
    """Of the rows known on some date, each file's latest version of each value."""
    key = _RATE_KEY if kind == "rates" else INPUTS[kind].key_names
    if not key or "known_at" not in known or known["known_at"].isna().all():
        return known
    ordered = known.sort_values("known_at", kind="stable", na_position="first")
    return ordered.drop_duplicates([*key, "source_file"], keep="last").sort_index()
