"""How well each way of making a proxy prices names that it has not seen."""

import hashlib
from collections import Counter

import numpy as np
import pandas as pd

from migratrix.arrays import Floats, Ints
from migratrix.errors import ModelError
from migratrix.proxy.cross_section import CrossSection, medians_by_grade
from migratrix.proxy.curves import LABELS, ProxyCurves, peer_surfaces
from migratrix.scales import LETTER, RatingScale

METHODS = ("proxy", "proxy_by_rating", "rating_median", "regression")
_MOST_DUMMIES = 150


def held_out_errors(
    quotes: pd.DataFrame,
    *,
    scale: RatingScale = LETTER,
    min_names: int = 5,
    folds: int = 5,
    seed: int = 0,
) -> pd.DataFrame:
    """Cross-validated errors, by estimator. All of an entity's curves are held out together.

    Each entity counts once. ``excess_error`` is a method's mean absolute log error less the
    proxy's, and its standard error treats entities as independent.
    """
    section = CrossSection.from_frame(quotes, scale).fittable(min_names)
    logs, within = held_out_predictions(section, folds, seed, min_names)
    scored = section.quoted & np.isfinite(logs).all(axis=0)
    curve, tenor = np.nonzero(scored)
    entity = pd.factorize(section.names["entity"].to_numpy()[curve])[0]
    counts = np.bincount(entity)
    if len(counts) < 2:
        raise ModelError("Too few names share a tenor for any to be held out.")

    def by_entity(values: Floats) -> Floats:
        return np.array([np.bincount(entity, row) / counts for row in values])

    market, proxies = section.logs[curve, tenor], logs[:, curve, tenor]
    misses = np.abs(proxies - market)
    errors = by_entity(misses)
    excess = errors - errors[0]
    coverage = np.full(len(METHODS), np.nan)
    coverage[: len(within)] = by_entity(within[:, curve, tenor]).mean(axis=1)
    columns = {
        "mean_abs_log_error": errors.mean(axis=1),
        "excess_error": excess.mean(axis=1),
        "excess_std_error": excess.std(axis=1, ddof=1) / np.sqrt(len(counts)),
        "rms_log_error": np.sqrt(by_entity(misses**2).mean(axis=1)),
        "median_abs_error_bp": np.median(np.abs(np.exp(proxies) - np.exp(market)), axis=1),
        "band_coverage": coverage,
        "names": len(counts),
        "quotes": len(curve),
    }
    return pd.DataFrame(columns, index=pd.Index(METHODS, name="estimator"))


def held_out_predictions(
    section: CrossSection, folds: int, seed: int, min_names: int
) -> tuple[Floats, Floats]:
    """Log spreads by (method, curve, tenor), and whether each proxy's band held the quote."""
    if folds < 2:
        raise ModelError("Holding names out needs at least two folds.")
    logs = np.full((len(METHODS), *section.logs.shape), np.nan)
    within = np.zeros((2, *section.logs.shape))
    fold_of = _folds(section.names["entity"], folds, seed)
    for fold in np.unique(fold_of):
        held = fold_of == fold
        if held.all():
            break
        seen, unseen = section.where(~held), section.where(held)
        proxy = ProxyCurves(seen, min_names)
        for method, labelled in enumerate((True, False)):
            surfaces, group = peer_surfaces(proxy, unseen, labelled=labelled)
            own = group, unseen.grades
            logs[method, held] = surfaces.centre[own]
            within[method, held] = (surfaces.lower[own] <= unseen.logs) & (
                unseen.logs <= surfaces.upper[own]
            )
        logs[2:, held] = _baselines(seen, unseen)
    return logs, within


def _folds(entities: pd.Series, folds: int, seed: int) -> Ints:
    """Dealt in the order of a hash, so that the order of rows does not matter."""
    shuffled = sorted(set(entities), key=lambda e: hashlib.sha256(f"{seed}:{e}".encode()).digest())
    return np.asarray(entities.map({e: place % folds for place, e in enumerate(shuffled)}))


def _baselines(seen: CrossSection, unseen: CrossSection) -> Floats:
    """Tenor by tenor: the rating's median, and least squares on rating, sector and region.

    A rating with no quote takes the nearest that has one, and an unknown label the average effect.
    """
    logs = np.full((2, *unseen.logs.shape), np.nan)
    labels_seen, labels_unseen = _dummies(seen, seen), _dummies(unseen, seen)
    for tenor in np.flatnonzero(seen.quoted.any(axis=0)):
        quoted = seen.quoted[:, tenor]
        values, grades = seen.logs[quoted, tenor], seen.grades[quoted]
        present, medians, _ = medians_by_grade(values, grades)
        nearest = np.abs(unseen.grades[:, None] - present).argmin(axis=1)
        logs[0, :, tenor] = medians[nearest]
        design = np.column_stack([grades[:, None] == present, labels_seen[quoted]])
        # Dummies are collinear: a vanishing penalty on the labels' picks those that average zero.
        penalty = 1e-6 * np.diag(np.arange(design.shape[1]) >= len(present))
        weighted = design.T * seen.weights[quoted]
        effects = np.linalg.solve(weighted @ design + penalty, weighted @ values)
        logs[1, :, tenor] = effects[nearest] + labels_unseen @ effects[len(present) :]
    return logs


def _dummies(section: CrossSection, seen: CrossSection) -> Floats:
    columns = [
        section.names[label].to_numpy(str)[:, None]
        == np.array(
            [text for text, _ in Counter(seen.names[label].tolist()).most_common(_MOST_DUMMIES)]
        )
        for label in LABELS
    ]
    return np.column_stack(columns).astype(float)
