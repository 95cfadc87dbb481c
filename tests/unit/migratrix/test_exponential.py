import numpy as np
from numpy.testing import assert_allclose

from migratrix.exponential import exponential


def test_a_triangular_generator_whose_exit_rates_differ_by_rounding():
    rate = np.nextafter(8, 9)
    generator = np.array([[-8, 8, 0], [0, -rate, rate], [0, 0, 0]])
    poisson = np.exp(-8) * np.array([1, 8])
    assert_allclose(exponential(generator)[0], [*poisson, 1 - poisson.sum()], rtol=1e-12)
