from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kernel_formulas import STATE_SPACE, covariance
from scipy import linalg

import eigencal as ec
from eigencal import kernels
from eigencal.gp.likelihood import make_likelihood

amplitudes = st.floats(0.01, 3)
lengths = st.floats(-3, 6).map(lambda power: 10**power)
terms = st.one_of(
    st.builds(kernels.Exponential, amplitudes, lengths),
    st.builds(kernels.Matern32, amplitudes, lengths),
    st.builds(kernels.Matern52, amplitudes, lengths),
    st.builds(kernels.DampedCosine, amplitudes, lengths, st.floats(0.001, 20)),
)


@given(st.lists(terms, min_size=1, max_size=4).map(sum), st.integers(1, 140), st.integers(0, 2))
def test_filter_is_the_cholesky_factor(kernel, n, error_rows):
    generator = np.random.default_rng(n)
    t, y = generator.uniform(0, 9, n).round(1), generator.normal(size=(2, n))
    errors = generator.uniform(0, 0.5, (error_rows, n)) if error_rows else None
    alpha = np.r_[0.2, kernel.values()]
    likelihood = make_likelihood(kernel, t, y, rank="full", anchor=alpha, errors=errors)
    whitened = likelihood.whiten(alpha, np.zeros((2, n))).reshape(2, n)
    order, expected = np.argsort(t, kind="stable"), 0.0
    white = np.broadcast_to(0.04 + (errors**2 if error_rows else 0), (2, n))
    for series in range(2):
        matrix = covariance(kernel, t[order]) + np.diag(white[series, order])
        root = np.linalg.cholesky(matrix)
        normals = linalg.solve_triangular(root, y[series, order], lower=True)
        np.testing.assert_allclose(whitened[series, order], normals, atol=1e-8)
        expected -= normals @ normals / 2 + np.log(root.diagonal() * np.sqrt(2 * np.pi)).sum()
    assert likelihood.evaluate(alpha, np.zeros((2, n))) == pytest.approx(expected, rel=1e-10)


def exact_covariance(kernel, distance):
    total = Decimal(0)
    for term in getattr(kernel, "terms", [kernel]):
        order = 5 if isinstance(term, kernels.Matern52) else 3
        x = Decimal(order).sqrt() * distance / Decimal(term.tau)
        total += Decimal(term.sigma) ** 2 * (1 + x + (order == 5) * x * x / 3) * (-x).exp()
    return total


def exact_draw_and_density(kernel, t, normals):
    """By a Cholesky factor in 90 digits, since in doubles it does not exist."""
    with localcontext(prec=90):
        root, whitened, draw, density = [], [], [], Decimal(0)
        for i, point in enumerate(t):
            row = []
            root.append(row)
            for j in range(i + 1):
                rest = exact_covariance(kernel, abs(Decimal(point) - Decimal(t[j])))
                rest -= sum(row[k] * root[j][k] for k in range(j))
                row.append(rest.sqrt() if i == j else rest / root[j][j])
            mean = sum(row[k] * whitened[k] for k in range(i))
            draw.append(float(mean + row[i] * Decimal(normals[i])))
            whitened.append((Decimal(draw[i]) - mean) / row[i])
            density -= whitened[i] ** 2 / 2 + row[i].ln()
    return draw, float(density) - len(t) * np.log(2 * np.pi) / 2


@pytest.mark.parametrize(
    "kernel",
    [
        kernels.Matern32(1, 1e6),
        kernels.Matern52(1, 1e3),
        kernels.Matern52(1, 1e3) + kernels.Matern52(0.5, 300),
        kernels.Matern52(1, 1e4) + kernels.Matern32(0.1, 1e5),
    ],
    ids=repr,
)
def test_tiny_gaps_with_no_noise(kernel):
    generator = np.random.default_rng(0)
    t = np.cumsum(generator.uniform(0.2, 1, 30)) + 1e4 * (np.arange(30) >= 15)
    draw, expected = exact_draw_and_density(kernel, t, generator.normal(size=30))
    assert ec.log_likelihood(draw, t, kernel, 0.0) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("kernel", STATE_SPACE, ids=repr)
def test_a_repeated_input_with_no_noise_is_singular(kernel):
    with pytest.raises(ec.InputError, match="singular"):
        ec.log_likelihood([1, 2, 1, 3, 1], [0, 1, 2, 2, 3], kernel, 0.0)


@pytest.mark.parametrize("tau", [5e-324, 1e-30, 1e30, 1e308])
@pytest.mark.parametrize("kind", [kernels.Matern32, kernels.Matern52])
def test_extreme_lengths_reach_their_limits(kind, tau):
    t, residual = np.arange(9.0), np.linspace(-1, 2, 9)
    matrix = (np.eye(9) if tau < 1 else np.ones((9, 9))) + 0.25 * np.eye(9)
    expected = (
        residual @ np.linalg.solve(matrix, residual) + np.linalg.slogdet(2 * np.pi * matrix)[1]
    )
    assert ec.log_likelihood(residual, t, kind(1, tau), 0.5) == pytest.approx(-expected / 2)


def test_a_failure_leaves_nothing_behind():
    kernel, t = STATE_SPACE[-1], np.linspace(0, 5, 70)
    alpha = np.r_[0.1, kernel.values()]
    likelihood = make_likelihood(kernel, t, np.sin(t), rank="full", anchor=alpha)
    before = likelihood.evaluate(alpha, 0 * t)
    assert np.isnan(likelihood.evaluate(alpha, np.nan * t))
    assert likelihood.evaluate(alpha, 0 * t) == before
