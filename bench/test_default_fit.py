"""The default path beside the least-squares fit that a laboratory runs, and beside release 0.1.0.

For the second, RELEASE_PYTHON must name a Python that has that release installed.
"""

import os
import subprocess
import sys

import pytest
import typical
from conftest import SHARED

import eigencal as ec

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


def beside_lmfit(report, what, pairs, target):
    """Reports the ratio of the totals, and returns our slowest over the peer's mean."""
    ours, peer = typical.processor_seconds(pairs)
    detail = (
        f"{ours.mean() * 1e3:.0f} ms, {peer.mean() * 1e3:.1f} ms, worst {ours.max() * 1e3:.0f} ms"
    )
    report(f"{what} / lmfit", ours.sum() / peer.sum(), at_most=target, detail=detail)
    return ours.max() / peer.mean()


@pytest.mark.parametrize("protocol", ["t1", "ramsey"])
def test_a_clean_record(protocol, report):
    pairs = [typical.clean(protocol, seed) for seed in range(64)]
    beside_lmfit(report, f"ec.fit, a simulated {protocol} of 101 points", pairs, 6)


@pytest.mark.parametrize("noise", ["white", "a kernel", "a kernel, and a true discrepancy"])
@pytest.mark.parametrize("function", typical.FUNCTIONS, ids=lambda each: each.__name__)
def test_a_users_function(function, noise, report):
    kernel = None if noise == "white" else ec.kernels.Exponential()
    pairs = [typical.own_function(function, seed, kernel, "true" in noise) for seed in range(24)]
    beside_lmfit(report, f"{function.__name__}, {noise}", pairs, 20 if kernel else 6)


@pytest.mark.skipif(not SHARED.is_dir(), reason="The real records are not in the repository.")
@pytest.mark.parametrize("protocol", typical.FILES)
def test_real_records(protocol, report):
    slowest = beside_lmfit(report, f"50 Tergite records, {protocol}", typical.real(protocol), 15)
    report("The slowest of them / lmfit's mean", slowest, at_most=100)


@pytest.mark.parametrize("protocol", typical.CLEAN)
def test_a_dead_qubit(protocol, report):
    for fault in ("noise alone", "a random walk", "an aborted sweep"):
        fits = [
            (typical.dead(protocol, fault, k)[0], typical.clean(protocol, k)[0]) for k in range(8)
        ]
        dead, sound = typical.processor_seconds(fits)
        what, detail = (
            f"{protocol}, {fault} / a sound record",
            f"worst {dead.max() / sound.mean():.0f}x",
        )
        report(what, dead.sum() / sound.sum(), at_most=30, detail=detail)


@pytest.mark.skipif("RELEASE_PYTHON" not in os.environ, reason="RELEASE_PYTHON is not set.")
@pytest.mark.parametrize(("name", "target"), [("qudit", 6), ("qudit_long", 6), ("twin_gp", 2)])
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
