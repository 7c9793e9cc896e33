"""The sampler's loops are compiled apart, from closures that have the same names."""

import os
import subprocess
import sys

FITS = """
import sys, numpy as np, eigencal as ec
t = np.linspace(0, 9, 40)
y = np.exp(-t / 2) + np.cos(t**3) / 50
for kind in sys.argv[1:]:
    if kind == "batch":
        fit = ec.fit(t, y, "t1", seed=0)
    else:
        sampler = ec.samplers.Published({"t1_1": 0.1}, iterations=400)
        experiment = ec.Experiment(lambda t, t1_1: np.exp(-t / t1_1), t, y, noise=0.02)
        fit = ec.calibrate(experiment, {"t1_1": ec.Uniform(1, 4)}, sampler=sampler, seed=0)
    print(fit.draws["t1_1"].mean(), fit.draws["t1_1"].std())
"""


def test_loops_that_two_processes_cached_keep_their_own_moves_in_a_third(tmp_path):
    def printed(*kinds):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", FITS, *kinds], env=environment)

    batch, fixed = printed("batch"), printed("fixed")
    assert printed("batch", "fixed") == batch + fixed
    assert printed("fixed", "batch") == fixed + batch
