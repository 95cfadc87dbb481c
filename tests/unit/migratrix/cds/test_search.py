import numpy as np
import pytest

from migratrix.cds.fit import _FAMILIES
from migratrix.cds.least_squares import minimise

TIMES = np.array([0.02, 0.5, 3, 30])


def points_of(family):
    """Inside the range, and on its lower edge, where the closed forms are nearest to cancelling."""
    inside = np.random.default_rng(3).uniform(0.05, 5, (6, len(family.parameters)))
    return np.vstack([inside, np.maximum(family.lower, 1e-4)])


@pytest.mark.parametrize("model", _FAMILIES)
def test_the_search_prices_the_model_that_it_reports(model):
    family = _FAMILIES[model]
    points = points_of(family)
    exponent, _ = family.exponent(points, TIMES)
    values = family.values(points)
    assert np.exp(-exponent) == pytest.approx(family.model(*values.T).survival(TIMES), rel=1e-9)


@pytest.mark.parametrize("model", _FAMILIES)
def test_analytic_jacobians_match_central_differences(model):
    family = _FAMILIES[model]
    points = points_of(family)
    _, jacobian = family.exponent(points, TIMES)
    for index, step in enumerate(5e-5 * np.eye(points.shape[1])):
        up, down = (family.exponent(points + sign * step, TIMES)[0] for sign in (1, -1))
        assert jacobian[index] == pytest.approx((up - down) / 1e-4, rel=1e-5, abs=1e-8)


def test_rosenbrock_with_and_without_an_active_bound():
    centres, visits = np.array([1.0, 3.0, np.nan]), []

    def linearise(points, rows):
        visits.extend(rows)
        x, y = points.T
        one = np.ones_like(x)
        rows = [[-20 * x, -one], [10 * one, 0 * one], [10 * (y - x**2), centres[rows] - x]]
        return np.moveaxis(np.array(rows), -1, 0)

    found = minimise(
        linearise,
        np.tile([-1.2, 1.0], (3, 1)),
        bounds=(np.array([-5.0, -5]), np.array([2, np.inf])),
        scales=np.ones((3, 2)),
        problems=np.arange(3),
        tolerance=1e-10,
    )
    assert found.points[:2] == pytest.approx(np.array([[1, 1], [2, 4]]), abs=1e-6)
    assert found.points[1, 0] == 2
    assert found.converged.tolist() == [True, True, False]
    assert visits.count(2) == 1
