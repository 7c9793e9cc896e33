import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import eigencal as ec
from eigencal.gp.likelihood import make_likelihood
from eigencal.kernels import Exponential

N = 150
UNIFORM = 0.02 * np.arange(N)
UNEVEN = np.random.default_rng(0).uniform(0, 3, N).round(2)  # Unsorted, with repeats.
# The kernel, the grid and the rank that lead to each implementation.
KINDS = {
    "white": (None, UNEVEN, "full"),
    "filter": (Exponential(0.8, 0.7), UNEVEN, "full"),
    "cholesky": (Exponential(0.8, 0.7, 1.5), UNEVEN, "full"),
    "waves": (Exponential(0.8, 0.7), UNIFORM, 21),
    "shuffled waves": (Exponential(0.8, 0.7), np.random.default_rng(1).permutation(UNIFORM), 21),
    "krylov": (Exponential(0.8, 0.7, 1.5), UNEVEN, 11),
    "dense": (Exponential(0.8, 0.7), UNEVEN, 43),
}
FULL = ["white", "filter", "cholesky"]


def build(kind, errors=None):
    kernel, t, rank = KINDS[kind]
    y = np.random.default_rng(2).normal(size=(3, N))
    alpha = np.r_[0.5, [] if kernel is None else kernel.values()]
    return make_likelihood(kernel, t, y, rank=rank, anchor=alpha, errors=errors), alpha, y


def by_lapack(residual, t, kernel, noise, rank):
    """The log-likelihood and the whitened components."""
    values, vectors = np.linalg.eigh(kernel.matrix(t) + noise**2 * np.eye(len(t)))
    deviations, components = np.sqrt(values[::-1][:rank]), residual @ vectors[:, ::-1][:, :rank]
    return stats.norm(0, deviations).logpdf(components).sum(), components / deviations


@given(
    n=st.integers(1, 260),
    fraction=st.floats(0, 1),
    series=st.integers(1, 5),
    log_tau=st.floats(-2, 2),
    noise=st.sampled_from([0, 0.3]),
)
def test_uniform_grids_of_any_size_match_lapack(n, fraction, series, log_tau, noise):
    t, kernel = 5 + 0.02 * np.arange(n), Exponential(0.8, 10**log_tau)
    residual, rank = np.random.default_rng(n).normal(size=(series, n)), max(1, round(fraction * n))
    expected, _ = by_lapack(residual, t, kernel, noise, rank)
    actual = ec.log_likelihood(residual, t, kernel, noise, rank)
    assert actual == pytest.approx(expected, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in FULL])
def test_leading_directions_match_lapack(kind):
    kernel, t, rank = KINDS[kind]
    likelihood, alpha, y = build(kind)
    prediction = np.sin(t) * np.ones_like(y)
    expected, whitened = by_lapack(y - prediction, t, kernel, alpha[0], rank)
    assert likelihood.evaluate(alpha, prediction) == pytest.approx(expected, abs=1e-6)
    # An eigenvector's sign is free.
    np.testing.assert_allclose(
        abs(likelihood.whiten(alpha, prediction)), abs(whitened).ravel(), atol=1e-6
    )


@pytest.mark.parametrize("shape", [None, (N,), (3, N)])
@pytest.mark.parametrize("kind", FULL)
def test_full_rank_with_known_errors_matches_scipy(kind, shape):
    kernel, t, _ = KINDS[kind]
    errors = shape and np.random.default_rng(3).random(shape)
    likelihood, alpha, y = build(kind, errors)
    prediction = np.sin(t) * np.ones_like(y)
    variances = alpha[0] ** 2 + np.broadcast_to(errors**2 if shape else 0, y.shape)
    whitened, order = likelihood.whiten(alpha, prediction).reshape(y.shape), t.argsort(stable=True)
    expected = 0
    for residual, variance, actual in zip(y - prediction, variances, whitened, strict=True):
        covariance = np.diag(variance) + (kernel.matrix(t) if kernel else 0)
        expected += stats.multivariate_normal(cov=covariance).logpdf(residual)
        factor = np.linalg.cholesky(covariance[np.ix_(order, order)])
        np.testing.assert_allclose(factor @ actual[order], residual[order], atol=1e-10)
    assert likelihood.evaluate(alpha, prediction) == pytest.approx(expected, abs=1e-9)


