"""Everyday fits, each with the least-squares fit that a laboratory would run in its place."""

import gc
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import lmfit
import numpy as np

import eigencal as ec

TERGITE = Path(__file__).resolve().parents[2] / "shared" / "data" / "tergite"
FILES = {"t1": "dataset_T1_?.hdf5", "echo": "dataset_T2_echo*", "ramsey": "dataset_T2_?.hdf5"}
T = np.linspace(0, 40, 101)
U = ec.Uniform


def decay(t, lifetime, size, level):
    return level + size * np.exp(-t / lifetime)


def fringe(t, frequency, lifetime, size, phase, level):
    return level + size * np.exp(-t / lifetime) * np.cos(2 * np.pi * frequency * t + phase)


def line(t, centre, width, size, level):
    return level + size / (1 + ((t - centre) / width) ** 2)


def ringing(t, frequency, lifetime, size, level):
    return level + size * np.exp(-t / lifetime) * np.cos(2 * np.pi * frequency * t)


def saturation(t, half, size, level):
    return level + size * t / (half + t)


LEVELS = {"size": (0.9, U(0, 2)), "level": (0.1, U(-1, 1))}
# Each parameter's truth and prior.
FUNCTIONS = {
    decay: {"lifetime": (10, U(1, 50))} | LEVELS,
    line: {"centre": (17, U(0, 40)), "width": (2.5, U(0.2, 15))} | LEVELS,
    ringing: {"frequency": (0.2, U(0.02, 1)), "lifetime": (15, U(1, 60))} | LEVELS,
    saturation: {"half": (6, U(0.5, 40))} | LEVELS,
}


def own_function(function, seed, kernel=None, wanders=False):
    """Our fit and lmfit's of a simulated record. lmfit starts within 20% of the truth."""
    generator, table = np.random.default_rng(seed), FUNCTIONS[function]
    y = function(T, *(truth for truth, _ in table.values())) + generator.normal(0, 0.02, len(T))
    if wanders:
        covariance = 0.03**2 * np.exp(-np.abs(T - T[:, None]) / 6)
        y += np.linalg.cholesky(covariance) @ generator.standard_normal(len(T))
    start = {name: truth * generator.uniform(0.8, 1.2) for name, (truth, _) in table.items()}
    priors = {name: prior for name, (_, prior) in table.items()}
    return (
        lambda: ec.calibrate(ec.Experiment(function, T, y, kernel), priors, seed=seed, threads=1),
        lambda: lmfit.Model(function).fit(y, t=T, **start),
    )


@contextmanager
def unless_it_aborts():
    """lmfit does so on an overflow, and the time that it took still counts."""
    with suppress(ValueError), np.errstate(all="ignore"):
        yield


@unless_it_aborts()
def least_squares(t, y, protocol):
    """From the end points, or the peak of an FFT."""
    if np.iscomplexobj(y):
        points = np.column_stack([(y := y - y.mean()).real, y.imag])
        y = points @ np.linalg.svd(points, full_matrices=False)[2][0]
    if protocol in ("t1", "echo"):
        return lmfit.Model(decay).fit(y, t=t, lifetime=t[-1] / 3, size=y[0] - y[-1], level=y[-1])
    spectrum = np.abs(np.fft.rfft(y - y.mean()))
    frequency = np.fft.rfftfreq(len(t), t[1] - t[0])[spectrum.argmax()]
    start = {"lifetime": t[-1] / 2, "size": y[0] - y.mean(), "phase": 0, "level": y.mean()}
    return lmfit.Model(fringe).fit(y, t=t, frequency=frequency, **start)


def built_in(t, y, protocol, seed=1, **options):
    return (
        lambda: ec.fit(t, y, protocol, seed=seed, threads=1, **options),
        lambda: least_squares(t, y, protocol),
    )


CLEAN = {
    "t1": decay(T, 10, 0.9, 0.05),
    "echo": decay(T, 12, 0.45, 0.5),
    "ramsey": fringe(T, 0.25, 20, 0.45, 0, 0.5),
    "rabi": 0.5 - 0.45 * np.cos(T / 4),
    "rabi-time": fringe(T, 0.1, 60, -0.45, 0, 0.5),
}


def clean(protocol, seed):
    y = np.random.default_rng(seed).binomial(1000, CLEAN[protocol]) / 1000
    return built_in(T, y, protocol, seed)


def dead(protocol, fault, seed):
    generator = np.random.default_rng(seed)
    noise = generator.normal(0, 0.015, len(T))
    y = {
        "noise alone": 0.3 + noise,
        "a random walk": 0.3 + np.cumsum(noise),
        "an aborted sweep": (CLEAN[protocol] + noise) * (np.arange(len(T)) < 3 + 4 * seed),
    }[fault]
    return built_in(T, y, protocol, seed)


def real(protocol):
    """Those of each Tergite record."""
    records = [each for path in sorted(TERGITE.glob(FILES[protocol])) for each in ec.read(path)]
    return [
        (
            lambda each=each: ec.fit(each, protocol, seed=1, threads=1),
            lambda each=each: least_squares(each.x, each.y, protocol),
        )
        for each in records
    ]


def processor_seconds(pairs):
    """Ours and the peer's, (2, pairs), taken in turns once the first pair has warmed up."""
    seconds = []
    for call in pairs[0]:
        call()
    gc.collect()
    gc.freeze()  # Or one pass over all that was imported would fall on either side by chance.
    for call in (each for pair in pairs for each in pair):
        started = time.process_time()
        call()
        seconds.append(time.process_time() - started)
    return np.reshape(seconds, (-1, 2)).T
