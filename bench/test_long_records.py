"""Whole fits of simulated records of 100,000 points, beside those of 10,000."""

import numpy as np
import pytest
from memory import peak_megabytes
from typical import decay, fringe, processor_seconds

import eigencal as ec

SIGNALS = {
    "t1": lambda t: decay(t, 10, 0.9, 0.05),
    "echo": lambda t: decay(t, 12, 0.45, 0.5),
    "ramsey": lambda t: fringe(t, 0.25, 20, 0.45, 0, 0.5),
    "rabi": lambda t: 0.5 - 0.45 * np.cos(t / 4),
}
RECORDS = 3  # The draws that a record needs vary by a factor of two.


def record(protocol, grid, points, seed):
    generator = np.random.default_rng(seed)
    t = np.linspace(0, 40, points) if grid == "even" else np.sort(generator.uniform(0, 40, points))
    return t, generator.binomial(1000, SIGNALS[protocol](t)) / 1000


def fitting(protocol, grid, points, seed):
    t, y = record(protocol, grid, points, seed)
    return lambda: ec.fit(t, y, protocol, seed=seed, threads=1)


@pytest.mark.parametrize("grid", ["even", "uneven"])
@pytest.mark.parametrize("protocol", SIGNALS)
def test_ten_times_the_points(protocol, grid, report):
    pairs = [[fitting(protocol, grid, n, k) for n in (100_000, 10_000)] for k in range(RECORDS)]
    long, short = processor_seconds(pairs).mean(axis=1)
    what = f"ec.fit, {protocol}, {grid}: 100,000 points / 10,000"
    report(what, long / short, at_most=13, detail=f"{long:.1f} s, {short:.2f} s")


def test_peak_memory(tmp_path, report):
    np.save(path := tmp_path / "record.npy", record("ramsey", "uneven", 100_000, 0))
    code = f"import numpy as np, eigencal as ec; ec.fit(*np.load({str(path)!r}), 'ramsey', seed=0)"
    what = "ec.fit, ramsey, uneven, 100,000 points: the process's peak"
    report(what, peak_megabytes(code), at_most=1000, unit="MB")
