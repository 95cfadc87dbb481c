"""The typical curve of a rating, sector and region, and the scatter of names around it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from migratrix.arrays import Floats, Ints
from migratrix.errors import ModelError
from migratrix.proxy.cross_section import (
    UNRATED,
    Cell,
    CrossSection,
    grade_place,
    medians_by_grade,
)
from migratrix.proxy.regression import NORMAL_MAD, ShrunkRegression
from migratrix.scales import LETTER, RatingScale

LABELS = ("sector", "region")
Group = tuple[str, str]  # a sector and a region, each empty if unknown
WHOLE_MARKET: Group = ("", "")
_BAND = (0.1, 0.9)
_SMALLEST_STEP = 0.01  # in log spread from one grade to the next, so that no two curves coincide
_POOLED_NAMES = 10  # a grade's dispersion borrows this many names' worth from all grades
_SMALLEST_DISPERSION = 1e-3
_MOST_LABELS = 40  # sectors, and regions: every pair of them has curves


def fit_proxy_curves(
    quotes: pd.DataFrame, *, scale: RatingScale = LETTER, min_names: int = 5
) -> "ProxyCurves":
    """Fit one day's quotes of one currency and seniority.

    ``quotes`` has ``entity``, ``rating``, ``tenor_years`` and ``spread_bp``, and may have
    ``sector``, ``region`` and ``curve_id``. Names without a live rating are left out, and so are
    tenors that fewer than ``min_names`` entities quote. A sector or region needs as many to count.
    """
    return ProxyCurves(CrossSection.from_frame(quotes, scale).fittable(min_names), min_names)


@dataclass(frozen=True)
class Surfaces:
    """Arrays of (groups, grades, tenors), in logs of basis points."""

    centre: Floats
    lower: Floats
    upper: Floats
    dispersion: Floats
    reordering: Floats  # how far the centre was moved to keep the grades in order


class ProxyCurves:
    """Made by ``fit_proxy_curves``. A curve rises strictly as the rating falls, at every tenor."""

    def __init__(self, section: CrossSection, min_names: int) -> None:
        self._section = section
        self._models: dict[tuple[str, ...], tuple[ShrunkRegression, Floats, Floats]] = {}
        self._sectors, self._regions = (_common(section, label, min_names) for label in LABELS)
        self.scale, self.tenors = section.scale, section.tenors.copy()

    def curve(self, rating: str, *, sector: str = "", region: str = "") -> pd.DataFrame:
        """One name's proxy, by tenor. A sector or region with too few quoted names is ignored."""
        place = grade_place(rating, self.scale)
        if place == UNRATED:
            raise ModelError(f"A proxy curve needs a live rating, not {rating!r}.")
        rows = self._frame([self._recognised((sector, region))])
        return rows[rows["rating"] == self.scale.grades[place]].set_index("tenor_years")

    def to_frame(self) -> pd.DataFrame:
        """Every grade, for the whole market and each sector, region and pair that has curves."""
        return self._frame(list(product(["", *self._sectors], ["", *self._regions])))

    def _surfaces(self, groups: Sequence[Group]) -> Surfaces:
        """Each group's, from the model that knows just the labels that the group has."""
        groups, size = list(map(self._recognised, groups)), len(self.scale)
        raw, dispersion, lower, upper = np.zeros((4, len(groups), size, len(self.tenors)))
        patterns = [tuple(compress(LABELS, group)) for group in groups]
        for known in set(patterns):
            rows = [row for row, pattern in enumerate(patterns) if pattern == known]
            model, scatter, (below, above) = self._model(known)
            cells = [Cell(grade, *groups[row]) for row in rows for grade in range(size)]
            raw[rows] = model.predict(cells).reshape(len(rows), size, -1)
            dispersion[rows], lower[rows], upper[rows] = scatter, below * scatter, above * scatter
        by_grade = np.bincount(self._section.grades, self._section.weights, size)
        centre = _in_order(raw, by_grade.astype(np.float64) + 0.01)
        return Surfaces(centre, centre + lower, centre + upper, dispersion, centre - raw)

    def _recognised(self, group: Group) -> Group:
        sector, region = group
        return sector if sector in self._sectors else "", region if region in self._regions else ""

    def _model(self, known: tuple[str, ...]) -> tuple[ShrunkRegression, Floats, Floats]:
        """The regression, its dispersion by grade and tenor, and the band in dispersions."""
        if known not in self._models:
            section = self._section
            model = ShrunkRegression(section, known)
            residuals = model.residuals()
            scatter = _dispersion(section, residuals)
            scores = (residuals / scatter[section.grades])[section.quoted]
            below, above = np.quantile(scores, _BAND)
            self._models[known] = model, scatter, np.array([min(below, 0), max(above, 0)])
        return self._models[known]

    def _names(self, groups: Sequence[Group]) -> Ints:
        """How many entities are quoted, by (group, grade, tenor)."""
        section, shape = self._section, (len(self.scale), len(self.tenors))
        sectors, regions = (section.names[label].to_numpy(str) for label in LABELS)
        entities, size = pd.factorize(section.names["entity"])[0], shape[0] * shape[1]
        counts = []
        for sector, region in groups:
            members = ((sectors == sector) | (not sector)) & ((regions == region) | (not region))
            curves, tenors = np.nonzero(section.quoted & members[:, None])
            once = np.unique(entities[curves] * size + section.grades[curves] * shape[1] + tenors)
            counts.append(np.bincount(once % size, minlength=size).reshape(shape))
        return np.array(counts)

    def _frame(self, groups: Sequence[Group]) -> pd.DataFrame:
        surfaces, names, section = self._surfaces(groups), self._names(groups), self._section
        group, grade, tenor = np.indices(names.shape).reshape(3, -1)
        return pd.DataFrame(
            {
                **dict(zip(LABELS, np.array(groups)[group].T, strict=True)),
                "rating": np.array(self.scale.grades)[grade],
                "tenor_years": self.tenors[tenor],
                "spread_bp": np.exp(surfaces.centre).ravel(),
                "lower_bp": np.exp(surfaces.lower).ravel(),
                "upper_bp": np.exp(surfaces.upper).ravel(),
                "dispersion": surfaces.dispersion.ravel(),
                "names": names.ravel(),
                "extrapolated": (grade < section.grades.min()) | (grade > section.grades.max()),
                "reordered": np.abs(surfaces.reordering).ravel() > 1e-9,
            }
        )


