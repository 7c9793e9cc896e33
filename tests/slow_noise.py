"""A simulated Ramsey and echo of a qubit with slow noise, and their joint fit."""

import numpy as np

import eigencal as ec
from eigencal.quantum import Echo, Ramsey, Transmon

KNOWN = {"f12_minus": 4750.0, "f12_plus": 4750.0, "t1_1": 60.0, "t1_2": 35.0, "t2_2": 12.0}
PRIORS = {"f01": ec.Uniform(4999.8, 5000.2), "t2_1": ec.Uniform(5, 200)}
PRIORS["t2_slow_1"] = ec.Uniform(2, 40)
SHOTS = 1000


def joint_fit(truth, seed, priors=PRIORS, **options):
    device, rng = Transmon(**KNOWN, **truth), np.random.default_rng(seed)
    sweeps = {Ramsey(0, 4999.5, 0.04): np.linspace(0, 20, 81)}
    sweeps[Echo(0, 5000.0, 0.04)] = np.linspace(0, 80, 32)
    experiments = []
    for protocol, t in sweeps.items():
        p1 = rng.binomial(SHOTS, protocol.populations(device, t)[1]) / SHOTS
        experiments.append(ec.quantum.experiment(protocol, t, p1, shots=SHOTS))
    return ec.calibrate(experiments, priors=KNOWN | priors, seed=seed, **options)
