"""Simulated Ramsey records of a device that misbehaves: the full Lindblad model, binomial shots."""

from dataclasses import dataclass

import numpy as np

import eigencal as ec

SHOTS = 1000
T = 0.02 * np.arange(1, 501)
DEVICE = {"f01": 5000.0, "f12_minus": 4749.87, "f12_plus": 4750.13}
DEVICE |= {"t1_1": 150.0, "t1_2": 80.0, "t2_1": 15.0, "t2_2": 12.0}
PROTOCOLS = (
    ec.quantum.Ramsey(0, drive=4999.0, pi_time=0.1),
    ec.quantum.Ramsey(1, drive=4749.0, pi_time=0.1, prepare_drive=5000.0),
)
FREQUENCIES = (("f01",), ("f12_minus", "f12_plus"))


@dataclass(frozen=True)
class Case:
    transition: int = 0
    drift: float = 0.0  # The frequency's standard deviation, in MHz.
    length: float = 1.0  # Points over which its correlation falls to 1/e.
    jumps: bool = False  # Between two values, instead of wandering.
    readout_error: float = 0.0
    outliers: float = 0.0  # Their share of the points.

    @property
    def unknowns(self):
        return (*FREQUENCIES[self.transition], f"t2_{self.transition + 1}")


@dataclass(frozen=True)
class Record:
    case: Case
    truth: dict
    populations: np.ndarray
    track: np.ndarray
    bad: np.ndarray

    def fit(self, noise_model="device", **options):
        protocol = PROTOCOLS[self.case.transition]
        priors = self.truth | {
            name: ec.Uniform(2, 60)
            if "t2" in name
            else ec.Uniform(protocol.drive, protocol.drive + 2)
            for name in self.case.unknowns
        }
        experiment = ec.quantum.experiment(
            protocol, T, self.populations, shots=SHOTS, noise_model=noise_model, name="ramsey"
        )
        return ec.calibrate(experiment, priors, **{"seed": 1} | options)


def frequency_track(case, rng):
    decay = np.exp(-1 / case.length)
    if case.jumps:
        flips = np.where(rng.random(len(T)) < (1 - decay) / 2, -1, 1)
        return case.drift * rng.choice([-1, 1]) * np.cumprod(flips)
    track = rng.standard_normal(len(T))
    for row in range(1, len(T)):
        track[row] = decay * track[row - 1] + np.sqrt(1 - decay**2) * track[row]
    return case.drift * track


def simulate(case, seed):
    rng, lower, shifted = np.random.default_rng(seed), case.transition, FREQUENCIES[case.transition]
    shift = rng.uniform(-0.3, 0.3)
    truth = DEVICE | {name: DEVICE[name] + shift for name in shifted}
    track = frequency_track(case, rng)
    devices = (ec.quantum.Transmon(**truth | {k: truth[k] + d for k in shifted}) for d in track)
    exact = np.hstack(
        [PROTOCOLS[lower].populations(d, [t]) for d, t in zip(devices, T, strict=True)]
    )
    swapped = case.readout_error * (exact[lower] - exact[lower + 1])
    exact[lower] -= swapped
    exact[lower + 1] += swapped
    populations = rng.multinomial(SHOTS, (exact / exact.sum(axis=0)).T).T / SHOTS
    bad = np.flatnonzero(rng.random(len(T)) < case.outliers)
    total = populations[lower, bad] + populations[lower + 1, bad]
    populations[lower, bad] = total * rng.random(len(bad))
    populations[lower + 1, bad] = total - populations[lower, bad]
    return Record(case, truth, populations[:3], track, bad)
