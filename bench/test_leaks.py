"""Memory over many fits in one process. EIGENCAL_BENCH_FITS sets how many."""

import gc
import os
import resource
from pathlib import Path

import numba
import numpy as np
import pytest
from simulated import DECAY_PRIORS, decay, decay_record

import eigencal as ec

FITS = int(os.environ.get("EIGENCAL_BENCH_FITS", 1000))
SETTLING = 30  # Fits that fill the caches and the allocator's pools.
SHORT = ec.samplers.Adaptive(chains=2, min_draws=50, max_draws=50)


def in_use():
    """Resident megabytes, and the objects that Python tracks."""
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return np.array([pages * resource.getpagesize() / 2**20, len(gc.get_objects())])


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="reads Linux's /proc")
def test_memory_is_flat_over_many_fits(report):
    jitted, (t, y) = numba.njit(decay), decay_record(30)
    ramsey, delays = ec.quantum.Ramsey(0, 4999.0, 0.1), np.arange(1, 31) / 10
    device = ec.quantum.Transmon(5000.0, 4749.8, 4750.1, 150, 80, 12, 9)
    p1 = np.random.default_rng(0).binomial(500, ramsey.populations(device, delays)[1]) / 500
    transmon = {name: value for name, value in vars(device).items() if name != "dephasing"}
    transmon["f01"] = ec.Normal(5000, 0.1)
    kinds = [
        lambda: (ec.Experiment(lambda t, theta: decay(t, theta), t, y), DECAY_PRIORS),
        lambda: (ec.Experiment(jitted, t, y, ec.kernels.Exponential(), rank=10), DECAY_PRIORS),
        lambda: (ec.quantum.experiment(ramsey, delays, p1, shots=500), transmon),
    ]

    def fit(count):
        for seed in range(count):
            ec.calibrate(*kinds[seed % len(kinds)](), seed=seed, sampler=SHORT, threads=2)
        return in_use()

    before = fit(SETTLING)
    megabytes, objects = fit(FITS) - before
    detail = f"from {before[0]:.0f} MB; {objects:+.0f} Python objects"
    report(f"Memory gained over {FITS:,} fits", megabytes, at_most=5, unit="MB", detail=detail)
    assert objects < FITS
