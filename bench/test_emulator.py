"""An emulator against the exact posterior, against surmise, and against the cost of its runs."""

import time
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from slow_problems import EIGHT, FOUR, ROUGH, misses

import eigencal as ec

CASES = FOUR | EIGHT | ROUGH


def budget(name):
    return 300 if name in EIGHT else 120


def calibrate(case, model=None):
    """With the noise known, since surmise must be told it."""
    return ec.calibrate(case.experiment(model, noise=case.noise), case.priors, seed=1, threads=1)


@pytest.mark.parametrize("name", CASES)
def test_chosen_runs(name, report):
    case = CASES[name]
    exact = calibrate(case)
    started = time.process_time()
    fit = calibrate(case, ec.Emulator(case.simulator, budget(name)))
    seconds, (errors, widths) = time.process_time() - started, misses(fit, exact)
    detail = f"{fit.summary()['emulator']['runs']} runs, {fit.summary()['verdict']}"
    report(f"emulator, {name}: worst mean", errors.max(), at_most=0.3, unit="sd", detail=detail)
    report(f"emulator, {name}: narrowest sd", widths.min(), at_least=0.8)
    report(f"emulator, {name}: widest sd", widths.max(), at_most=1.3)
    what = f"emulator, {name}: cost / 300 runs of 0.1 s"
    report(what, seconds / 30, at_most=1, detail=f"{seconds:.2f} s")


@pytest.mark.parametrize("name", FOUR | EIGHT)
def test_a_table(name, report):
    case = CASES[name]
    fit, exact = calibrate(case, ec.Emulator.from_runs(*case.table(200))), calibrate(case)
    found = fit.summary()["parameters"]
    inside = [found[k]["low"] < exact.draws[k].mean() < found[k]["high"] for k in case.priors]
    detail = f"up to {misses(fit, exact)[1].max():.0f} times as wide, {fit.summary()['verdict']}"
    what = f"table of 200, {name}: exact means inside"
    report(what, sum(inside), at_least=len(inside), unit="", detail=detail)


def by_surmise(case, runs, exact):
    """PCGPwM on a Latin hypercube, the Woodbury likelihood, and tempered Langevin chains.

    The chains start in the exact posterior, so that a failed search does not count against it.
    """
    surmise = pytest.importorskip("surmise")
    surmise.set_RNG(generator := np.random.default_rng(0))
    low, high = np.transpose(case.ranges)
    thetas, outputs = case.table(runs)
    y, outputs = case.observed().ravel(), outputs.reshape(runs, -1)
    varies = np.ptp(outputs, axis=0) > 0  # It scales each output by its spread.
    x = np.flatnonzero(varies)[:, None].astype(float)

    class Prior:
        """Uniform on the unit cube, which suits its length scales."""

        def lpdf(theta):
            return np.where(((theta > 0) & (theta < 1)).all(axis=1, keepdims=True), 0.0, -np.inf)

        def lpdf_grad(theta):
            return np.zeros_like(theta)

        def rnd(count):
            return generator.uniform(size=(count, len(low)))

    cube, noise = (thetas - low) / (high - low), np.full(len(x), case.noise**2)
    emulator = surmise.emulator(x=x, theta=cube, f=outputs[:, varies].T, method="PCGPwM")
    starts = np.column_stack([exact.draws[k].ravel()[::20] for k in case.priors])
    starts = (starts - low) / (high - low)
    settings = {"sampler": "PTLMC", "theta0": starts, "nSamples": 2000, "verbose": False}
    settings |= {"nChains": 8, "samplesPerChain": 250, "nTemperatures": 8, "maxTemperature": 30}
    found = surmise.calibrator(
        x, y[varies], noise, Prior, settings, emulator, "directbayeswoodbury"
    )
    draws = low + (high - low) * found.info["thetarnd"]
    return SimpleNamespace(draws=dict(zip(case.priors, draws.T, strict=True)))


@pytest.mark.parametrize("name", FOUR | EIGHT)
def test_beside_surmise(name, report):
    case = CASES[name]
    fit, exact = calibrate(case, ec.Emulator(case.simulator, budget(name))), calibrate(case)
    with warnings.catch_warnings(action="ignore"):
        theirs, widths = misses(by_surmise(case, budget(name), exact), exact)
    ours = misses(fit, exact)[0].max()
    detail = f"{ours:.2f} sd, {theirs.max():.2f} sd; its sds up to {widths.max():.1f} times as wide"
    report(f"emulator, {name}: error / surmise's", ours / theirs.max(), at_most=0.2, detail=detail)
