"""A user's function gets many parameter sets at once where that gives a loop's numbers."""

import math

import numba
import numpy as np
import pytest

import eigencal as ec
from eigencal.api.fit import result_of
from eigencal.models.draws import Simulator
from eigencal.models.recognition import as_model

T = np.linspace(0, 20, 16)  # As many as a batch has sets, so a mixed-up axis keeps its shape.
PRIORS = {"a": ec.Uniform(0.2, 2), "tau": ec.Uniform(1, 20)}
THETAS = np.random.default_rng(0).uniform([0.2, 1], [2, 20], (64, 2))
NOISE = np.random.default_rng(1).normal(0, 0.02, len(T))


def decay(t, a, tau):
    return a * np.exp(-t / tau)


BROADCAST = {
    "by name": decay,
    "by theta": lambda t, theta: decay(t, *theta),
    "starred": lambda t, *values: decay(t, *values),
    "two series": lambda t, a, tau: np.array([decay(t, a, tau), decay(t, 1, a)]),
    "stacked": lambda t, a, tau: np.vstack([decay(t, a, tau), decay(t, 1, a)]),
    "complex": lambda t, a, tau: a * np.exp(-(1 + 1j) * t / tau),
    "not finite": lambda t, a, tau: np.sqrt(decay(t, a, tau) - 0.1),
}
MIX_THE_SETS = {
    "mean": lambda t, a, tau: decay(t, a, tau) - decay(t, a, tau).mean(),
    "maximum": lambda t, a, tau: a * decay(t, a, tau) / decay(t, a, tau).max(),
    "sum": lambda t, a, tau: np.cumsum(decay(t, a, tau), axis=0),
    "first": lambda t, a, tau: decay(t, a, tau) - decay(t, a, tau)[0],
    "reversed": lambda t, a, tau: decay(t, a, tau)[::-1],
    "guard": lambda t, a, tau: decay(t, a, tau) * (0 if np.any(tau < 4) else 1),
    "slight": lambda t, a, tau: decay(t, a, tau) + 1e-7 * np.mean(a),
    "branch": lambda t, a, tau: decay(t, a, tau if tau > 3 else 3),
    "scalar": lambda t, a, tau: a * np.array([math.exp(-each / tau) for each in t]),
}


def simulated(function, thetas):
    """And what a loop gives, and whether it still takes batches."""
    one = as_model(function).of_theta(T, list(PRIORS))
    with np.errstate(invalid="ignore"):
        alone = np.array([one(T, theta) for theta in thetas])
        alone = np.hstack([alone.real, alone.imag]) if np.iscomplexobj(alone) else alone
        alone = alone.reshape(len(thetas), -1)
        simulator = Simulator(as_model(function), T, list(PRIORS), len(alone.T) // len(T), "x")
        return simulator(thetas), alone, simulator.broadcasts(thetas[:1])


@pytest.mark.parametrize("name", [*BROADCAST, *MIX_THE_SETS])
def test_every_function_gives_the_numbers_of_a_loop(name):
    found, alone, broadcasts = simulated((BROADCAST | MIX_THE_SETS)[name], THETAS)
    np.testing.assert_allclose(found, alone, rtol=1e-13)
    assert broadcasts == (name in BROADCAST)


def test_a_guard_that_only_a_later_batch_trips_ends_the_batches():
    thetas = THETAS.clip(5, None, where=[False, True], out=THETAS.copy())
    thetas[40, 1] = 2
    found, alone, broadcasts = simulated(MIX_THE_SETS["guard"], thetas)
    np.testing.assert_allclose(found, alone, rtol=1e-13)
    assert not broadcasts


def counted_fit(function):
    calls = []

    def model(t, a, tau):
        calls.append(np.size(tau))
        return function(t, a, tau)

    experiment = ec.Experiment(model, T, function(T, 1.0, 6.0) + NOISE)
    return ec.calibrate(experiment, PRIORS, seed=1), np.array(calls)


def test_most_sets_of_a_fit_come_in_batches():
    fit, calls = counted_fit(decay)
    assert calls[calls > 1].sum() > 0.8 * calls.sum()
    assert abs(fit.draws["tau"].mean() - 6) < 3 * fit.draws["tau"].std()


def test_a_function_that_mixes_the_sets_is_tried_once_and_fitted_rightly():
    fit, calls = counted_fit(MIX_THE_SETS["mean"])
    assert np.count_nonzero(calls > 1) == 1
    assert abs(fit.draws["tau"].mean() - 6) < 3 * fit.draws["tau"].std()


@pytest.mark.parametrize("model", [decay, MIX_THE_SETS["scalar"], numba.njit(decay)])
def test_a_users_function_takes_the_sampler_of_the_built_in_models(model):
    fit = ec.calibrate(ec.Experiment(model, T, decay(T, 1, 6) + NOISE), PRIORS, seed=1)
    assert result_of(fit, "fit").ending().stage.scan.approximations


def test_ctrl_c_in_a_batch_is_not_taken_for_a_function_that_cannot_broadcast():
    def model(t, a, tau):
        if np.ndim(a):
            raise KeyboardInterrupt
        return decay(t, a, tau)

    with pytest.raises(KeyboardInterrupt):
        ec.calibrate(ec.Experiment(model, T, NOISE), PRIORS)


def test_one_argument_that_is_the_whole_theta_is_still_recognised():
    experiment = ec.Experiment(lambda t, a: np.exp(-t / a[0]), T, decay(T, 1, 6) + NOISE)
    draws = ec.calibrate(experiment, {"a": ec.Uniform(1, 20)}, seed=1).draws["a"]
    assert abs(draws.mean() - 6) < 3 * draws.std()
