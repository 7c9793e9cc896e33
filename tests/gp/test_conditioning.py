import numpy as np
import pytest
from kernel_formulas import MATERN_32, MATERN_52, OTHERS, SQUARED, STATE_SPACE, covariance

import eigencal as ec
from eigencal import kernels
from eigencal.core import memory as _memory
from eigencal.gp import factor as _factor
from eigencal.gp.conditioning import draw_conditioned, draw_discrepancy

EVERY = pytest.mark.parametrize("kernel", STATE_SPACE + OTHERS, ids=repr)


class Basis:
    """Gives row k the k-th unit vector as its normals, so the draws spell out a root of their
    covariance. Rows past the last normal get zeros, and so the mean."""

    used = 0

    def standard_normal(self, shape):
        size = int(np.prod(shape[1:]))
        normals = np.eye(shape[0], size, -self.used)
        self.used += size
        assert self.used < shape[0]
        return normals.reshape(shape)


def check_conditioned(kernel, t, new_t, noise, errors, tolerance=1e-9):
    n, residual = len(t), np.sin(np.reshape(t, (len(t), -1)).sum(axis=1))
    rows = np.tile(residual, (10 * (n + len(new_t)), 1))
    draws = draw_conditioned(kernel, t, rows, noise, errors, new_t, Basis())
    joint = covariance(kernel, np.concatenate([t, new_t]))
    white = np.eye(n) * (noise**2 + (0 if errors is None else errors**2))
    gain = np.linalg.solve(joint[:n, :n] + white, joint[:n, n:])
    np.testing.assert_allclose(draws[-1], residual @ gain, atol=tolerance)
    root = draws - draws[-1]
    np.testing.assert_allclose(root.T @ root, joint[n:, n:] - joint[n:, :n] @ gain, atol=tolerance)


@EVERY
def test_prior_draws_have_the_covariance(kernel):
    t = np.random.default_rng(0).uniform(0, 9, 70).round(1)
    root = draw_discrepancy(kernel, t, Basis(), 600)
    np.testing.assert_allclose(root.T @ root, covariance(kernel, t), atol=1e-11)


@EVERY
def test_conditioned_draws_have_the_mean_and_covariance(kernel):
    generator = np.random.default_rng(1)
    t, new_t = generator.uniform(1, 9, 60).round(1), generator.uniform(0, 12, 25).round(1)
    check_conditioned(kernel, t, new_t, 0.1, generator.uniform(0, 0.3, 60))


@EVERY
def test_conditioning_with_no_noise(kernel):
    t = np.array([3.0, 1.0, 7.5, 5.0, 4.0])
    check_conditioned(kernel, t, np.array([4.0, 0.5, 6.0, 6.0, 11.0]), 0.0, None)


@pytest.mark.parametrize("kernel", [MATERN_32, SQUARED], ids=repr)
def test_conditioning_in_a_plane(kernel):
    points = np.random.default_rng(2).uniform(0, 3, (50, 2))
    check_conditioned(kernel, points[:35], points[35:], 0.2, None)


def test_a_low_rank_kernel_needs_no_matrix(monkeypatch):
    monkeypatch.delattr(_factor, "_from_matrix")
    t = np.linspace(0, 3, 200)
    check_conditioned(SQUARED, t, np.linspace(-1, 4, 30), 0.05, None)


@pytest.mark.parametrize("kernel", [MATERN_32, SQUARED], ids=repr)
def test_each_row_has_its_own_errors(kernel):
    t, errors = np.array([0.0, 50.0]), np.tile([[1e-6, 1e3], [1e3, 1e-6]], (500, 1))
    draws = draw_conditioned(
        kernel, t, np.full((1000, 2), 5.0), 0, errors, t, np.random.default_rng(0)
    )
    np.testing.assert_allclose(draws[errors < 1], 5.0, atol=1e-4)
    assert draws[errors > 1].std() == pytest.approx(kernel.sigma, rel=0.1)


@pytest.mark.parametrize("kernel", [SQUARED, MATERN_52, MATERN_52 + MATERN_32], ids=repr)
def test_many_exact_points_are_interpolated(kernel):
    t, new_t = np.linspace(0, 10, 5000), np.r_[np.linspace(0.1, 9.9, 200), 100.0]
    t[7] = t[8]
    rows = np.tile(np.sin(t), (40, 1))
    draws = draw_conditioned(kernel, t, rows, 0.0, None, new_t, np.random.default_rng(0))
    assert np.abs(draws[:, :-1] - np.sin(new_t[:-1])).max() < 2e-4
    assert draws[:, -1].std() > 0.5


def test_a_kernel_of_zero_gives_zeros():
    kernel, t = kernels.Custom(lambda t1, t2: 0 * t1 * t2), np.arange(3.0)
    generator = np.random.default_rng(0)
    assert not draw_discrepancy(kernel, t, generator, 2).any()
    assert not draw_conditioned(kernel, t, np.ones((2, 3)), 0.1, None, t, generator).any()


def test_a_function_that_is_no_covariance_is_refused():
    kernel = kernels.Custom(lambda t1, t2: abs(t1 - t2) < 1)
    with pytest.raises(ec.InputError, match="not positive semi-definite"):
        draw_discrepancy(kernel, np.linspace(0, 5, 40), np.random.default_rng(0), 1)


def test_what_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(_memory, "memory_limit", lambda: 1e6)
    t, generator = np.linspace(0, 5, 1000), np.random.default_rng(0)
    assert draw_discrepancy(MATERN_32, t, generator, 2).shape == (2, 1000)
    with pytest.raises(ec.InputError, match="Use fewer points"):
        draw_discrepancy(kernels.Exponential(1, 1, 1.5), t, generator, 2)
