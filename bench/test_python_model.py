"""What a whole fit adds to the time spent inside a Python model that takes 100 µs."""

import time

import numpy as np
import pytest

import eigencal as ec

T = np.linspace(0, 30, 200)
Y = np.exp(-T / 8) + 0.03 * np.random.default_rng(0).standard_normal(len(T))
PRIORS = {"amplitude": ec.Uniform(0, 2), "lifetime": ec.Normal(10, 3)}


class SlowModel:
    seconds = 0.0

    def __call__(self, t, theta):
        started = time.perf_counter()
        prediction = theta[0] * np.exp(-t / theta[1])
        while (elapsed := time.perf_counter() - started) < 100e-6:
            pass
        self.seconds += elapsed
        return prediction


@pytest.mark.parametrize("discrepancy", [None, ec.kernels.Exponential()], ids=["white", "gp"])
def test_overhead(discrepancy, benchmark, report):
    overheads = []

    def fit():
        model, started = SlowModel(), time.perf_counter()
        ec.calibrate(ec.Experiment(model, T, Y, discrepancy), PRIORS, seed=len(overheads))
        overheads.append((time.perf_counter() - started) / model.seconds - 1)

    benchmark.pedantic(fit, rounds=5, warmup_rounds=1)
    what = f"Added to a 100 us Python model, {'white noise' if discrepancy is None else 'GP'}"
    report(what, 100 * np.median(overheads[1:]), at_most=20, unit="%")
