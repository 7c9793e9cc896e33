"""Five simulated records of one transmon, for a fit with all seven of its parameters free."""

import numpy as np

import eigencal as ec
from eigencal.quantum import T1, Echo, Ramsey, Transmon

TRUTH = {"f01": 5000.0, "f12_minus": 4749.9, "f12_plus": 4750.1}
TRUTH |= {"t1_1": 60, "t1_2": 35, "t2_1": 25, "t2_2": 12}
PRIORS = {"f01": ec.Uniform(4999.5, 5001)}
PRIORS |= dict.fromkeys(["f12_minus", "f12_plus"], ec.Uniform(4749.3, 4751))
PRIORS |= dict.fromkeys(["t1_1", "t1_2", "t2_1", "t2_2"], ec.Uniform(2, 200))
SWEEPS = {
    Ramsey(0, 4999.3, 0.1): 20,
    Ramsey(1, 4749.0, 0.1, 5000.0): 12,
    T1(0, 5000.0, 0.1): 200,
    T1(1, 4750.0, 0.1, 5000.0): 150,
    Echo(0, 5000.0, 0.1): 80,
}


def experiments(seed=0):
    generator, made = np.random.default_rng(seed), []
    for protocol, longest in SWEEPS.items():
        t = np.linspace(0, longest, 150)
        counts = generator.multinomial(1000, protocol.populations(Transmon(**TRUTH), t).T)
        made.append(ec.quantum.experiment(protocol, t, counts.T[:3] / 1000, shots=1000))
    return made
