"""Functions and inputs that `curve_fit` takes, against what it finds for them."""

import math
import pickle
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.optimize import curve_fit

import eigencal as ec

N = 60
GENERATOR = np.random.default_rng(0)
NOISE, TABLE = GENERATOR.normal(0, 0.02, N), GENERATOR.uniform(0, 1, N)
PRIORS = {"a": ec.Uniform(0, 3), "b": ec.Uniform(0, 3)}
X = np.array([np.linspace(0, 2, N), TABLE])
INDICES = np.arange(N)[::-1]


def plane(x, a, b):
    return a * x[0] + b * x[1]


def looked_up(index, a, b):
    return a * TABLE[index] + b


def filled_in(t, a, b):
    """Integers would give it a wrong answer, and no error."""
    y = np.zeros_like(t)
    y[t > 9] = a * np.exp(-t[t > 9] / 20)
    return y + b


CASES = {
    "vectorized": (np.vectorize(lambda t, a, b: a * math.exp(-b * t)), X[0]),
    "rows": (plane, X),
    "a tuple of rows": (plane, tuple(X)),
    "jitted rows": (numba.njit(plane), X),
    "indices": (looked_up, INDICES),
    "jitted indices": (numba.njit(looked_up), INDICES),
    "rows of indices": (lambda x, a, b: looked_up(x[0], a, b * x[1]), [INDICES, INDICES % 2]),
    "an index and a time": (lambda x, a, b: looked_up(x[0], a, b * x[1]), (INDICES, X[0])),
    "a mask": (lambda on, a, b: a * on + b * ~on, INDICES % 2 == 0),
    "integers in a formula for doubles": (filled_in, INDICES),
    "a negative power of integers": (lambda t, a, b: a * t**-1 + b, INDICES + 1),
}


@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_that_of_curve_fit(name):
    function, x = CASES[name]
    given = x.astype(float) if name.startswith(("integers", "a negative")) else x
    y = function(given, 1.2, 0.7) + NOISE
    best, covariance = curve_fit(lambda _, *p: function(given, *p), np.arange(N), y, [1.0, 1.0])
    fit = ec.calibrate(replace(ec.Experiment(function, x, y), name="x"), PRIORS, seed=1)
    for key, value, sd in zip(PRIORS, best, np.sqrt(covariance.diagonal()), strict=True):
        assert fit.draws[key].mean() == pytest.approx(value, abs=0.15 * sd)
        assert fit.draws[key].std() == pytest.approx(sd, rel=0.1)
    assert fit.predict(x).mean == pytest.approx(function(given, *best), abs=0.005)


def test_integers_reach_the_function_as_integers():
    kinds = []

    def line(t, a, b):
        kinds.append(t.dtype.kind)
        return a * t / N + b

    ec.calibrate(ec.Experiment(line, INDICES, INDICES / N + 1 + NOISE), PRIORS, seed=1)
    assert kinds.count("i") > 0.8 * len(kinds)
    assert kinds.count("f") <= 16  # The trial of both types is made once for the whole fit.


def test_an_experiment_can_be_pickled_after_a_fit_and_gives_the_same_draws_again():
    experiment = ec.Experiment(filled_in, INDICES, filled_in(1.0 * INDICES, 1.2, 0.7) + NOISE)
    first = ec.calibrate(experiment, PRIORS, seed=1)
    again = ec.calibrate(pickle.loads(pickle.dumps(experiment)), PRIORS, seed=1)
    np.testing.assert_array_equal(first.draws["a"], again.draws["a"])


def test_a_prediction_between_integers_is_not_rounded():
    experiment = ec.Experiment(lambda t, a, b: a * t + b, INDICES, INDICES + 1 + NOISE)
    assert ec.calibrate(experiment, PRIORS, seed=1).predict([2.5]).mean == pytest.approx(3.5, 0.01)


def test_rows_of_inputs_may_have_gaps_and_a_discrepancy(tmp_path):
    y = np.where(INDICES == 5, np.nan, plane(X, 1.2, 0.7) + NOISE)
    experiment = ec.Experiment(plane, X, y, ec.kernels.Exponential(0.001, 1.0), missing="drop")
    fit = ec.calibrate(experiment, PRIORS, seed=1)
    assert experiment.t.shape == (2, N - 1)
    assert fit.predict([[1, 0], [0, 1]]).mean == pytest.approx([1.2, 0.7], abs=0.03)
    with pytest.raises(ec.InputError, match=r"like the data's \(2, 59\)"):
        fit.predict(X.T)
    fit.save_report(tmp_path / "report.html")
