import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigencal as ec
from eigencal.core.priors import Prior
from eigencal.kernels import Exponential


@dataclasses.dataclass(frozen=True)
class Between(Prior):
    low: float
    high: float

    @property
    def support(self):
        return self.low, self.high


@given(
    n=st.integers(1, 150),
    gamma=st.sampled_from([1.0, 1.5, 2.0]) | st.floats(0.01, 2),
    log_tau=st.floats(-4, 4),
)
def test_matrix_follows_the_formula_on_unsorted_and_repeated_inputs(n, gamma, log_tau):
    t, tau = np.random.default_rng(n).uniform(-5, 5, n).round(2), 10**log_tau
    matrix = Exponential(0.7, tau, gamma).matrix(t)
    expected = 0.49 * np.exp(-(np.abs(t[:, None] - t) ** gamma) / (2 * tau**gamma))
    np.testing.assert_allclose(matrix, expected, rtol=5e-12, atol=1e-300)
    np.testing.assert_array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-12 * n


@given(n=st.integers(1, 600), log_tau=st.floats(-4, 4), origin=st.sampled_from([0, -3, 1e9]))
def test_matrix_keeps_its_digits_on_ascending_inputs(n, log_tau, origin):
    t, tau = origin + np.sort(np.random.default_rng(n).uniform(-5, 5, n).round(2)), 10**log_tau
    matrix = Exponential(0.7, tau).matrix(t)
    exponents = np.abs(t[:, None] - t) / (2 * tau)
    expected = 0.49 * np.exp(-exponents)
    assert np.all(np.abs(matrix - expected) <= (2e-15 + 6e-16 * exponents) * expected + 1e-300)
    np.testing.assert_array_equal(matrix, matrix.T)


def test_vector_exponential_is_good_to_a_few_places_over_its_range():
    x = np.r_[0, np.geomspace(1e-18, 1, 300), np.linspace(1, 707, 700)]
    np.testing.assert_allclose(Exponential(1, 0.5).matrix(x)[0], np.exp(-x), rtol=7e-16)


def test_vector_logarithm_holds_over_every_magnitude():
    x = np.r_[0, np.geomspace(1e-300, 1e300, 1000)]
    expected = np.exp(-0.5 * x**0.001)
    np.testing.assert_allclose(Exponential(1, 1, 0.001).matrix(x)[0], expected, rtol=2e-15)


@pytest.mark.parametrize("gamma", [0.5, 1, 1.5, 2])
def test_extreme_scales_reach_their_limits(gamma):
    t = [0, 1, 2]
    np.testing.assert_array_equal(Exponential(1, 1e-320, gamma).matrix(t), np.eye(3))
    np.testing.assert_array_equal(Exponential(1, 1e300, gamma).matrix(t), np.ones((3, 3)))
    np.testing.assert_array_equal(Exponential(1, 1, gamma).matrix([-1e308, 1e308]), np.eye(2))


def test_a_kernel_is_a_frozen_value_that_pickles():
    kernel = Exponential(tau=Between(0.1, 10))
    assert pickle.loads(pickle.dumps(kernel)) == kernel
    assert [each.name for each in kernel.settings()] == ["sigma", "tau", "gamma"]
    assert kernel.with_values(np.array([2, 3, 1.5])) == Exponential(2, 3, 1.5)
    with pytest.raises(dataclasses.FrozenInstanceError):
        kernel.tau = 1


def test_an_unbounded_prior_is_accepted():
    assert Exponential(tau=Between(-np.inf, np.inf)).tau.support[0] == -np.inf


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gamma", 0),
        ("gamma", 2.01),
        ("gamma", Between(1, 3)),
        ("gamma", Between(2, np.inf)),
        ("tau", 0),
        ("tau", np.inf),
        ("tau", Between(-1, 1)),
        ("sigma", -1),
        ("sigma", np.nan),
        ("sigma", "1"),
    ],
)
def test_a_bad_hyperparameter_is_named(name, value):
    with pytest.raises(ec.InputError, match=name):
        Exponential(**{name: value})


@pytest.mark.parametrize("tau", [None, Between(1, 2)])
def test_a_matrix_needs_numbers(tau):
    with pytest.raises(ec.InputError, match="tau: expected a number"):
        Exponential(1, tau).matrix([0, 1])


@pytest.mark.parametrize("t", [[], [0, np.nan], 1.0, np.zeros((2, 2, 2))])
def test_bad_inputs_are_refused(t):
    with pytest.raises(ec.InputError, match="^t"):
        Exponential(1, 1).matrix(t)
