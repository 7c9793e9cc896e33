"""Simulated Ramseys whose sweep or qubit went wrong, with random truths."""

import numpy as np
from shapes import SHOTS, Simulated, fringe, lifetime, read


def on_grid(change):
    """An even sweep of two or three lifetimes, which `change` gets in units of its step."""

    def make(rng):
        points = rng.integers(80, 220)
        steps = change(rng, np.arange(float(points)))
        return fringe(rng, sweep=steps * rng.uniform(2, 3) / points)

    return make


def short_last_step(rng, steps):
    return np.r_[steps, steps[-1] + rng.uniform(0.1, 0.9)]


def short_first_step(rng, steps):
    return np.r_[rng.uniform(0.02, 0.9), steps[1:]]


def extra_points(rng, steps):
    return np.sort(np.r_[steps, rng.uniform(0.5, 1, rng.integers(2, 6)) * steps[-1]])


def jittered(rng, steps):
    return np.abs(steps + rng.normal(0, rng.uniform(0.005, 0.04), len(steps)))


def rounded(rng, steps):
    tick = rng.uniform(0.02, 0.15)
    return np.round(steps / tick) * tick


def joined(rng, steps):
    """The second sweep has a step of its own, and starts where the fringe has nearly gone."""
    return np.r_[steps, steps[-1] + rng.uniform(0.2, 1) + rng.uniform(1, 3) * steps[:40]]


def undersampled(rng):
    """A dense start shows that the fringe is too fast for the rest of the sweep."""
    sweep = np.r_[np.arange(25) * 0.003, 0.075 + np.arange(100) * 0.025]
    return fringe(rng, sweep=sweep, periods=rng.uniform(22, 38))


def clustered(rng):
    """As an adaptive sweep leaves it: a few single rows, then many at each of a few delays."""
    reach = rng.uniform(1.2, 2)
    first = np.r_[0, np.geomspace(0.01, 0.3, 9), rng.uniform(0, reach, 12)]
    centres = np.r_[rng.uniform(0.02, 0.08), rng.uniform(0.5, 1, 5) * reach]
    delays = np.repeat(centres, 2) + rng.normal(0, 0.004, 12)
    sweep = np.r_[first, np.repeat(np.abs(delays), rng.integers(5, 90, 12))]
    return fringe(rng, sweep=sweep, shots=50)


def short_lived(rng):
    """It dies in the first twentieth of the record, within a turn or two."""
    sweep = np.linspace(0, rng.uniform(25, 50), 401)
    record = fringe(
        rng, sweep=sweep, periods=rng.uniform(0.3, 1.2), stretch=rng.uniform(1, 2), shots=200
    )
    return record._replace(options={})


def on_a_wandering_level(rng):
    record, kernel = short_lived(rng), np.exp(-np.arange(60) / rng.uniform(3, 15))
    level = np.convolve(rng.normal(size=len(record.y) + 59), kernel, "valid")
    return record._replace(y=record.y + rng.uniform(0.01, 0.025) * level / level.std())


def chirped(rng):
    """The frequency starts a few percent off, and settles."""
    time, periods, u = lifetime(rng), rng.uniform(2.5, 6), np.linspace(0, rng.uniform(2, 3), 121)
    settling, excess = rng.uniform(0.2, 0.8), rng.choice([-1, 1]) * rng.uniform(0.04, 0.15)
    turns = periods * (u - excess * settling * np.expm1(-u / settling))
    y = read(rng, (1 + np.exp(-u) * np.cos(2 * np.pi * turns)) / 2)
    return Simulated("ramsey", time * u, y, {"detuning": periods / time}, {"shots": SHOTS})


MISHAPS = {
    "short last step": on_grid(short_last_step),
    "short first step": on_grid(short_first_step),
    "a few extra delays": on_grid(extra_points),
    "jittered delays": on_grid(jittered),
    "rounded delays": on_grid(rounded),
    "two joined sweeps": on_grid(joined),
    "undersampled after a dense start": undersampled,
    "clustered Ramsey": clustered,
    "short-lived fringe": short_lived,
    "short-lived fringe on a wandering level": on_a_wandering_level,
    "chirped Ramsey": chirped,
}
