"""Simulated records in which something went wrong in the laboratory, with random values.

A fit of each must cover the truth, or not be `good`.
"""

import numpy as np
from own_analyses import LINE, F, lorentzian
from shapes import SHOTS, Simulated, decay, fringe, lifetime, rabi, read, unstated, with_one


def line(rng):
    """For an analysis of a user's own."""
    centre, width = rng.uniform(5996, 6004), rng.uniform(1, 4)
    y = lorentzian(F, centre, width, 0.8, 0.1) + rng.normal(0, 0.015, len(F))
    return Simulated(LINE, F, y, {"centre": centre, "q": centre / width}, {})


def missed(record, summary):
    """The verdict of each quantity whose interval misses its truth."""
    entries = {name: summary["parameters"].get(name) for name in record.truth}
    return [
        (entry or summary)["verdict"]
        for name, entry in entries.items()
        if not (entry and entry["low"] <= record.truth[name] <= entry["high"])
    ]


SOUND = {
    "T1": decay,
    "echo": lambda rng: decay(rng, "echo"),
    "Ramsey": fringe,
    "Rabi": rabi,
    "line": line,
}


def spoilt(make, change):
    """`change(rng, y, share)` gives the new signal. `share` runs from 0 to 1 over the rows."""

    def made(rng):
        record = unstated(make(rng))
        y = record.y + rng.normal(0, 0.004, len(record.y))  # The amplifier's noise.
        return record._replace(y=change(rng, y, np.linspace(0, 1, len(y))))

    return made


def sign(rng):
    return rng.choice([-1, 1])


def clipped(rng, y, share):
    return np.minimum(y, y.max() - rng.uniform(0.15, 0.4) * np.ptp(y))


def stuck(rng, y, share):
    last = int(rng.uniform(0.3, 0.7) * len(y))
    return np.r_[y[:last], np.full(len(y) - last, y[last])]


def aborted(rng, y, share):
    return y * (share < rng.uniform(0.25, 0.7))


def stepped(rng, y, share):
    return y + sign(rng) * rng.uniform(0.08, 0.25) * np.ptp(y) * (share > rng.uniform(0.2, 0.8))


def gain_step(rng, y, share):
    return y * np.where(share > rng.uniform(0.1, 0.5), rng.uniform(0.6, 0.85), 1)


def burst(rng, y, share):
    start = rng.uniform(0.1, 0.6)
    within = (share > start) & (share < start + rng.uniform(0.1, 0.2))
    return y + sign(rng) * rng.uniform(0.08, 0.2) * np.ptp(y) * within


def hum(rng, y, share):
    wave = np.sin(2 * np.pi * (rng.uniform(2, 8) * share + rng.uniform()))
    return y + rng.uniform(0.03, 0.08) * np.ptp(y) * wave


def sloping(rng, y, share):
    """Against the decay. A slope along it is a second rate, for all that one record can tell."""
    return y + rng.uniform(0.15, 0.3) * np.ptp(y) * share


def magnitude(rng, y, share):
    return np.hypot(y - rng.uniform(0.25, 0.6), rng.uniform(0.2, 0.6))


def as_iq(rng, y, share=None):
    noise = rng.normal(0, 0.012, (len(y), 2)) @ [1, 1j]
    centre = rng.uniform(1, 8) * np.exp(2j * np.pi * rng.uniform())
    return centre + y * np.exp(2j * np.pi * rng.uniform()) + noise


def turning(rng, y, share):
    y = as_iq(rng, y)
    return y * np.exp(1j * sign(rng) * rng.uniform(0.2, 0.5) / abs(y[-1]) * share)


def dropped(rng, y, share):
    y = as_iq(rng, y)
    y[rng.choice(len(y), rng.integers(1, 3))] = 0
    return y


def swapped(rng, y, share):
    """Two blocks of rows were saved in each other's place."""
    size, first = len(y) // 8, int(rng.uniform(0.05, 0.3) * len(y))
    return np.r_[y[:first], np.roll(y[first : first + 2 * size], size), y[first + 2 * size :]]