def peer_surfaces(
    proxy: ProxyCurves, section: CrossSection, *, labelled: bool
) -> tuple[Surfaces, Ints]:
    """The surfaces of the curves' groups, or of the whole market, and which is each curve's."""
    cells, cell_of = section.cells
    places: dict[Group, int] = {}
    groups = [(cell.sector, cell.region) if labelled else WHOLE_MARKET for cell in cells]
    group_of = np.array([places.setdefault(group, len(places)) for group in groups], np.int64)
    return proxy._surfaces(list(places)), group_of[cell_of]


def _common(section: CrossSection, label: str, min_names: int) -> list[str]:
    """The sectors or regions that have curves of their own, in alphabetical order."""
    pairs = set(zip(section.names[label].tolist(), section.names["entity"].tolist(), strict=True))
    counts = Counter(text for text, _ in sorted(pairs) if text)
    return sorted(text for text, names in counts.most_common(_MOST_LABELS) if names >= min_names)


def _in_order(logs: Floats, weights: Floats) -> Floats:
    """The nearest surfaces that rise with the grade. A grade with few names gives way."""
    ramp = _SMALLEST_STEP * np.arange(logs.shape[1])[:, None]
    level = logs - ramp
    for group, tenor in np.argwhere((np.diff(level, axis=1) < 0).any(axis=1)):
        level[group, :, tenor] = isotonic_regression(level[group, :, tenor], weights=weights).x
    return np.asarray(level + ramp)


def _dispersion(section: CrossSection, residuals: Floats) -> Floats:
    """A standard deviation from the median absolute residual, which outliers cannot move."""
    typical = np.zeros((len(section.scale), len(section.tenors)))
    for tenor, quoted in enumerate(section.quoted.T):
        sizes, grades = np.abs(residuals[quoted, tenor]), section.grades[quoted]
        pooled = np.median(sizes) if len(sizes) else 0.0
        typical[:, tenor] = pooled
        present, own, counts = medians_by_grade(sizes, grades)
        typical[present, tenor] += (own - pooled) * counts / (counts + _POOLED_NAMES)
    return np.asarray(np.maximum(NORMAL_MAD * typical, _SMALLEST_DISPERSION))
