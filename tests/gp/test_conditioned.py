"""Pinned and orthogonal kernels, and a length for each input, against dense NumPy."""

import pickle

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import eigencal as ec
from eigencal.gp.conditioning import draw_discrepancy
from eigencal.kernels import (
    Custom,
    DampedCosine,
    Exponential,
    Matern32,
    Matern52,
    SquaredExponential,
)

SMOOTH = [
    Matern32(0.7, 1.3),
    Matern52(0.7, 1.3),
    SquaredExponential(0.7, 1.3),
    Exponential(0.7, 1.3, 2),
    Matern52(0.3, 0.6) + SquaredExponential(0.7, 2.0),
]
ROUGH = [
    Exponential(0.7, 1.3),
    Exponential(0.7, 1.3, 1.4),
    DampedCosine(0.7, 1.3, 0.4),
    Custom(lambda a, b, sigma: sigma**2 / (1 + (a - b) ** 2), sigma=0.7),
    Matern32(0.7, 1.3) + Exponential(0.2, 1.0),
]
T = np.random.default_rng(0).uniform(0, 4, 75)
PLANE = np.random.default_rng(1).uniform(0, 1, (40, 2))


def given_zero(kernel, t, places, weights):
    joint, n = kernel.matrix(np.concatenate([t, places])), len(t)
    cross = weights @ joint[n:, :n]
    return joint[:n, :n] - cross.T @ np.linalg.solve(weights @ joint[n:, n:] @ weights.T, cross)


@pytest.mark.parametrize("kernel", SMOOTH + ROUGH, ids=repr)
def test_pinned_values(kernel):
    pinned, expected = kernel.pinned([0.0, 2.5]), given_zero(kernel, T, [0.0, 2.5], np.eye(2))
    np.testing.assert_allclose(pinned.matrix(T), expected, atol=1e-12)
    np.testing.assert_allclose(pinned.pinned(2.5).matrix(T), expected, atol=1e-12)
    residual = np.sin(T)
    density = multivariate_normal(cov=expected + 0.01 * np.eye(len(T))).logpdf(residual)
    assert ec.log_likelihood(residual, T, pinned, 0.1) == pytest.approx(density, rel=1e-9)
    leading = np.linalg.eigvalsh(expected)[::-1][:3]
    np.testing.assert_allclose(ec.eigenpairs(pinned, T, 3)[0], leading, rtol=1e-6)


@pytest.mark.parametrize("kernel", SMOOTH, ids=repr)
def test_pinned_slopes_are_the_limit_of_differences(kernel):
    h, weights = 2e-5, np.eye(5)
    weights[:4, :4] = np.kron(np.eye(2), [[1, 1], [-1, 1]])
    expected = given_zero(kernel, T, [-h, h, 2.5 - h, 2.5 + h, 4.0], weights)
    pinned = kernel.pinned([0, 2.5], slope=True).pinned(4)
    np.testing.assert_allclose(pinned.matrix(T), expected, atol=3e-5)
    assert pickle.loads(pickle.dumps(pinned)) == pinned


@pytest.mark.parametrize("kernel", ROUGH, ids=repr)
def test_a_kernel_with_no_slope_says_so(kernel):
    with pytest.raises(ec.InputError, match="no slope"):
        kernel.pinned(0.0, slope=True)


@pytest.mark.parametrize("t", [[0.0], [0.0, 1e-9], [0.0, 1.0]])
def test_draws_are_zero_at_a_pin(t):
    kernel = SquaredExponential(1.0, 2.0).pinned(0.0, slope=True)
    draws = draw_discrepancy(kernel, np.array(t), np.random.default_rng(0), 4000)
    np.testing.assert_allclose(draws.var(axis=0), kernel.matrix(t).diagonal(), 0.1, 1e-12)
    assert np.abs(draws[:, 0]).max() < 1e-6


@pytest.mark.parametrize("kernel", [SquaredExponential(0.7, 1.3), Matern52(0.7, 1.3)], ids=repr)
def test_orthogonal_to_given_directions(kernel):
    directions = np.linalg.qr(np.c_[T, np.sin(T)])[0].T
    matrix = kernel.orthogonal().with_directions(T, directions).matrix(T)
    np.testing.assert_allclose(matrix, given_zero(kernel, T, T, directions), atol=1e-6)


def test_orthogonality_leaves_what_is_like_white_noise():
    t, step = np.arange(50.0), np.exp(-1 / 6)
    direction = t[None] / np.linalg.norm(t)
    whole = (direction @ Exponential(1.0, 3.0).matrix(t) @ direction.T).item()
    matrix = Exponential(1.0, 3.0).orthogonal().with_directions(t, direction).matrix(t)
    between_neighbours = (1 - step**2) / (1 + step**2)
    expected = 1 / (1 / whole + 1 / between_neighbours)
    assert (direction @ matrix @ direction.T).item() == pytest.approx(expected)


@pytest.mark.parametrize(
    "kind, rest",
    [
        (Exponential, ()),
        (Exponential, (1.5,)),
        (Matern32, ()),
        (Matern52, ()),
        (SquaredExponential, ()),
    ],
)
def test_a_length_for_each_input_rescales_it(kind, rest):
    kernel, other = kind(0.7, [0.2, 3.0], *rest), Matern32(0.1, 1.0)
    expected = kind(0.7, 1.0, *rest).matrix(PLANE / [0.2, 3.0])
    np.testing.assert_allclose(kernel.matrix(PLANE), expected, atol=1e-14)
    np.testing.assert_allclose((kernel + other).matrix(PLANE), expected + other.matrix(PLANE))
    assert kernel.with_values(kernel.values()) == kernel
    places = np.array([[0.0, 0.0], [1.0, 0.5]])
    expected = given_zero(kernel, PLANE, places, np.eye(2))
    np.testing.assert_allclose(kernel.pinned(places).matrix(PLANE), expected, atol=1e-12)


@pytest.mark.parametrize(
    "attempt, words",
    [
        (lambda: Matern32(1, [1, 2, 3]).matrix(PLANE), "one length for each input"),
        (lambda: Matern32(1, []), "empty"),
        (lambda: Matern32(1, [1, -1]), "tau"),
        (lambda: DampedCosine(1, [1, 1], 1), "one length"),
        (lambda: Matern32(1, 1).pinned([0, 0]).matrix(PLANE), r"\[\[x, y\]\]"),
        (lambda: Matern32().pinned([[0, 0]], slope=True), "on a line"),
        (lambda: Matern32().pinned(np.nan), "NaN"),
        (lambda: Matern32().pinned([]), "empty"),
        (lambda: Matern32(1, 1).orthogonal().matrix(T), "only in a fit"),
        (lambda: ec.Experiment(np.multiply, T, T, Matern32().orthogonal(), rank=5), "full"),
        (lambda: ec.Experiment(np.multiply, T, T, Matern32(tau=[None, None])), "list of 1"),
    ],
)
def test_bad_input(attempt, words):
    with pytest.raises(ec.InputError, match=words):
        attempt()
