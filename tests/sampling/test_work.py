"""A fit that cannot converge stops by a count of its work, unless it is told to go on."""

import pickle
from dataclasses import replace

import numba
import numpy as np
import pytest

import eigencal as ec
from eigencal.sampling.settings import may_give_up

T = np.linspace(0, 1, 30)
PRIORS = {f"p{k}": ec.Uniform(-1, 1) for k in range(26)}


@numba.njit
def shell(t, theta):
    """The data fix only the length of θ, and so closely that no move gets round the sphere."""
    return np.sum(theta * theta) + 0 * t


def fit_shell(**settings):
    experiment = ec.Experiment(shell, T, np.ones(len(T)), noise=1e-4)
    sampler = ec.samplers.Adaptive(chains=2, **settings)
    return ec.calibrate(experiment, PRIORS, sampler=sampler, seed=1, threads=1)


def complaint(fit):
    (text,) = (k["text"] for k in fit.summary()["notices"] if k["code"] == "not-converged")
    return text


@pytest.fixture(scope="module")
def given_up():
    return fit_shell()


def test_it_stops_and_says_why(given_up):
    draws = given_up.summary()["sampler"]["draws"]
    assert draws <= 8000
    for words in ("p0 (R-hat", f"2 × {draws:,} draws", "trial points", "set max_draws"):
        assert words in complaint(given_up)


def test_it_can_be_extended(given_up):
    longer = given_up.extend(500)
    assert longer.draws["p0"].shape[1] == given_up.draws["p0"].shape[1] + 500
    assert "stopped" not in complaint(longer)


def test_a_stated_cap_is_reached():
    fit = fit_shell(max_draws=12_000)
    assert fit.summary()["sampler"]["draws"] == 12_000
    assert "stopped" not in complaint(fit)


def test_the_default_cap_counts_as_stated_only_if_it_is():
    default = ec.samplers.Adaptive()
    assert may_give_up(pickle.loads(pickle.dumps(replace(default, chains=2))))
    assert not may_give_up(ec.samplers.Adaptive(max_draws=50_000))


def test_the_ridge_move_is_rare_where_jumps_gain_more_for_each_call(monkeypatch):
    """A discrepancy slows the chains, but solving for θ at a fixed α does little about that."""
    monkeypatch.setattr("eigencal.sampling.strategy.learns", lambda *_: False)
    t, calls = np.linspace(0, 40, 34), []

    def decay(t, theta):
        calls.append(1)
        return theta[1] * np.exp(-t / theta[0]) + theta[2]

    priors = {"life": ec.Uniform(0.1, 200), "size": ec.Uniform(-5, 5), "level": ec.Uniform(-5, 5)}
    y = decay(t, (10, 0.9, 0.1)) + np.random.default_rng(0).normal(0, 0.02, len(t))
    experiment = ec.Experiment(decay, t, y, ec.kernels.Exponential(), rank="full")
    assert ec.calibrate(experiment, priors, seed=0, threads=1).summary()["converged"]
    assert len(calls) < 250_000  # A ridge step in every iteration takes 300,000 or more.
