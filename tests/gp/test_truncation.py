import re

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import eigh

import eigencal as ec
from eigencal.core import memory as _memory
from eigencal.gp.eigenpairs import SOLVERS, usable_rank
from eigencal.gp.likelihood import make_likelihood
from eigencal.kernels import DampedCosine, Exponential, Matern32, Matern52, SquaredExponential

N = 200
GRIDS = {"uniform": np.linspace(0, 3, N), "uneven": np.random.default_rng(0).uniform(0, 3, N)}
Y = np.random.default_rng(1).normal(size=(2, N))


def leading(kernel, t, rank):
    return eigh(kernel.matrix(t))[1][:, ::-1][:, :rank]


def projected(vectors, kernel, t, noise, errors):
    """The log-likelihood of Y along the vectors, and its whitened components."""
    total, whitened = 0, []
    for y, known in zip(Y, np.broadcast_to(errors, Y.shape), strict=True):
        covariance = vectors.T @ (kernel.matrix(t) + np.diag(noise**2 + known**2)) @ vectors
        total += stats.multivariate_normal(cov=covariance).logpdf(y @ vectors)
        whitened.append(np.linalg.solve(np.linalg.cholesky(covariance), y @ vectors))
    return total, np.ravel(whitened)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    "kernel", [Exponential(1, 0.01), Exponential(1, 2), Matern52(1, 1), SquaredExponential(1, 0.1)]
)
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_likelihood_is_the_same_with_every_solver(solver, kernel, grid):
    t = GRIDS[grid]
    expected, _ = projected(leading(kernel, t, 20), kernel, t, 0.01, 0)
    assert ec.log_likelihood(Y, t, kernel, 0.01, 20, solver) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("shape", "rank"), [((14, 14), 2), ((14, 14), 7), ((6, 6, 6), 3)])
def test_a_rank_that_splits_equal_eigenvalues_gives_one_smooth_answer(shape, rank):
    t = np.indices(shape).reshape(len(shape), -1).T
    y = np.random.default_rng(2).normal(size=len(t))
    values = ec.eigenpairs(Matern32(1, 2), t, rank + 1)[0]
    assert values[-1] == pytest.approx(values[-2], rel=1e-12)
    answers = [
        ec.log_likelihood(y, t, Matern32(1, 2 + 1e-9 * step), 0.1, rank, solver)
        for step, solver in enumerate(SOLVERS)
    ]
    assert np.ptp(answers) < 1e-6


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("shape", [None, (N,), (2, N)])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("kernel", [Exponential(0.8, 0.7), DampedCosine(0.8, 0.7, 3)])
def test_known_errors_and_a_held_subspace(kernel, grid, shape, hold):
    t, anchor = GRIDS[grid], np.r_[0.5, kernel.values()]
    errors = shape and np.random.default_rng(3).random(shape)
    likelihood = make_likelihood(
        kernel, t, Y, rank=21, anchor=anchor, errors=errors, hold_subspace=hold
    )
    for factor in (1.5, 1, 0.6, 1.5):
        alpha = np.where(anchor == 1, 1, factor * anchor)
        moved = kernel.with_values(alpha[1:])
        vectors = leading(kernel if hold else moved, t, 21)
        value, whitened = projected(vectors, moved, t, alpha[0], errors if shape else 0)
        assert likelihood.evaluate(alpha, 0 * Y) == pytest.approx(value, rel=1e-6)
        np.testing.assert_allclose(abs(likelihood.whiten(alpha, 0 * Y)), abs(whitened), atol=1e-5)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_rank_past_the_numerical_rank_is_refused(solver, grid, noise):
    t, kernel = GRIDS[grid], SquaredExponential(1, 0.4)
    usable, values = usable_rank(kernel, t, N), eigh(kernel.matrix(t))[0][::-1]
    assert values[usable - 1] / values[0] > 1e-14 and values[usable] / values[0] < 1e-13
    assert usable_rank(kernel, t, 5) == 5
    assert np.isfinite(ec.log_likelihood(Y, t, kernel, noise, usable, solver))
    for rank in (usable + 1, 100):
        with pytest.raises(ec.InputError, match=rf"largest usable rank is {usable}\b"):
            ec.log_likelihood(Y, t, kernel, noise, rank, solver)
        with pytest.raises(ec.InputError, match=rf"largest usable rank is {usable}\b"):
            ec.eigenpairs(kernel, t, rank, solver)


def test_repeated_points_add_no_rank():
    t = np.repeat([0.0, 1, 3], 4)
    assert usable_rank(Exponential(1, 1), t, 50) == 3
    with pytest.raises(ec.InputError, match="largest usable rank is 3"):
        ec.log_likelihood(np.ones(12), t, Exponential(1, 1), 0)


def test_a_noiseless_squared_exponential_is_smooth_up_to_its_numerical_rank():
    rng = np.random.default_rng(4)
    t, kernel = rng.uniform(0, 10, 5000), SquaredExponential(1, 1)
    with pytest.raises(ec.InputError) as refusal:
        ec.eigenpairs(kernel, t, 200)
    rank = int(re.search(r"largest usable rank is (\d+)", str(refusal.value))[1])
    values, vectors = ec.eigenpairs(kernel, t, rank)
    y = vectors @ (np.sqrt(values) * rng.normal(size=rank))
    steps = np.linspace(-1, 0, 30)
    curve = [ec.log_likelihood(y, t, SquaredExponential(1, 1 + x / 100), 0, rank) for x in steps]
    assert np.abs(np.polyval(np.polyfit(steps, curve, 4), steps) - curve).max() < 0.01


def test_what_would_not_fit_is_refused_with_the_way_out(monkeypatch):
    monkeypatch.setattr(_memory, "memory_limit", lambda: 2e9)
    t, rough = np.arange(50_000.0), Exponential(1, 1e4, 1.5)
    for call in (
        lambda: ec.eigenpairs(rough, t, 5, "dense"),
        lambda: ec.eigenpairs(rough, t**1.1, 5),
        lambda: ec.eigenpairs(Exponential(1, 1), t, 20_000),
        lambda: ec.log_likelihood(t, t, rough, 1),
        lambda: ec.log_likelihood(t, t**1.1, rough, 1, 5),
        lambda: make_likelihood(rough, t, t, rank=5, anchor=np.ones(4), copies=100),
    ):
        with pytest.raises(ec.InputError, match=r"GB of memory.*(Use|Give)"):
            call()
    assert np.isfinite(ec.log_likelihood(t, t, rough, 1, 5))
    assert np.isfinite(ec.log_likelihood(t, t**1.1, Exponential(1, 1e5, 2), 1, 5))