def test_the_filter_keeps_its_digits_when_tau_dwarfs_the_span():
    t, tau = np.sort(np.random.default_rng(4).random(50)), 1e12
    steps = np.sqrt(-np.expm1(-np.diff(t) / tau))
    residual = np.r_[0, np.cumsum(steps)]
    jumps = residual[1:] - np.exp(-np.diff(t) / (2 * tau)) * residual[:-1]
    expected = stats.norm.logpdf(0) + stats.norm(0, steps).logpdf(jumps).sum()
    assert ec.log_likelihood(residual, t, Exponential(1, tau), 0) == pytest.approx(expected, 1e-11)


@pytest.mark.parametrize("n", [1_000_000, 999_999])
def test_projection_stays_accurate_on_a_million_points(n):
    t, kernel = np.arange(n) / 50, Exponential(0.8, 300)
    residual = np.random.default_rng(5).normal(size=n) + 3
    values, vectors = ec.eigenpairs(kernel, t, 4)
    expected = stats.norm(0, np.sqrt(values + 0.25)).logpdf(residual @ vectors).sum()
    assert ec.log_likelihood(residual, t, kernel, 0.5, 4) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_results_do_not_depend_on_earlier_calls(kind):
    likelihood, alpha, y = build(kind)
    rng = np.random.default_rng(6)
    for _ in range(20):
        trial, prediction = alpha.copy(), rng.normal(size=y.shape)
        trial[:3] *= rng.choice([1, 2, 3], 3)[: len(alpha)]
        assert likelihood.evaluate(trial, prediction) == build(kind)[0].evaluate(trial, prediction)
        if rng.random() < 0.3:
            assert not np.isfinite(likelihood.evaluate(trial, prediction * np.nan))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("kind", KINDS)
def test_what_is_not_finite_never_gives_a_finite_answer(kind, value):
    likelihood, alpha, y = build(kind)
    prediction = np.zeros_like(y)
    for index in range(len(alpha)):
        with pytest.raises(ec.InputError, match="not finite"):
            likelihood.evaluate(np.where(np.arange(len(alpha)) == index, value, alpha), prediction)
    prediction[1, 77] = value
    assert not np.isfinite(likelihood.evaluate(alpha, prediction))


@pytest.mark.parametrize(
    ("kernel", "rank"),
    [
        (None, "full"),
        (Exponential(1, 1), "full"),
        (Exponential(1, 1, 1.5), "full"),
        (Exponential(1, 1, 2), 40),
    ],
)
def test_a_singular_covariance_is_refused(kernel, rank):
    with pytest.raises(ec.InputError, match="singular"):
        ec.log_likelihood(np.ones(N), UNEVEN, kernel, 0, rank)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"residual": [1, 2]}, "residual: expected shape"),
        ({"residual": np.ones((3, 2))}, "residual: expected shape"),
        ({"residual": [1, np.nan, 2]}, r"residual\[1\] is NaN"),
        ({"t": [0, 1, np.nan]}, r"t\[2\] is NaN"),
        ({"noise": -1}, "noise"),
        ({"noise": None}, "noise"),
        ({"rank": 0}, "rank"),
        ({"rank": 4}, "rank: expected 1 to 3"),
        ({"rank": "all"}, "rank"),
        ({"solver": "fast"}, "solver"),
        ({"kernel": "exponential"}, "kernel"),
    ],
)
def test_bad_input(change, cause):
    good = {"residual": [1, 2, 3], "t": [0, 1, 2], "kernel": Exponential(1, 1), "noise": 1}
    with pytest.raises(ec.InputError, match=cause):
        ec.log_likelihood(**good | change)


@pytest.mark.parametrize(("kind", "errors"), [("white", -np.ones(N)), ("white", np.ones((2, N)))])
def test_bad_errors(kind, errors):
    with pytest.raises(ec.InputError, match="errors"):
        build(kind, errors)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "white"])
def test_the_unit_of_the_data_only_shifts_the_answer(kind, unit):
    kernel, t, rank = KINDS[kind]
    residual = np.random.default_rng(7).normal(size=N)
    scaled = Exponential(kernel.sigma * unit, kernel.tau, kernel.gamma)
    shift = (N if rank == "full" else rank) * np.log(unit)
    assert ec.log_likelihood(residual * unit, t, scaled, 0.5 * unit, rank) + shift == pytest.approx(
        ec.log_likelihood(residual, t, kernel, 0.5, rank), abs=1e-8
    )
