"""Wrote the files beside it, with release 0.2.0. Never run it again: they stand for users' files.

All the records are simulated.
"""

from pathlib import Path

import numpy as np
from scipy import stats

import eigencal as ec

T = np.linspace(0, 6, 40)
NOISE = np.random.default_rng(0).normal(0, 0.02, 40)
SHORT = ec.samplers.Adaptive(chains=2, max_draws=30)
DEVICE = {"f12_minus": 4750, "f12_plus": 4750, "t1_1": 99, "t1_2": 50, "t2_1": 9, "t2_2": 9}


def decay(t, size, lifetime):
    return size * np.exp(-t / lifetime)


def problems():
    y, ramsey = decay(T, 1, 2) + NOISE, ec.quantum.Ramsey(0, 4999.5, pi_time=0.1)
    fringe = ramsey.populations(ec.quantum.Transmon(f01=5000, **DEVICE), T)[1] + NOISE
    priors = {"size": stats.gamma(2), "lifetime": ec.LogUniform(0.5, 10)}
    families = [
        ec.Experiment(decay, T, y, family="student"),
        ec.Experiment(decay, T, np.rint(y.clip(0)), family="poisson"),
        ec.Experiment(decay, T, np.rint(5 * y.clip(0, 1)), family="binomial", trials=5),
        ec.Experiment(decay, T, y, covariance=np.eye(40)),
        ec.Experiment(decay, T, y, ec.kernels.Matern52().pinned(0.0, slope=True)),
        ec.Experiment(decay, T, y, ec.kernels.Exponential().orthogonal()),
    ]
    return {
        "transmon": (
            ec.quantum.experiment(ramsey, T, fringe, shots=1000),
            DEVICE | {"f01": ec.Uniform(4999.8, 5000.2)},
        ),
        "function": (families, priors),
        "emulator": (ec.Experiment(ec.Emulator(decay, 50), T, y), priors),
    }


if __name__ == "__main__":
    folder, fits = Path(__file__).parent, {}
    for name, problem in problems().items():
        checkpoint = folder / "transmon.npz" if name == "transmon" else None
        fits[name] = ec.calibrate(*problem, sampler=SHORT, seed=1, checkpoint=checkpoint)
    from eigencal import _bare_fit

    _bare_fit.FOR_ONE_RECORD = SHORT
    sides = np.arange(40) % 2
    for name, protocol, y, options in [
        ("t1", "t1", decay(T, 1, 2), {}),
        ("rabi", "rabi", np.sin(T) ** 2, {}),
        ("ramsey", "ramsey", decay(T, 1, 4) * np.cos(4 * T), {}),
        ("detunings", "ramsey", np.cos(2 * np.pi * (sides - 0.4) * T), {"detunings": sides}),
        ("batches", "zz", decay(T, 1, 4) * np.cos((4 + sides) * T), {"neighbour": sides}),
        ("jazz", "zz", decay(T, 1, 4) * np.sin(4 * T), {}),
    ]:
        fits[name] = ec.fit(T, y + NOISE, protocol, seed=1, **options)
    for name, fit in fits.items():
        fit.save(folder / f"{name}.nc", pointwise=False)
