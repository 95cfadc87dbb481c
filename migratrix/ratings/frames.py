"""What a frame of ratings must hold, and what its optional columns say."""

import numpy as np
import pandas as pd

from migratrix.arrays import Bools, NarrowInts
from migratrix.errors import ModelError
from migratrix.ratings.cleaning import looks_like_a_panel
from migratrix.ratings.records import Records


def require_columns(frame: pd.DataFrame, extra: list[str]) -> None:
    if missing := [name for name in ("issuer_id", "date", "rating", *extra) if name not in frame]:
        raise ModelError(
            f"The history lacks the column {', '.join(missing)}; it has "
            f"{', '.join(map(str, frame.columns))}. Use frame.rename(columns=...)."
        )
    if not len(frame):
        raise ModelError("The history has no rows.")
    if frame["issuer_id"].hasnans:
        raise ModelError("Column issuer_id has rows without an id.")
    for name in frame.columns:
        if str(name).lower() == "agency" and len(agencies := frame[name].dropna().unique()) > 1:
            raise ModelError(
                f"The history mixes agencies ({', '.join(sorted(map(str, agencies)))}), whose "
                f"disagreements would pass for migrations. Make one for each: groupby({name!r})."
            )


def numbered(column: pd.Series, *, as_text: bool = False) -> tuple[NarrowInts, pd.Index]:
    """``pd.factorize`` with a sort. Runs of equal rows count once, and sorted ones need no hash."""
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    values = column.cat.codes.array if categorical else column.array
    opens = np.append(True, pd.Series(values[1:] != values[:-1]).to_numpy(np.bool_, na_value=True))
    heads = column.array[opens]
    if as_text:
        heads = pd.Series(heads).astype("str").fillna("").array
    runs = np.cumsum(opens, dtype=np.int32) - 1
    comparable = heads.dtype == "str" or heads.dtype.kind == "i"
    if comparable and (heads[1:] > heads[:-1]).all():
        return runs, pd.Index(heads)
    codes, distinct = pd.factorize(pd.Series(heads), sort=True)
    return codes.astype(np.int32)[runs], distinct


def labels(column: pd.Series) -> tuple[NarrowInts, tuple[str, ...]]:
    """The codes have room for one name more."""
    codes, names = numbered(column, as_text=True)
    return codes.astype(np.min_scalar_type(-len(names) - 1)), tuple(names)


def panel_rows(frame: pd.DataFrame, records: Records, panel: bool | str | None) -> list[Bools]:
    """The rows of each panel."""
    if isinstance(panel, str):
        codes, names = labels(frame[panel])
        return [codes == code for code, name in enumerate(names) if name]
    is_panel = looks_like_a_panel(records) if panel is None else panel
    return [np.ones(len(frame), dtype=np.bool_)] if is_panel else []
