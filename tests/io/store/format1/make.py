"""How release 0.1.0 wrote the files beside this one, from simulated records. Never run it again.

transmon.nc and bare.nc are older. The tests import the experiments, to resume the checkpoints.
"""

import numpy as np

import eigencal as ec
from eigencal.quantum import T1, Delay, Echo, Pulse, PulseSequence, Rabi, Ramsey, Transmon

KNOWN = {"f12_minus": 4749.8, "f12_plus": 4750.1, "t1_1": 60.0, "t1_2": 40.0, "t2_2": 9.0}
DEVICE = Transmon(f01=5000.0, t2_1=12.0, **KNOWN)
PRIORS = KNOWN | {"f01": ec.Uniform(4999.7, 5000.3), "t2_1": ec.Uniform(2, 60)}
SHORT = ec.samplers.Adaptive(chains=2, min_draws=20, max_draws=20)
T = np.arange(1, 61) / 6


def wiggle(scale):
    """Stands for noise, and does not depend on NumPy's generators."""
    return scale * np.sin(np.arange(len(T)) ** 2.0)


def measured(protocol, t=T, **options):
    populations = protocol.populations(DEVICE, t)[:3] + wiggle(0.02)
    return ec.quantum.experiment(protocol, t, populations, **options)


def decay(t, theta):
    return theta[0] * np.exp(-t / theta[1])


def rough(t1, t2, sigma):
    return sigma**2 * np.exp(-np.abs(t1 - t2))


def problems():
    ramsey, half = Ramsey(0, 4999.5, 0.1), Pulse(0.05, 5000.0, in_phase=5 * np.pi)
    sequence = PulseSequence([half, Delay(5000.0, 0.5), half, half, Delay(5000.0, 0.5), half])
    protocols = [
        measured(ramsey, shots=1000),
        measured(T1(1, 4750.0, 0.1, prepare_drive=5000.0), 10 * T, shots=1000),
        measured(Echo(0, 5000.0, 0.1), 3 * T, noise_model="white"),
        measured(Rabi(0, 5000.0, 0.1), T / 4),
        measured(sequence, 3 * T, noise_model="gp"),
    ]
    widths = {"f01": 1e-3, "t2_1": ec.samplers.LogNormalStep(0.1), "noise": 1e-3, "tau": 0.5}
    widths["sigma"] = ec.samplers.GaussianStep(1e-3)
    kernel = ec.kernels.Matern32() + ec.kernels.Custom(rough, sigma=ec.LogUniform(1e-3, 0.1))
    own = ec.Experiment(decay, T, decay(T, [1, 4]) + wiggle(0.03), kernel, errors=np.full(60, 0.01))
    return {
        "protocols": (protocols, PRIORS | {"pi_amplitude": ec.Normal(1, 0.1)}, SHORT),
        "drifting": (measured(ramsey, shots=1000), PRIORS, SHORT),
        "published": (
            measured(ramsey, noise_model="gp"),
            PRIORS,
            ec.samplers.Published(widths, iterations=80, thin=2),
        ),
        "function": (own, {"size": ec.LogNormal(0, 1), "life": ec.TruncatedNormal(4, 2, 1)}, SHORT),
    }


def bare_records():
    fringe = np.exp(-T / 15) * np.cos(2 * np.pi * 0.9 * T)
    return {
        "ramsey": (T, fringe + wiggle(0.03), {"drive": 5000.0}),
        "beating": (T, fringe * np.cos(2 * np.pi * 0.1 * T) + wiggle(0.02), {}),
        "t1": (T, 0.9 * np.exp(-T / 30) + wiggle(0.01), {"shots": 1000}),
        "echo": (T, (1 + 2j) * np.exp(-T / 3) + wiggle(0.03), {"calibration_points": 2}),
        "rabi": (T / 10, np.cos(T) + wiggle(0.03), {"errors": np.full(60, 0.02)}),
    }


if __name__ == "__main__":
    for name, (experiments, priors, sampler) in problems().items():
        checkpoint = None if name == "protocols" else f"{name}.npz"
        fit = ec.calibrate(experiments, priors, sampler=sampler, seed=1, checkpoint=checkpoint)
        fit.save(f"{name}.nc")
    vars(ec)["_bare_fit"].Adaptive = lambda: SHORT
    for name, (x, y, options) in bare_records().items():
        ec.fit(x, y, name.replace("beating", "ramsey"), seed=1, **options).save(f"bare_{name}.nc")
    rows = np.column_stack(bare_records()["ramsey"][:2])
    np.savetxt("ramsey.csv", rows, "%.6f", ",", header="Simulated\ndelay (us),signal")
    # bare_ramsey.npz is what Ctrl-C left of `eigencal fit ramsey.csv --protocol ramsey`.
