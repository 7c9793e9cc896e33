"""At any scale, a fit gives the same answer or says which number is out of reach."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import eigencal as ec

pytestmark = pytest.mark.filterwarnings("error")

T = np.linspace(0, 20, 40)
Y = np.exp(-T / 8) + 0.1 + 0.02 * np.random.default_rng(3).standard_normal(40)
PRIORS = {"a": ec.Uniform(0, 3), "tau": ec.Uniform(1, 50), "c": ec.Uniform(-1, 1)}
QUICK = ec.samplers.Adaptive(chains=2, max_draws=300)


def decay(t, a, tau, c):
    return a * np.exp(-t / tau) + c


def scaled(y, t, **settings):
    priors = {"a": ec.Uniform(0, 3 * y), "tau": ec.Uniform(t, 50 * t), "c": ec.Uniform(-y, y)}
    return ec.Experiment(decay, T * t, Y * y, **settings), priors


@pytest.mark.parametrize(("y", "t"), [(1e148, 1e-139), (1e-138, 1e148)])
def test_within_the_limits_the_answer_is_that_of_least_squares(y, t):
    (_, tau, _), covariance = curve_fit(decay, T, Y, [1, 8, 0], np.full(40, 0.02), True)
    problem, sd = scaled(y, t, noise=0.02 * y), covariance[1, 1] ** 0.5
    quick, fit = ec.laplace(*problem), ec.calibrate(*problem, seed=1)
    entry = fit.summary()["parameters"]["tau"]
    for value, error in [(quick.mode[1], quick.sd[1]), (entry["median"], entry["sd"])]:
        assert (value / t, error / t) == pytest.approx((tau, sd), abs=0.2 * sd)


@pytest.mark.parametrize("call", [ec.calibrate, ec.laplace])
@pytest.mark.parametrize("size", [1e-300, 1e-200, 1e200, 1e300])
@pytest.mark.parametrize(
    ("make", "subject"),
    [
        (lambda k: scaled(k, 1), "y: "),
        (lambda k: scaled(1, k), "prior of tau"),
        (lambda k: scaled(1, k, discrepancy=ec.kernels.Exponential()), "t: "),
        (lambda k: scaled(1, 1, errors=np.full(40, k)), "errors: "),
        (lambda k: scaled(1, 1, noise=k), "noise is"),
        (lambda k: (scaled(1, k)[0], PRIORS | {"tau": ec.LogUniform(k, 50 * k)}), "prior of tau"),
    ],
)
def test_beyond_them_the_number_is_named(call, size, make, subject):
    with pytest.raises(ec.InputError, match=f"{subject}.*too {'large' if size > 1 else 'small'}"):
        call(*make(size))


def test_inputs_that_only_the_model_sees_may_have_any_size():
    huge = ec.Experiment(lambda t, a, tau, c: decay(t / 1e200, a, tau, c), T * 1e200, Y)
    np.testing.assert_allclose(ec.laplace(huge, PRIORS).mode, ec.laplace(*scaled(1, 1)).mode, 1e-4)


@pytest.mark.parametrize(("low", "high"), [(-1e17, 1), (-1, 1e13)])
def test_a_bound_too_far_to_count_from_is_warned_of(low, high):
    fit = ec.calibrate(
        scaled(1, 1)[0], PRIORS | {"c": ec.Uniform(low, high)}, seed=1, sampler=QUICK
    )
    is_warned = "coarse-prior" in [each["code"] for each in fit.summary()["notices"]]
    assert is_warned == (low < -1e15)
    assert is_warned or np.median(fit.draws["tau"]) == pytest.approx(8.3, abs=0.15)
