"""The ECB's tests of a rating system (validation reporting instructions, February 2019, 2.5)."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc, ndtr

from migratrix.arrays import Floats
from migratrix.errors import ModelError
from migratrix.matrices import TransitionCounts

COLUMNS = [
    *("test", "from_rating", "to_rating", "value", "p_value", "adjusted_p_value"),
    *("std_error", "issuers", "defaults", "tested_pd"),
]
Row = dict[str, str | float]


def validation_tests(
    counts: TransitionCounts,
    pds: ArrayLike | None = None,
    *,
    earlier: TransitionCounts | None = None,
) -> pd.DataFrame:
    """One row for each test of a cohort. ``adjusted_p_value`` is Holm's, over all of them.

    Jeffreys' tests need ``pds``, by grade, with NaN where there is none. The AUC and the
    concentration have a p-value only against the ``earlier`` cohorts.
    """
    return pd.DataFrame(cohort_tests(counts, pds, earlier), columns=COLUMNS)


def cohort_tests(
    counts: TransitionCounts, pds: ArrayLike | None, earlier: TransitionCounts | None
) -> list[Row]:
    """``validation_tests`` as plain rows, which are quicker to join for many cohorts."""
    rows = [] if pds is None else _jeffreys(counts, np.asarray(pds, dtype=np.float64))
    rows += [*_auc(counts, earlier), *_bandwidths(counts), *_stability(counts)]
    rows += _concentration(counts, earlier)
    # With no default, a tiny PD has a small p-value from Jeffreys' prior alone.
    p_values = [1.0 if row.get("defaults") == 0 else row.get("p_value", math.nan) for row in rows]
    return [
        {"from_rating": "", "to_rating": "", "adjusted_p_value": adjusted} | row
        for row, adjusted in zip(rows, holm(np.array(p_values, dtype=np.float64)), strict=True)
    ]


def holm(p_values: Floats) -> Floats:
    """Below a level, any of these is a false alarm with at most that chance. NaN stays NaN."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1.0)


def _jeffreys(counts: TransitionCounts, pds: Floats) -> list[Row]:
    """For each grade, then for all together. A small p-value says that the PD was too low."""
    if pds.shape != (len(counts.scale),) or ((pds < 0) | (pds > 1)).any():
        raise ModelError(f"Give {len(counts.scale)} PDs, one for each grade, as fractions.")
    held = (counts.cohort_sizes > 0) & np.isfinite(pds)
    sizes, defaults, pds = counts.cohort_sizes[held], counts.values[held, -2], pds[held]
    cases = list(zip(np.array(counts.scale.grades)[held], sizes, defaults, pds, strict=True))
    if cases:
        cases.append(("", sizes.sum(), defaults.sum(), sizes @ pds / sizes.sum()))
    return [
        {
            "test": "jeffreys",
            "from_rating": str(grade),
            "value": lost / size,
            "p_value": betainc(lost + 0.5, size - lost + 0.5, pd),
            "issuers": size,
            "defaults": lost,
            "tested_pd": pd,
        }
        for grade, size, lost, pd in cases
    ]


def _area(counts: TransitionCounts | None) -> tuple[float, float]:
    """The AUC and its variance, NaN where there are too few defaulters or survivors."""
    if counts is None:
        return math.nan, math.nan
    bad = counts.values[:, -2]
    good = counts.cohort_sizes - bad
    if not (bad.any() and good.any()):
        return math.nan, math.nan
    of_bad = (good.cumsum() - good / 2) / good.sum()
    of_good = 1 - (bad.cumsum() - bad / 2) / bad.sum()
    area = float(bad @ of_bad / bad.sum())
    if min(bad.sum(), good.sum()) < 2:
        return area, math.nan
    groups = ((bad, of_bad), (good, of_good))
    return area, float(sum(n @ (v - area) ** 2 / (n.sum() * (n.sum() - 1)) for n, v in groups))


def _auc(counts: TransitionCounts, earlier: TransitionCounts | None) -> list[Row]:
    """A small p-value says that the grades separate defaulters less well than they did."""
    (area, variance), (before, _) = _area(counts), _area(earlier)
    error = math.sqrt(variance)
    p_value = ndtr((area - before) / error) if error > 1e-12 else math.nan
    row: Row = {"test": "auc", "value": area, "p_value": p_value, "std_error": error}
    return [] if math.isnan(area) else [row | {"defaults": counts.values[:, -2].sum()}]


def _bandwidths(counts: TransitionCounts) -> list[Row]:
    n = len(counts.scale)
    opening, closing = np.indices((n, n))
    furthest = np.maximum(n - 1 - opening, opening)
    rows: list[Row] = []
    for name, side in {"upper": closing > opening, "lower": closing < opening}.items():
        if (moves := counts.values[:, :n] * side).any():
            width = (moves * abs(closing - opening)).sum() / (moves * furthest).sum()
            rows.append({"test": f"bandwidth_{name}", "value": width})
    return rows


def _stability(counts: TransitionCounts) -> list[Row]:
    """A small p-value says that a move is commoner than the next shorter one."""
    grades, sizes = counts.scale.grades, counts.cohort_sizes
    rows: list[Row] = []
    for opening in np.flatnonzero(sizes):
        shares = (counts.values[opening] / sizes[opening]).tolist()
        for closing in (grade for grade in range(len(grades)) if grade != opening):
            p, q = shares[closing], shares[closing + (1 if closing < opening else -1)]
            if (variance := (p * (1 - p) + q * (1 - q) + 2 * p * q) / sizes[opening]) > 0:
                z = (q - p) / math.sqrt(variance)
                cell: Row = {"from_rating": grades[opening], "to_rating": grades[closing]}
                rows.append(cell | {"test": "stability", "value": z, "p_value": ndtr(z)})
    return rows


def _concentration(counts: TransitionCounts, earlier: TransitionCounts | None) -> list[Row]:
    """Herfindahl's index. A small p-value says that issuers crowd into fewer grades than before."""
    if (n := len(counts.scale)) < 2 or not counts.values.any():
        return []

    def variation(of: TransitionCounts) -> float:
        return math.sqrt(n * ((of.cohort_sizes / of.cohort_sizes.sum() - 1 / n) ** 2).sum())

    now, p_value = variation(counts), math.nan
    if earlier is not None and earlier.values.any() and now > 1e-12:
        rise = math.sqrt(n - 1) * (now - variation(earlier)) / (now * math.sqrt(0.5 + now**2))
        p_value = ndtr(-rise)
    index = 1 + math.log((now**2 + 1) / n) / math.log(n)
    return [{"test": "concentration", "value": index, "p_value": p_value}]
