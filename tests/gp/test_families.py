import dataclasses
import pickle

import numpy as np
import pytest
from kernel_formulas import (
    COSINE,
    EXPONENTIAL,
    MATERN_32,
    MATERN_52,
    OTHERS,
    SQUARED,
    STATE_SPACE,
    covariance,
)
from scipy import stats

import eigencal as ec
from eigencal import kernels
from eigencal.core import memory as _memory

EVERY = pytest.mark.parametrize("kernel", STATE_SPACE + OTHERS, ids=repr)


def check_against_numpy(kernel, t):
    expected = covariance(kernel, t)
    np.testing.assert_allclose(kernel.matrix(t), expected, rtol=1e-12, atol=1e-14)
    residual = np.random.default_rng(1).normal(size=len(t))
    full = stats.multivariate_normal(cov=expected + 0.09 * np.eye(len(t))).logpdf(residual)
    assert ec.log_likelihood(residual, t, kernel, 0.3) == pytest.approx(full, rel=1e-11)
    values, vectors = np.linalg.eigh(expected)
    rank = min(len(t), 6)
    leading = stats.norm(scale=np.sqrt(values + 0.09)).logpdf(residual @ vectors)[-rank:].sum()
    found = ec.log_likelihood(residual, t, kernel, 0.3, rank, "dense")
    assert found == pytest.approx(leading, rel=1e-8)
    for solver in ("auto", "block-krylov"):
        found, _ = ec.eigenpairs(kernel, t, rank, solver)
        np.testing.assert_allclose(found, values[::-1][:rank], rtol=1e-6)


@EVERY
@pytest.mark.parametrize("n", [1, 3, 141])
def test_kernels_follow_their_formulas_on_unsorted_and_repeated_inputs(kernel, n):
    check_against_numpy(kernel, np.random.default_rng(n).uniform(0.1, 9, n).round(2))


@pytest.mark.parametrize("dimensions", [1, 2, 5])
@pytest.mark.parametrize("kernel", [EXPONENTIAL, MATERN_32, SQUARED + MATERN_52], ids=repr)
def test_points_in_several_dimensions(kernel, dimensions):
    check_against_numpy(kernel, np.random.default_rng(0).uniform(0, 3, (131, dimensions)))


def test_a_cosine_is_refused_off_the_line():
    with pytest.raises(ec.InputError, match="DampedCosine"):
        (MATERN_32 + COSINE).matrix(np.ones((3, 2)))


@pytest.mark.parametrize("kind", [kernels.Matern32, kernels.Matern52, kernels.SquaredExponential])
def test_extreme_lengths_reach_their_limits(kind):
    t = [0.0, 1.0, 1e10]
    np.testing.assert_array_equal(kind(2, 5e-324).matrix(t), 4 * np.eye(3))
    np.testing.assert_array_equal(kind(2, 1e300).matrix(t), np.full((3, 3), 4.0))


@EVERY
def test_kernels_are_frozen_values(kernel):
    copy = pickle.loads(pickle.dumps(kernel))
    assert (copy, hash(copy)) == (kernel, hash(kernel))
    assert kernel.with_values(kernel.values()) == kernel
    with pytest.raises(dataclasses.FrozenInstanceError):
        kernel.sigma = 1


def test_sums_are_flat_and_name_their_terms():
    kernel = MATERN_32 + (kernels.DampedCosine() + SQUARED)
    assert kernel == sum([MATERN_32, kernels.DampedCosine(), SQUARED])
    assert eval(repr(kernel), vars(kernels)) == kernel
    names = " ".join(each.name for each in kernel.settings())
    assert names == "sigma_1 tau_1 sigma_2 tau_2 frequency_2 sigma_3 tau_3"
    with pytest.raises(TypeError):
        kernel + 1
    with pytest.raises(ec.InputError, match="terms"):
        kernels.Sum([])


def test_kernels_describe_their_cost():
    line, plane = np.zeros(4), np.zeros((4, 2))
    assert all(kernel.is_state_space(line) for kernel in STATE_SPACE)
    assert not any(kernel.is_state_space(line) for kernel in OTHERS)
    assert not MATERN_32.is_state_space(plane)
    assert kernels.DampedCosine().turns_eigenvectors
    assert (kernels.Matern32() + COSINE).turns_eigenvectors
    assert not kernels.DampedCosine(frequency=1).turns_eigenvectors
    assert not (kernels.Matern32() + kernels.Exponential()).turns_eigenvectors


def test_a_matrix_that_cannot_fit_is_refused():
    with pytest.raises(ec.InputError, match=r"32,000\.0 GB.*eigenpairs"):
        MATERN_32.matrix(np.arange(2e6))


def test_limits_of_control_groups_are_found(tmp_path):
    files = {
        "a/b/memory.max": "max",
        "a/memory.max": "3000",
        "memory/c/memory.limit_in_bytes": "2000",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    memberships = "0::/a/b\n4:memory:/c\n3:cpu,cpuacct:/a\n"
    assert list(_memory.cgroup_limits(memberships, tmp_path)) == [3000, 2000]
