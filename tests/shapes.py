"""Simulated records of each shape and sweep that a bare fit must get right, with random truths."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

import eigencal as ec

SHOTS = 1000


class Simulated(NamedTuple):
    protocol: str
    x: np.ndarray
    y: np.ndarray
    truth: dict
    options: dict

    def fit(self, seed=1, **options):
        return ec.fit(self.x, self.y, self.protocol, seed=seed, **self.options | options)


def read(rng, population, shots=SHOTS, floor=None):
    """Through a readout that confuses the states a little."""
    low = rng.uniform(0.01, 0.08) if floor is None else floor
    return rng.binomial(shots, low + (rng.uniform(0.9, 0.98) - low) * population) / shots


def lifetime(rng):
    return float(np.exp(rng.uniform(np.log(8), np.log(80))))


def one_over_e(envelope, about):
    return brentq(lambda t: envelope(t) - np.exp(-1), 1e-3 * about, 1e2 * about)


def decay(rng, protocol="t1", stretch=1.0, envelope=None, sweep=None, shots=SHOTS, floor=None):
    time = lifetime(rng)
    shape = envelope or (lambda u: np.exp(-(u**stretch)))
    scale = time / one_over_e(shape, 1.0)
    x = time * (np.linspace(0, rng.uniform(3, 5), 61) if sweep is None else sweep)
    population = shape(x / scale) if protocol == "t1" else (1 + shape(x / scale)) / 2
    name = {"t1": "t1_1", "echo": "t2echo_1"}[protocol]
    return Simulated(
        protocol, x, read(rng, population, shots, floor), {name: time}, {"shots": shots}
    )


def two_rates(rng):
    share, ratio = rng.uniform(0.2, 0.5), rng.uniform(4, 10)
    return decay(rng, envelope=lambda u: (1 - share) * np.exp(-u) + share * np.exp(-ratio * u))


def fringe(
    rng, lines=((0, 1),), stretch=1.0, periods=None, baseline=0.0, protocol="ramsey", **more
):
    """`lines` has each one's offset, in cycles a lifetime, and its weight."""
    time, periods = lifetime(rng), rng.uniform(2.5, 6) if periods is None else periods
    u = more.pop("sweep", np.linspace(0, rng.uniform(2, 3), 121))
    wave = sum(weight * np.cos(2 * np.pi * (periods + offset) * u) for offset, weight in lines)
    envelope = more.pop("envelope", lambda u: np.exp(-(u**stretch)))
    middle = np.exp(-baseline * u)
    population = np.clip((middle + wave * envelope(u)) / 2, 0, 1)
    truth: dict[str, Any] = {"t2echo_1": time}
    if protocol == "ramsey":
        truth = {"detuning": periods / time, "t2star_1": time * one_over_e(envelope, 1.0)}
    truth |= {name: value / time for name, value in more.pop("also", {}).items()}
    shots = more.pop("shots", SHOTS)
    return Simulated(protocol, time * u, read(rng, population, shots), truth, {"shots": shots})


def two_lines(rng):
    half, weight = rng.uniform(0.35, 1.0), rng.uniform(0.25, 0.75)
    return fringe(rng, [(-half, weight), (half, 1 - weight)], also={"charge_dispersion": half})


def three_lines(rng):
    gap = rng.uniform(0.5, 1.2)
    return fringe(rng, [(-gap, 1 / 3), (0, 1 / 3), (gap, 1 / 3)], also={"splitting": gap})


def rabi(rng, turn=lambda u: u, sweep=None, protocol="rabi", envelope=lambda u: 1.0):
    """`turn` gives the half turns at a drive of u nominal π pulses."""
    nominal, u = rng.uniform(0.2, 0.5), np.linspace(0, rng.uniform(2, 4.5), 81)
    u = u if sweep is None else sweep

    def population(u):
        return (1 - envelope(u) * np.cos(np.pi * turn(u))) / 2

    fine = np.linspace(0.5, 1.6, 110_001)
    truth = {
        "pi_time" if "time" in protocol else "pi_amplitude": nominal
        * fine[population(fine).argmax()]
    }
    return Simulated(protocol, nominal * u, read(rng, population(u)), truth, {"shots": SHOTS})


