import numpy as np
import pytest
from drifting import DEVICE, PROTOCOLS, T
from scipy.special import softmax

import eigencal as ec
from eigencal.api.fit import result_of
from eigencal.core.record import Record
from eigencal.quantum.device.noise import Device
from eigencal.quantum.experiments import make_experiment
from eigencal.sampling import strategy


@pytest.mark.parametrize("move", ["funnel", "collapsed", "batch"])
def test_carrying_theta_along_leaves_the_posterior_as_it_is(monkeypatch, move):
    """Against quadrature, with the frequency and the drift's size as the only unknowns."""
    t = T[::10]
    y = PROTOCOLS[0].populations(ec.quantum.Transmon(**DEVICE), t)[1]
    y += np.random.default_rng(0).normal(0, 0.02, len(t))
    held = {"noise": 0.02, "sigma": 0.0, "drift_length": 2000.0, "drift": ec.LogUniform(1e-4, 1e-2)}
    experiment = make_experiment(
        PROTOCOLS[0], Record(t, y[None], levels=(1,)), Device, "pure", "e", **held
    )
    priors = DEVICE | {"f01": ec.Uniform(4999.9, 5000.1), "e.contrast": 1.0, "e.offset": 0.0}

    monkeypatch.setattr(strategy, "collapses", lambda problem: move == "collapsed")
    monkeypatch.setattr(strategy, "learns", lambda *_: move == "batch")
    fit = ec.calibrate(experiment, priors, sampler=ec.samplers.Adaptive(min_draws=8000), seed=1)
    draws, states = fit.draws, result_of(fit, "fit").ending().stage.scan.states
    used = {
        "funnel": states.funnels.centres,
        "collapsed": states.collapsed.centre,
        "batch": states.batch.log_heavy,
    }
    assert len(used[move]) == 1

    edges = np.linspace(np.log(1e-4), np.log(1e-2), 41)
    f, log_drift = np.meshgrid(np.linspace(4999.96, 5000.04, 801), (edges[1:] + edges[:-1]) / 2)
    points = np.column_stack([f.ravel(), np.exp(log_drift.ravel())])
    weights = softmax(ec.LogPosterior(experiment, priors)(points) + log_drift.ravel())
    for grid, sampled in ((f.ravel(), draws["f01"]), (log_drift.ravel(), np.log(draws["e.drift"]))):
        mean = weights @ grid
        sd = np.sqrt(weights @ (grid - mean) ** 2)
        assert abs(sampled.mean() - mean) < 0.04 * sd
        assert abs(sampled.std() / sd - 1) < 0.05
