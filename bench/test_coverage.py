"""How often each noise model's 95% interval holds the truth, on simulated records.

The whole study takes about 25 core-minutes. `-k device` runs one column of it.
"""

from functools import partial

import numpy as np
import pytest
from drifting import PROTOCOLS, Case, T, simulate
from scipy.optimize import curve_fit

import eigencal as ec

RECORDS = 200
# A few hundred effective draws place an interval well enough to count hits.
SAMPLER = ec.samplers.Adaptive(max_draws=400)
CASES = {
    "no drift": Case(),
    "1 kHz over 5": Case(drift=0.001, length=5),
    "1 kHz over 150": Case(drift=0.001, length=150),
    "3 kHz over 50": Case(drift=0.003, length=50),
    "10 kHz over 5": Case(drift=0.01, length=5),
    "10 kHz over 150": Case(drift=0.01, length=150),
    "jumps of 8 kHz": Case(drift=0.004, length=40, jumps=True),
    "3% readout error": Case(readout_error=0.03),
    "1% outliers": Case(outliers=0.01),
    "1-2, no drift": Case(transition=1),
    "1-2, 3 kHz over 50": Case(transition=1, drift=0.003, length=50),
}


def least_squares(record):
    """The Lindblad model with a free scale and offset, started at the truth."""
    names, level = record.case.unknowns, record.case.transition

    def model(t, scale, offset, *shifts):
        moved = {k: abs(record.truth[k] + each) for k, each in zip(names, shifts, strict=True)}
        device = ec.quantum.Transmon(**record.truth | moved)
        return offset + scale * PROTOCOLS[level].populations(device, t)[level + 1]

    start = [1, 0.01] + [1e-3] * len(names)
    best, covariance = curve_fit(model, T, record.populations[level + 1], start, epsfcn=1e-8)
    errors, sds = best[2:], np.sqrt(covariance.diagonal()[2:])
    return np.column_stack([errors, sds, np.abs(errors) < 1.96 * sds])


def outcome(method, case, seed):
    """For each unknown: the error, the sd, and whether the interval holds the truth."""
    record = simulate(case, seed)
    if method == "curve_fit":
        return least_squares(record)
    found = record.fit(method, seed=seed, sampler=SAMPLER, threads=1).summary()["parameters"]
    pairs = [(found[name], record.truth[name]) for name in case.unknowns]
    return [(p["mean"] - truth, p["sd"], p["low"] < truth < p["high"]) for p, truth in pairs]


@pytest.mark.parametrize("label", CASES)
@pytest.mark.parametrize("method", ["device", "curve_fit", "white", "gp"])
def test_coverage(method, label, pool, report):
    case = CASES[label]
    outcomes = np.array(list(pool.map(partial(outcome, method, case), range(RECORDS))))
    assert np.isfinite(outcomes).all()
    for name, (errors, sds, hits) in zip(case.unknowns, outcomes.transpose(1, 2, 0), strict=True):
        width = np.median(sds) / np.sqrt(np.mean(errors**2))
        ours, what = method == "device", f"{method}, {label}, {name}"
        widest = 2.5 if case.drift else 1.3
        report(f"{what}: coverage", 100 * hits.mean(), at_least=90 if ours else None, unit="%")
        report(f"{what}: median sd / rms error", width, at_most=widest if ours else None)
