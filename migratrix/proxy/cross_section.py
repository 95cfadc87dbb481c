"""One day's quotes as a row of log spreads for each curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from migratrix.arrays import Bools, Floats, Ints
from migratrix.errors import ModelError
from migratrix.scales import RatingScale

UNRATED = -1


class Cell(NamedTuple):
    """All that a proxy knows of a name."""

    grade: int
    sector: str
    region: str


@dataclass(frozen=True, eq=False)
class CrossSection:
    names: pd.DataFrame  # curve_id, entity, sector, region, and grade: its place on the scale
    tenors: Floats
    logs: Floats  # (curves, tenors), of basis points; NaN where not quoted
    scale: RatingScale

    @classmethod
    def from_frame(cls, quotes: pd.DataFrame, scale: RatingScale) -> Self:
        if lacking := {"entity", "rating", "tenor_years", "spread_bp"} - set(quotes.columns):
            raise ModelError(f"The quotes lack the column {', '.join(sorted(lacking))}.")
        numbers = quotes[["tenor_years", "spread_bp"]].to_numpy(float)
        if not (np.isfinite(numbers) & (numbers > 0)).all():
            raise ModelError("Every tenor and spread must be a number above zero.")
        given = {"curve_id": quotes["entity"], "sector": "", "region": "", **dict(quotes.items())}
        labels = pd.DataFrame(given)[["curve_id", "entity", "rating", "sector", "region"]]
        labels = labels.astype("str").fillna("")
        curve, _ = pd.factorize(labels["curve_id"], sort=True)
        tenors, tenor = np.unique(numbers[:, 0], return_inverse=True)
        names = labels.iloc[np.unique(curve, return_index=True)[1]].reset_index(drop=True)
        logs = np.full((len(names), len(tenors)), np.nan)
        logs[curve, tenor] = np.log(numbers[:, 1])
        if np.isfinite(logs).sum() < len(quotes):
            raise ModelError("A curve is quoted twice at one tenor. Tell them apart by curve_id.")
        places = {symbol: grade_place(symbol, scale) for symbol in names["rating"].unique()}
        names["grade"] = names.pop("rating").map(places).astype(int)
        return cls(names, tenors, logs, scale)

    @cached_property
    def grades(self) -> Ints:
        return np.asarray(self.names["grade"])

    @cached_property
    def quoted(self) -> Bools:
        return np.isfinite(self.logs)

    @cached_property
    def weights(self) -> Floats:
        """An entity counts once, however many curves it has."""
        entities = pd.factorize(self.names["entity"])[0]
        return np.asarray(1 / np.bincount(entities)[entities])

    @cached_property
    def cells(self) -> tuple[list[Cell], Ints]:
        """The distinct cells, and which of them each curve is in."""
        places: dict[Cell, int] = {}
        labels = (self.names[field].tolist() for field in Cell._fields)
        cell_of = [places.setdefault(cell, len(places)) for cell in map(Cell, *labels)]
        return list(places), np.array(cell_of, np.int64)

    def where(self, curves: Bools) -> "CrossSection":
        names = self.names[curves].reset_index(drop=True)
        return CrossSection(names, self.tenors, self.logs[curves], self.scale)

    def at(self, tenors: Bools) -> "CrossSection":
        """Only those tenors, and the curves that quote one of them."""
        part = CrossSection(self.names, self.tenors[tenors], self.logs[:, tenors], self.scale)
        return part.where(part.quoted.sum(axis=1) > 0)

    def fittable(self, min_names: int) -> "CrossSection":
        """The rated curves, at the tenors that enough of them quote."""
        rated = self.where(self.grades != UNRATED)
        part = rated.at(rated.weights @ rated.quoted > min_names - 1e-9)
        if len(np.unique(part.grades)) < 2:
            raise ModelError(
                f"Proxy curves need two ratings, and a tenor quoted by {min_names} rated names."
            )
        return part

    @cached_property
    def levels(self) -> Floats:
        """Log spreads at the most quoted tenor; else from the nearest, by the median slope."""
        anchor = np.lexsort((np.abs(self.tenors - 5), -self.quoted.sum(axis=0)))[0]
        levels = self.logs[:, anchor].copy()
        for tenor in np.argsort(np.abs(np.log(self.tenors / self.tenors[anchor])), kind="stable"):
            slopes = self.logs[:, anchor] - self.logs[:, tenor]
            slopes = slopes[np.isfinite(slopes)]
            implied = self.logs[:, tenor] + (np.median(slopes) if len(slopes) else 0)
            levels = np.where(np.isnan(levels), implied, levels)
        return levels


def medians_by_grade(values: Floats, grades: Ints) -> tuple[Ints, Floats, Ints]:
    """The grades that occur, the median of each one's values, and their number."""
    order, counts = np.argsort(values), np.bincount(grades)
    # Two quick sorts take a fraction of the time of one lexsort.
    ordered = values[order[np.argsort(grades[order].astype(np.int16), kind="stable")]]
    present = np.flatnonzero(counts)
    counts = counts[present]
    firsts = counts.cumsum() - counts
    low, high = ordered[firsts + (counts - 1) // 2], ordered[firsts + counts // 2]
    return present, (low + high) / 2, counts


def grade_place(symbol: str, scale: RatingScale) -> int:
    """0 for the best grade; UNRATED for no rating, default or withdrawal."""
    grade = scale.grade_of(symbol) if symbol else ""
    return scale.grades.index(grade) if grade in scale.grades else UNRATED
