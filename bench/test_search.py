"""The search: its time beside lmfit's whole fit, and its calls beside SciPy's least squares."""

import time

import lmfit
import numpy as np
import pytest
from scipy.optimize import least_squares
from typical import FUNCTIONS, T
from typical_problems import Counted

import eigencal as ec
from eigencal.problem.problem import Problem
from eigencal.search.start import find_start


@pytest.mark.parametrize("kernel", [None, ec.kernels.Exponential()], ids=["white", "gp"])
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__name__)
@np.errstate(all="ignore")
def test_all_that_precedes_sampling(function, kernel, report):
    table, seconds = FUNCTIONS[function], []
    for generator in map(np.random.default_rng, range(21)):
        y = function(T, *(each[0] for each in table.values())) + generator.normal(0, 0.02, len(T))
        start = {name: each[0] * generator.uniform(0.8, 1.2) for name, each in table.items()}
        priors = {name: each[1] for name, each in table.items()}
        problem, began = Problem(ec.Experiment(function, T, y, kernel), priors), time.process_time()
        find_start(problem, generator, rough=True)
        between = time.process_time()
        lmfit.Model(function).fit(y, t=T, **start)
        seconds.append([between - began, time.process_time() - between])
    ours, peer = np.median(seconds, axis=0)
    what = f"Search and ranks / lmfit, {function.__name__}, {'a GP' if kernel else 'white noise'}"
    report(what, ours / peer, detail=f"{ours * 1e3:.1f} ms, {peer * 1e3:.1f} ms")


@pytest.mark.parametrize("noise", ["white", "gp", "drift"])
def test_calls_from_a_start(noise, report):
    peer = Counted("mixture", noise)
    least_squares(lambda x: peer.model(T, x) - peer.experiment.y, list(peer.start.values()))
    for method, most in [(ec.laplace, 1000), (ec.calibrate, 10_000)]:
        problems = [Counted("mixture", noise, seed=seed) for seed in range(5)]
        for each in problems:
            method(each.experiment, each.priors, start=each.start, seed=1)
        what = f"Calls of ec.{method.__name__} from a start, 10 parameters, {noise}"
        sets = np.median([each.sets for each in problems])
        report(what, sets, at_most=most, unit="", detail=f"SciPy: {peer.sets}")


@pytest.mark.parametrize("name", ["tight peaks", "peaks", "mixture"])
def test_calls_from_the_priors(name, report):
    problems = [Counted(name, seed=seed) for seed in range(9)]
    for each in problems:
        ec.laplace(each.experiment, each.priors)
    sets = np.median([each.sets for each in problems])
    report(f"Calls of ec.laplace with no start, {name}", sets, unit="")
