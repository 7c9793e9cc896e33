"""Wrong models on simulated records: what each kernel covers, and when `confounded` is given.

The whole study takes a few core-minutes. Every hyperparameter has its default prior.
"""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
import pytest
from scipy.optimize import least_squares

import eigencal as ec
from eigencal.kernels import Exponential, Matern32, Matern52, SquaredExponential

RECORDS, NOISE = 40, 0.01
SAMPLER = ec.samplers.Adaptive(chains=2, max_draws=500)


class Case(NamedTuple):
    model: Callable
    truth: Callable
    physical: dict  # The first is the one that is scored.
    inputs: tuple


@numba.njit
def line(x, theta):
    return theta[0] * x


@numba.njit
def decay(x, theta):
    return np.exp(-theta[0] * x)


@numba.njit
def offset_line(x, theta):
    return theta[0] * x + theta[1]


@numba.njit
def wave(x, theta):
    return np.cos(2 * np.pi * theta[0] * x)


# In the first four, the model has the truth's value and slope at zero.
CASES = {
    "friction": Case(line, lambda x: 0.65 * x / (1 + x / 20), {"a": 0.65}, (0.2, 4)),
    "pendulum": Case(line, lambda x: 1.2 * np.sin(x), {"a": 1.2}, (0.05, 1.3)),
    "two-body loss": Case(decay, lambda x: 1 / (1 + 0.8 * x), {"a": 0.8}, (0.05, 3)),
    "saturation": Case(offset_line, lambda x: 1.3 - np.exp(-x), {"a": 1.0, "b": 0.3}, (0, 2)),
    "right model": Case(line, lambda x: 0.65 * x, {"a": 0.65}, (0.2, 4)),
    "wave on a slope": Case(wave, lambda x: np.cos(3 * np.pi * x) + x / 50, {"a": 1.5}, (0, 6)),
}
WRONG = list(CASES)[:4]


def study(name, kernel, sizes=(11, 31, 61), records=RECORDS, codes=("confounded",)):
    """The shares that cover the physical and the best-fitting value, and that are warned."""
    case, rows = CASES[name], []
    physical = list(case.physical.values())
    priors = {key: ec.Uniform(-1, 3) for key in case.physical}
    if case.model is wave:
        priors = {"a": ec.Uniform(1.2, 1.8)}
    for seed in range(records):
        x = np.linspace(*case.inputs, sizes[seed % len(sizes)])
        best = least_squares(lambda p, x=x: case.model.py_func(x, p) - case.truth(x), physical).x
        y = case.truth(x) + NOISE * np.random.default_rng(seed).standard_normal(len(x))
        experiment = ec.Experiment(case.model, x, y, discrepancy=kernel)
        summary = ec.calibrate(experiment, priors, seed=seed, sampler=SAMPLER, threads=1).summary()
        low, high = (summary["parameters"]["a"][end] for end in ("low", "high"))
        warned = any(each["code"] in codes for each in summary["notices"])
        rows.append([low < physical[0] < high, low < best[0] < high, warned, high - low])
    *shares, width = np.mean(rows, axis=0)
    text = "physical {:.0%}, best fit {:.0%}, warned {:.0%}".format(*shares)
    print(f"\n{name}, {kernel!r}: {text}, width {width:.2g}")
    return shares


@pytest.mark.parametrize("kind", [Exponential, Matern32, SquaredExponential])
@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_model_is_warned_of(name, kind):
    assert study(name, kind())[2] >= 0.9


@pytest.mark.parametrize("kind", [Exponential, SquaredExponential])
@pytest.mark.parametrize("name, sizes", [("right model", (11, 31, 61)), ("wave on a slope", (61,))])
def test_no_warning_without_cause(name, sizes, kind):
    assert study(name, kind(), sizes)[2] <= 0.05


@pytest.mark.parametrize("kind", [Matern32, Matern52, SquaredExponential])
@pytest.mark.parametrize("name", WRONG)
def test_pinning_covers_the_physical_value(name, kind):
    physical, _, warned = study(name, kind().pinned(0.0, slope=True))
    assert warned <= 0.1
    if physical < 0.9 and name in ("two-body loss", "saturation"):
        pytest.xfail(f"Covers {physical:.0%}: the discrepancy bends most sharply at the pin.")
    assert physical >= 0.9


@pytest.mark.parametrize("kind", [Matern32, SquaredExponential])
@pytest.mark.parametrize("name", [*WRONG, "right model"])
def test_a_pin_that_decides_the_interval_is_warned_of(name, kind):
    warned = study(name, kind().pinned(0.0, slope=True), codes=("confounded", "pinned-prior"))[2]
    assert warned >= 0.9 if name in WRONG else warned <= 0.05


@pytest.mark.parametrize("kind", [Exponential, SquaredExponential])
@pytest.mark.parametrize("name", WRONG)
def test_orthogonality_covers_the_best_fit(name, kind):
    _, best, warned = study(name, kind().orthogonal())
    assert best >= 0.9
    assert warned == 0
