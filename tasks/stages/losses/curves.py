"""The PD curves that a segment's losses rest on."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.losses import PdCurves
from migratrix.matrices import ROUNDING
from migratrix.scales import AGENCY_NOTCHES, DEFAULT
from schemas.errors import InputError
from schemas.settings.scenarios import BASE, WEIGHTED

_POINT_IN_TIME, _LONG_RUN = "point_in_time", "recommended"


@dataclass(frozen=True)
class SegmentCurves:
    method: str
    weights: dict[str, float]  # by scenario, in the order of each curve's rows
    by_grade: dict[str, PdCurves]

    def grade_of(self, rating: str) -> str:
        """The grade that holds a rating, such as BBB for BBB+; empty where there is none."""
        options = [rating]
        if rating in AGENCY_NOTCHES and set(self.by_grade) <= set(AGENCY_NOTCHES):
            letter = rating.rstrip("+-")
            # On a scale of notches, a notch that is missing has no PD: it is not its letter.
            if letter[0] == "C" or not any(grade[-1] in "+-" for grade in self.by_grade):
                options += [letter, *["CC", "CCC-", "CCC"] * (rating in ("CC", "C"))]
        return next((name for name in options if name in self.by_grade or name == DEFAULT), "")

    def to_frame(self) -> pd.DataFrame:
        """As in loss_pds."""
        return pd.concat(
            pd.DataFrame(
                {
                    "scenario": np.repeat(list(self.weights), len(curves.horizons)),
                    "weight": np.repeat(list(self.weights.values()), len(curves.horizons)),
                    "horizon_years": np.tile(curves.horizons, len(self.weights)),
                    "cumulative_pd": curves.cumulative.ravel(),
                    "rating": grade,
                    "method": self.method,
                }
            )
            for grade, curves in self.by_grade.items()
        )

    @classmethod
    def from_frame(cls, rows: pd.DataFrame) -> "SegmentCurves":
        weights = rows.groupby("scenario", sort=False)["weight"].first().to_dict()
        by_grade = {}
        for grade, cells in rows.groupby("rating", sort=False):
            table = cells.pivot(index="scenario", columns="horizon_years", values="cumulative_pd")
            table = table.reindex(list(weights)).dropna(axis="columns")
            by_grade[grade] = PdCurves(table.columns.to_numpy(), table.to_numpy())
        return cls(rows["method"].iloc[0], weights, by_grade)


class PublishedCurves:
    """Every published curve, from which each segment's are taken as they are needed."""

    def __init__(
        self, curves: pd.DataFrame, weights: pd.DataFrame, exits: pd.DataFrame, method: str | None
    ) -> None:
        self._curves = curves[(curves["variant"] == BASE) & (curves["scenario"] != WEIGHTED)]
        self._weights, self._exits = weights, exits[exits["variant"] == BASE]
        published = self._curves[["segment", "method"]].drop_duplicates()
        if method and len(published) and method not in set(published["method"]):
            raise InputError(
                f'losses.pd_method: these inputs give no PDs by "{method}". Choose one of '
                f"{', '.join(published['method'].unique())}."
            )
        self.grades: set[str] = set(self._curves["rating"].unique())
        self.methods: dict[str, str] = {}  # by segment
        for name in [method] if method else [_LONG_RUN, _POINT_IN_TIME]:
            self.methods |= dict.fromkeys(published["segment"][published["method"] == name], name)

    def today(self, segment: str) -> SegmentCurves:
        """With prepayment censored, as pd_curves has it."""
        curves = self._of(segment, self.methods[segment])
        # A grade that can never default shows a lack of data, not a lack of risk.
        usable = {name: c for name, c in curves.by_grade.items() if c.cumulative.max() > ROUNDING}
        return replace(curves, by_grade=usable)

    def at_origination(self, segment: str) -> SegmentCurves:
        """Without the cycle."""
        method = self.methods[segment]
        return self._of(segment, _LONG_RUN if method == _POINT_IN_TIME else method)

    def with_prepayment(self, segment: str, curves: SegmentCurves) -> SegmentCurves:
        """Each period's defaults, less the share that prepayment forestalls in exit_curves."""
        exits = self._exits[self._exits["segment"] == segment]
        counted = next(
            (m for m in (curves.method, "cohort", "hazard") if (exits["method"] == m).any()), ""
        )
        if not counted:
            return curves
        rows = exits[exits["method"] == counted].assign(scenario=BASE, weight=1.0)
        competing, censored = SegmentCurves.from_frame(rows), self._of(segment, counted)
        by_grade = dict(curves.by_grade)
        for grade in by_grade.keys() & competing.by_grade.keys() & censored.by_grade.keys():
            horizons = by_grade[grade].horizons
            kept, whole = (_marginal(c.by_grade[grade].at(horizons)) for c in (competing, censored))
            share = np.divide(kept, whole, out=np.ones_like(kept), where=whole > 0)
            thinned = _marginal(by_grade[grade].cumulative) * share.clip(max=1)
            exact = curves.method == counted
            by_grade[grade] = PdCurves(horizons, (kept if exact else thinned).cumsum(1).clip(max=1))
        return SegmentCurves(curves.method, curves.weights, by_grade)

    def _of(self, segment: str, method: str) -> SegmentCurves:
        curves = self._curves
        rows = curves[(curves["segment"] == segment) & (curves["method"] == method)]
        given = self._weights[(self._weights["segment"] == segment) & (self._weights["weight"] > 0)]
        weights = {BASE: 1.0}
        if method == _POINT_IN_TIME and len(given):
            weights = (given.set_index("scenario")["weight"] / given["weight"].sum()).to_dict()
        return SegmentCurves.from_frame(rows.assign(weight=rows["scenario"].map(weights).fillna(0)))


def _marginal(cumulative: Floats) -> Floats:
    return np.diff(cumulative, prepend=0).clip(min=0)
