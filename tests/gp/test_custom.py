import numpy as np
import pytest
from kernel_formulas import MATERN_32, SQUARED, brownian

import eigencal as ec
from eigencal.gp.likelihood import make_likelihood
from eigencal.kernels import Custom

T = np.linspace(0.1, 5, 150)
USES = {
    "matrix": lambda kernel: kernel.matrix(T),
    "eigenpairs": lambda kernel: ec.eigenpairs(kernel, T, 5, "block-krylov"),
    "full": lambda kernel: ec.log_likelihood(T, T, kernel, 0.1),
    "leading": lambda kernel: ec.log_likelihood(T, T, kernel + MATERN_32, 0.1, 5),
}


def test_points_in_several_dimensions_broadcast():
    kernel = Custom(
        lambda a, b, s, tau: s**2 * np.exp(-((a - b) ** 2).sum(-1) / 2 / tau**2), s=0.9, tau=1.1
    )
    points = np.random.default_rng(0).normal(size=(20, 3))
    np.testing.assert_allclose(kernel.matrix(points), SQUARED.matrix(points), rtol=1e-13)


def test_outer_products_and_no_hyperparameters():
    kernel = Custom(np.minimum.outer)
    np.testing.assert_array_equal(kernel.matrix(T), brownian(T[:, None], T, 1))
    expected = ec.log_likelihood(T, T, Custom(brownian, sigma=1), 0.1, 5)
    assert ec.log_likelihood(T, T, kernel, 0.1, 5) == expected


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a, b: np.exp(-np.linalg.norm(a - b)), "shape"),
        (lambda a, b: None, "real numbers"),
        (lambda a, b: np.exp(1j * (a - b)), "complex"),
        (lambda a, b: np.exp(b - a), "not symmetric"),
        (lambda a, b: np.where(a == b, np.nan, 0), "finite"),
        (lambda a, b: -a * b, "negative variance"),
    ],
)
def test_bad_results_are_named(use, function, message):
    with pytest.raises(ec.InputError, match=message):
        USES[use](Custom(function))


def fragile(t1, t2, sigma):
    if sigma > 1:
        raise KeyError("mine")
    return brownian(t1, t2, sigma)


@pytest.mark.parametrize("use", USES)
def test_an_exception_reaches_the_caller_with_the_values(use):
    with pytest.raises(KeyError, match="mine") as raised:
        USES[use](Custom(fragile, sigma=2))
    assert raised.value.__notes__ == ["In the kernel \"fragile\", at {'sigma': 2.0}"]


@pytest.mark.parametrize("rank", [5, "full"])
def test_a_likelihood_outlives_an_exception_in_its_kernel(rank):
    good, bad, zeros = np.array([0.1, 1]), np.array([0.1, 2]), 0 * T
    likelihood = make_likelihood(Custom(fragile, sigma=None), T, T, rank=rank, anchor=good)
    before = likelihood.evaluate(good, zeros)
    with pytest.raises(KeyError, match="mine"):
        likelihood.evaluate(bad, zeros)
    assert likelihood.evaluate(good, zeros) == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise": 1}, "another name"),
        ({"period": None}, "a number or a prior"),
        ({"period": "long"}, "expected a number"),
        ({"shift": ec.Uniform(-1, 1)}, "above 0"),
    ],
)
def test_bad_hyperparameters_are_refused(settings, message):
    with pytest.raises(ec.InputError, match=message):
        Custom(brownian, **settings)