def folded(rng):
    peak, x = rng.uniform(0.25, 0.5), np.linspace(0, 1, 81)
    ends = np.array([1.0, rng.uniform(0.6, 1.3) * np.exp(1j * rng.uniform(2.0, 2.9))])
    point = ends[0] + (ends[1] - ends[0]) * np.sin(np.pi * x / (2 * peak)) ** 2
    return Simulated(
        "rabi", x, np.abs(point) + rng.normal(0, 0.015, 81), {"pi_amplitude": peak}, {}
    )


def unstated(record):
    return record._replace(options={})


def with_one(low, high, make):
    return lambda rng: make(rng, rng.uniform(low, high))


PLAIN = {
    "exponential T1": decay,
    "exponential echo": lambda rng: decay(rng, "echo"),
    "exponential Ramsey": fringe,
}
SHAPES = PLAIN | {
    "Gaussian echo": lambda rng: decay(rng, "echo", 2.0),
    "stretched echo": with_one(1.1, 1.9, lambda rng, b: decay(rng, "echo", b)),
    "stretched T1": with_one(0.65, 0.95, lambda rng, b: decay(rng, "t1", b)),
    "T1 with two rates": two_rates,
    "Gaussian Ramsey": lambda rng: fringe(rng, stretch=2.0),
    "stretched Ramsey": with_one(1.1, 1.9, lambda rng, b: fringe(rng, stretch=b)),
    "two unequal lines": two_lines,
    "three lines": three_lines,
    "relaxing baseline": with_one(0.2, 0.9, lambda rng, rate: fringe(rng, baseline=rate)),
    "near resonance": with_one(0.0, 0.5, lambda rng, periods: fringe(rng, periods=periods)),
    "echo under a fringe": with_one(1, 2, lambda rng, b: fringe(rng, stretch=b, protocol="echo")),
    "ideal Rabi": rabi,
    "leaky Rabi": with_one(-0.12, 0.12, lambda rng, lead: rabi(rng, lambda u: u + lead)),
    "compressed Rabi": with_one(
        5, 12, lambda rng, top: rabi(rng, lambda u: top * np.tanh(u / top))
    ),
    "folded Rabi": folded,
    "only the peak": with_one(
        0.9, 1.1, lambda rng, c: rabi(rng, sweep=c * np.linspace(0.8, 1.2, 41))
    ),
    "Rabi in time": with_one(
        2,
        12,
        lambda rng, life: rabi(rng, protocol="rabi-time", envelope=lambda u: np.exp(-u / life)),
    ),
    "logarithmic T1": lambda rng: decay(rng, sweep=np.geomspace(0.003, 10, 40)),
    "logarithmic Ramsey": lambda rng: fringe(rng, sweep=np.geomspace(0.01, 3, 121)),
    "one far point": lambda rng: decay(rng, sweep=np.r_[np.linspace(0, 2, 30), 500]),
    "one shot a row": lambda rng: unstated(
        decay(rng, sweep=np.tile(np.linspace(0.1, 4, 20), 60), shots=1)
    ),
    "one shot a delay": lambda rng: unstated(decay(rng, sweep=np.linspace(0, 4, 1000), shots=1)),
    "five shots a row": lambda rng: fringe(rng, sweep=np.linspace(0, 2.5, 300), shots=5),
    "high floor, short record": with_one(
        0.25, 0.45, lambda rng, floor: decay(rng, sweep=np.linspace(0, 0.8, 50), floor=floor)
    ),
    "no shots stated": lambda rng: unstated(fringe(rng)),
}
# None of these is built in. A fit must cover the truth, or warn.
FOREIGN = {
    "power-law T1": lambda rng: decay(rng, envelope=lambda u: (1 + u / 1.5) ** -1.5),
    "exponential times Gaussian echo": lambda rng: decay(
        rng, "echo", envelope=lambda u: np.exp(-u - u * u)
    ),
    "ringing T1": lambda rng: decay(
        rng, envelope=lambda u: np.exp(-u) * (0.9 + 0.1 * np.cos(9 * u))
    ),
    "Lorentzian Ramsey": lambda rng: fringe(rng, envelope=lambda u: 1 / (1 + 1.7 * u * u)),
    "four lines": lambda rng: fringe(rng, [(k, 0.25) for k in (-0.9, -0.3, 0.3, 0.9)]),
    "clipping Rabi": lambda rng: rabi(rng, lambda u: np.minimum(u, 1.7 + 0.2 * u)),
}
