import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import expm

from migratrix.exponential import exponential


def test_a_triangular_generator_whose_exit_rates_differ_by_rounding():
    rate = np.nextafter(8, 9)
    generator = np.array([[-8, 8, 0], [0, -rate, rate], [0, 0, 0]])
    poisson = np.exp(-8) * np.array([1, 8])
    assert_allclose(exponential(generator)[0], [*poisson, 1 - poisson.sum()], rtol=1e-12)


def test_a_batch_agrees_with_scipy_from_tiny_rates_to_fast_ones():
    rates = np.random.default_rng(0).random((3, 20, 6, 6)) * np.logspace(-9, 3, 20)[:, None, None]
    generators = rates - np.eye(6) * rates.sum(axis=-1, keepdims=True)
    assert_allclose(exponential(generators), expm(generators), rtol=1e-10)
