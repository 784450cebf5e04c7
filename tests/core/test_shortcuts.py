"""The compiled stand-ins for NumPy agree with it."""

import numpy as np
import pytest

from scfw._core import kernels

VECTORS = [
    np.random.default_rng(0).standard_normal(1001),
    np.arange(9.0),
    -np.arange(9.0),
    np.array([-0.0]),
    np.array([1, np.inf, -2]),
    np.full(3, -np.inf),
]


@pytest.mark.parametrize("vector", VECTORS)
def test_ranges_and_magnitudes(vector):
    assert kernels.value_range(vector) == (vector.min(), vector.max())
    expected = vector.sum(), np.abs(vector).min(), np.abs(vector).max()
    assert kernels.sum_and_magnitudes(vector) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("position", [0, 2, 4])
def test_nan_shows_wherever_it_is(position):
    vector = np.arange(5.0)
    vector[position] = np.nan
    assert np.isnan([*kernels.value_range(vector), kernels.sum_and_magnitudes(vector)[0]]).all()
    assert not kernels.all_close(vector, np.arange(5.0), 1, 1)


@pytest.mark.parametrize("value", [3, np.array(2.5), np.arange(12).reshape(3, 4)[::2, 1:].T])
def test_a_range_takes_any_real_array(value):
    assert kernels.value_range(value) == (np.min(value), np.max(value))


@pytest.mark.parametrize("value", [0, 1.5, -np.inf])
def test_filled(value):
    np.testing.assert_array_equal(kernels.filled(7, value), np.full(7, float(value)), strict=True)


@pytest.mark.parametrize("rtol", [0, 1e-5, 1e-2])
@pytest.mark.parametrize("atol", [0, 1e-5, 1e-2])
def test_all_close(rtol, atol):
    reference = np.array([0, 1, -100.0])
    for vector in reference + 1e-3 * np.eye(3):
        expected = np.allclose(vector, reference, rtol, atol)
        assert kernels.all_close(vector, reference, rtol, atol) == expected