def zero_errors(rng):
    time, shots = lifetime(rng), rng.choice([100, 200, 500])
    x = time * np.linspace(0, rng.uniform(6, 14), 51)
    y = rng.binomial(shots, np.exp(-x / time)) / shots
    return Simulated("t1", x, y, {"t1_1": time}, {"errors": np.sqrt(y * (1 - y) / shots)})


def slow_fringe(rng):
    time, u = lifetime(rng), np.linspace(0, rng.uniform(3.5, 5), 61)
    wave = np.exp(-u) * np.cos(2 * np.pi * rng.uniform(0.7, 1.4) * u / u[-1])
    return Simulated("echo", time * u, read(rng, (1 + wave) / 2), {"t2echo_1": time}, {})


def switching(rng):
    """A defect comes into resonance for some of the rows."""
    start, factor = rng.uniform(0.3, 1.2), rng.uniform(2, 6)
    time, u = lifetime(rng), np.linspace(0, rng.uniform(3, 5), 61)
    rates = np.where((u > start) & (u < start + rng.uniform(0.3, 3)), factor, 1)
    return Simulated("t1", time * u, read(rng, np.exp(-rates * u)), {"t1_1": time}, {})


def late_start(rng):
    """The shortest delays are all played as the least that the hardware allows."""
    time, u = lifetime(rng), np.linspace(0, rng.uniform(3, 5), 61)
    population = np.exp(-np.maximum(u, rng.uniform(0.3, 0.7)))
    return Simulated("t1", time * u, read(rng, population), {"t1_1": time}, {})


def counted(rng):
    time, u = lifetime(rng), np.linspace(0, rng.uniform(4, 8), 101)
    counts = rng.poisson(rng.uniform(100, 3000) * (np.exp(-u) + 0.01))
    return Simulated("t1", time * u, 1.0 * counts, {"t1_1": time}, {})


def unequal_shots(rng, stated="shots", sweep=None):
    sweep = np.linspace(0, 4, 41) if sweep is None else sweep
    shots = np.where(rng.uniform(size=len(sweep)) < 0.3, 20 * SHOTS, SHOTS // 5)
    record = decay(rng, sweep=sweep, shots=shots)
    errors = np.sqrt(record.y * (1 - record.y) / shots)
    return record if stated == "shots" else record._replace(options={"errors": errors})


def rough_errors(rng, repeats):
    """Each is the standard error of a few repeats, and some are tiny by chance."""
    record = decay(rng, shots=10**9)
    readings = record.y + rng.normal(0, 0.03, (int(repeats), len(record.y)))
    errors = readings.std(axis=0, ddof=1) / len(readings) ** 0.5
    return record._replace(y=readings.mean(axis=0), options={"errors": errors})


def _of(change, *protocols):
    name = change.__name__.replace("_", " ")
    return {f"{name} {each}": spoilt(SOUND[each], change) for each in protocols}


# These have a right answer, which must be found with no warning.
MENDED = _of(dropped, "T1", "Ramsey") | {
    "zero errors T1": zero_errors,
    "slow fringe echo": slow_fringe,
    "unequal shots T1": unequal_shots,
    "unequal errors T1": lambda rng: unequal_shots(rng, "errors"),
    "rough errors T1": with_one(3, 7, rough_errors),
    "four delays T1": lambda rng: decay(rng, sweep=np.array([0, 0.6, 1.5, 6]), shots=5 * SHOTS),
    "four delays in many rows T1": lambda rng: unequal_shots(
        rng, sweep=np.tile([0, 0.6, 1.5, 6], 6)
    ),
}
MISHAPS = (
    _of(clipped, "T1", "Ramsey", "Rabi", "line")
    | _of(stuck, "T1", "Ramsey")
    | _of(aborted, "T1", "Rabi")
    | _of(stepped, "T1", "echo", "Ramsey", "Rabi", "line")
    | _of(magnitude, "T1", "Ramsey")
    | _of(turning, "T1", "Ramsey")
    | _of(gain_step, "T1", "Ramsey")
    | _of(burst, "T1", "echo")
    | _of(hum, "T1", "echo")
    | _of(sloping, "T1", "line")
    | _of(swapped, "T1")
    | {"switching T1": switching, "late start T1": late_start, "counted T1": counted}
)
