import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from eigencal import InputError
from eigencal.native import cpp
from eigencal.native.status import Status

DEVICE = (3448.646, 3240.1, 3240.399, 258.39, 100.79, 10.36, 2.47)
c_exponential = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(cpp.EXPONENTIAL16)


@given(st.integers(0, 2**32), st.floats(-8, 1.5))
def test_random_matrices_match_scipy(seed, decades):
    matrix = np.random.default_rng(seed).normal(size=(16, 16)) * 10**decades / 4
    expected = expm(matrix)
    assert np.abs(cpp.exponential16(matrix) - expected).max() < 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize("duration", [0.0, 1e-4, 0.076, 0.152, 3.0])
@pytest.mark.parametrize("quadrature", [0.0, -4.0])
def test_a_pulse_matches_scipy_and_keeps_the_trace(duration, quadrature):
    generator = cpp.segment_generator(DEVICE, "pure", 3240.1, (duration, 10.3, quadrature, 3448.0))
    propagator = cpp.exponential16(generator)
    np.testing.assert_allclose(propagator, expm(generator), rtol=0, atol=2e-11)
    trace = np.eye(4).ravel()
    np.testing.assert_allclose(trace @ propagator, trace, rtol=0, atol=2e-11)


def test_the_polynomial_is_taylors_to_rounding():
    exponents = np.linspace(-1.25, 1.25, 16)
    exponential = cpp.exponential16(np.diag(exponents))
    np.testing.assert_allclose(exponential, np.diag(np.exp(exponents)), rtol=1e-14)


def test_any_layout_and_dtype_is_converted():
    matrix = np.eye(16, k=1, dtype=int).T
    np.testing.assert_allclose(cpp.exponential16(matrix), expm(matrix), rtol=0, atol=1e-14)


def test_the_c_function_works_in_place_and_unaligned():
    matrix = np.random.default_rng(1).normal(size=257)[1:].reshape(16, 16)
    expected = expm(matrix)
    assert c_exponential(matrix.ctypes.data, matrix.ctypes.data) == Status.OK
    np.testing.assert_allclose(matrix, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("entry", [np.nan, np.inf, -np.inf, -1e300, 1e3])
@pytest.mark.parametrize("index", [0, 7, 15])
def test_what_has_no_finite_exponential_gives_a_status(entry, index):
    matrix, result = np.eye(16), np.empty((16, 16))
    matrix[index, index] = entry
    assert c_exponential(matrix.ctypes.data, result.ctypes.data) == Status.INVALID_ARGUMENT
    with pytest.raises(InputError, match="not finite"):
        cpp.exponential16(matrix)


@pytest.mark.parametrize("shape", [(), (256,), (4, 4), (16, 15), (16, 16, 1)])
def test_other_shapes_are_refused(shape):
    with pytest.raises(InputError, match=r"\(16, 16\)"):
        cpp.exponential16(np.zeros(shape))
