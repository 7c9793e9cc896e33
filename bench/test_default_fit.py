"""The default path beside the least-squares fit that a laboratory runs, and beside release 0.1.0.

For the second, RELEASE_PYTHON must name a Python that has that release installed.
"""

import itertools
import os
import subprocess
import sys

import lmfit
import numpy as np
import pytest
from conftest import SHARED

import eigencal as ec

T = np.linspace(0, 40, 101)
# Effective draws a core-second of the slowest parameter, bulk or tail, with the search included.
RATE = """
import sys, time, numpy as np, eigencal as ec
from arviz_stats.base import array_stats as stats
draws = seconds = 0
for seed in range(6):
    started = time.process_time()
    fit = ec.run(sys.argv[1], seed=seed, threads=1)
    own = [each for name, each in fit.draws.items() if name in ("f01", "f12_minus", "t2_1", "t2_2")]
    seconds += bool(seed) * (time.process_time() - started)
    sizes = [min(stats.ess(each), stats.ess(each, method="tail", prob=0.05)) for each in own]
    draws += bool(seed) * min(sizes)
print(draws / seconds)
"""


def fringe(t, frequency, lifetime, size, phase, level):
    return level + size * np.exp(-t / lifetime) * np.cos(2 * np.pi * frequency * t + phase)


def decay(t, lifetime, size, level):
    return level + size * np.exp(-t / lifetime)


def least_squares(protocol, y):
    if protocol == "t1":
        return lmfit.Model(decay).fit(y, t=T, lifetime=T[-1] / 3, size=y[0] - y[-1], level=y[-1])
    frequency = np.fft.rfftfreq(len(T), T[1])[np.abs(np.fft.rfft(y - y.mean())).argmax()]
    start = {"lifetime": T[-1] / 2, "size": np.ptp(y) / 2, "phase": 0, "level": y.mean()}
    return lmfit.Model(fringe).fit(y, t=T, frequency=frequency, **start)


def records(protocol):
    truth = decay(T, 10, 0.9, 0.05) if protocol == "t1" else fringe(T, 0.25, 20, 0.45, 0, 0.5)
    generator = np.random.default_rng(0)
    return itertools.cycle([generator.binomial(1000, truth) / 1000 for _ in range(16)])


@pytest.mark.parametrize("protocol", ["ramsey", "t1"])
def test_beside_lmfit(protocol, side_by_side, report):
    own, peers = records(protocol), records(protocol)
    ours, peer = side_by_side(
        lambda: ec.fit(T, next(own), protocol, seed=1, threads=1),
        lambda: least_squares(protocol, next(peers)),
        rounds=64,
    )
    detail = f"{ours * 1e3:.0f} ms, {peer * 1e3:.1f} ms"
    report(f"ec.fit / lmfit, {protocol}, 101 points", ours / peer, at_most=8, detail=detail)


@pytest.mark.skipif("RELEASE_PYTHON" not in os.environ, reason="RELEASE_PYTHON is not set.")
@pytest.mark.parametrize(("name", "target"), [("qudit", 6), ("qudit_long", 6), ("twin_gp", 3)])
def test_beside_the_release(name, target, report):
    ours, theirs = (
        float(
            subprocess.check_output([python, "-c", RATE, SHARED / "runs" / f"{name}.toml"], env=env)
        )
        for python, env in ((sys.executable, None), (os.environ["RELEASE_PYTHON"], {}))
    )
    detail = f"{ours:,.0f}/s, {theirs:,.0f}/s"
    report(
        f"{name}.toml: effective draws / the release's",
        ours / theirs,
        at_least=target,
        detail=detail,
    )
