"""Simulated Rabi records of what goes wrong in a laboratory, with random truths.

A drive u is in nominal π pulses. The truth is where the noiseless signal first turns.
"""

import numpy as np
from shapes import SHOTS, Simulated, read, with_one


def swing(half_turns, size=1.0):
    return (1 - size * np.cos(np.pi * half_turns)) / 2


def first_peak(population):
    u = np.linspace(0, 6, 120_001)
    rises = np.diff(population(u))
    return u[1 + np.flatnonzero((rises[:-1] > 0) & (rises[1:] <= 0))[0]]


def record(rng, population, protocol="rabi", sweep=None, wait=0.0):
    """Half are populations with their shots. The rest are voltages, which may fall at first."""
    nominal = rng.uniform(0.2, 0.5) if protocol == "rabi" else rng.uniform(0.02, 0.2)
    if sweep is None:
        sweep = np.linspace(0, wait + rng.uniform(2.2, 8), rng.integers(51, 122))
    truth = {"pi_amplitude" if protocol == "rabi" else "pi_time": nominal * first_peak(population)}
    x, y = nominal * sweep, population(sweep)
    if rng.random() < 0.5:
        return Simulated(protocol, x, read(rng, y), truth, {"shots": SHOTS})
    y = rng.uniform(-2, 2) + rng.choice([-1, 1]) * (
        y + rng.normal(0, rng.uniform(0.01, 0.03), len(y))
    )
    return Simulated(protocol, x, y, truth, {})


def in_time(rng, half_turns, wait=0.0):
    life = rng.uniform(5, 40)
    return record(
        rng, lambda u: swing(half_turns(u), np.exp(-half_turns(u) / life)), "rabi-time", wait=wait
    )


def dead_time(rng, wait):
    return in_time(rng, lambda u: np.maximum(u - wait, 0), wait)


def dead_zone(rng, wait, sweep=None):
    return record(rng, lambda u: swing(np.maximum(np.abs(u) - wait, 0)), sweep=sweep, wait=wait)


def detuned(rng, detuning):
    """The detuning is in units of a nominal π pulse's Rabi frequency."""
    return record(rng, lambda u: u**2 / (u**2 + detuning**2) * swing(np.hypot(u, detuning)))


def compressed(rng, top):
    sweep = np.linspace(0, rng.uniform(2.5, 5), 81)
    return record(rng, lambda u: swing(top * np.tanh(u / top)), sweep=sweep)


def rising_baseline(rng, protocol):
    life, rise = rng.uniform(3, 10), rng.uniform(0.1, 0.4)

    def population(u):
        return (1 - rise) * swing(u, np.exp(-u / life)) - rise * np.expm1(-u / life)

    return record(rng, population, protocol)


def beating(rng):
    share, ratio = rng.uniform(0.2, 0.5), rng.uniform(1.08, 1.4)
    return record(rng, lambda u: (1 - share) * swing(u) + share * swing(ratio * u), "rabi-time")


def drooping(rng, loss):
    """The drive weakens during a long pulse."""
    return in_time(rng, lambda u: (1 - loss) * u - 2 * loss * np.expm1(-u / 2))


def slow_edges(rng, edge):
    return in_time(rng, lambda u: u + edge * np.expm1(-u / edge), edge)


def swept(make):
    """A sound qubit with a little leakage, on an unusual sweep."""

    def simulate(rng):
        lead = rng.uniform(-0.05, 0.05)
        return record(rng, lambda u: swing(u + lead), sweep=make(rng, rng.uniform(2.2, 5)))

    return simulate


def negative(rng):
    made = record(rng, swing)
    return made._replace(x=-made.x)


MISHAPS = {
    "Rabi with a dead time": with_one(0.1, 2.5, dead_time),
    "Rabi with an early start": with_one(0.2, 0.8, lambda rng, by: in_time(rng, lambda u: u + by)),
    "Rabi with slow edges": with_one(0.1, 0.8, slow_edges),
    "Rabi with a dead zone": with_one(0.1, 1.2, dead_zone),
    "Rabi through a dead zone": with_one(
        0.1, 0.8, lambda rng, wait: dead_zone(rng, wait, np.linspace(-3, 3, 101))
    ),
    "Rabi with a large offset": with_one(
        -0.45, 0.75, lambda rng, by: record(rng, lambda u: swing(u + by))
    ),
    "detuned Rabi": with_one(0.15, 1.0, detuned),
    "strongly compressed Rabi": with_one(1.5, 4, compressed),
    "Rabi on a rising baseline": lambda rng: rising_baseline(rng, "rabi"),
    "Rabi in time on a rising baseline": lambda rng: rising_baseline(rng, "rabi-time"),
    "beating Rabi": beating,
    "Rabi with a drooping drive": with_one(0.05, 0.3, drooping),
    "overdamped Rabi": with_one(
        0.6, 1.5, lambda rng, life: record(rng, lambda u: swing(u, np.exp(-u / life)), "rabi-time")
    ),
    "Rabi through zero": swept(lambda rng, end: np.linspace(-end * rng.uniform(0.3, 1), end, 81)),
    "Rabi of negative amplitudes": negative,
    "descending Rabi": swept(lambda rng, end: np.linspace(end, 0, 61)),
    "shuffled Rabi": swept(lambda rng, end: rng.permutation(np.linspace(0, end, 61))),
    "Rabi that starts late in its sweep": swept(
        lambda rng, end: np.linspace(0, end, 61) + rng.uniform(0.3, 1.6)
    ),
    "Rabi that ends near its peak": swept(lambda rng, _: np.linspace(0, rng.uniform(0.8, 1.4), 41)),
    "Rabi with few points a period": swept(lambda rng, _: np.arange(25) * 2 / rng.uniform(3, 8)),
    "Rabi of many periods": swept(lambda rng, end: np.linspace(0, 8 * end, 201)),
}
