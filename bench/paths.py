"""The likelihood's paths. As a script, it measures one: `paths.py NAME N RANK`."""

import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import eigencal as ec
from eigencal.kernels import Exponential, Kernel, Matern32, SquaredExponential


class Route(NamedTuple):
    kernel: Kernel
    uniform: bool
    largest: int
    solver: str = "auto"
    truncated: bool = True


PATHS = {
    "closed form": Route(Exponential(1, 4), True, 1_000_000),
    "tridiagonal": Route(Exponential(1, 4), False, 1_000_000),
    "Toeplitz": Route(Matern32(1, 1), True, 1_000_000),
    "pivoted Cholesky": Route(SquaredExponential(1, 0.1), False, 100_000),
    "block Krylov": Route(Exponential(1, 4, 1.5), False, 10_000),
    "dense": Route(Exponential(1, 4, 1.5), False, 2000, "dense"),
    "filter, r = n": Route(Exponential(1, 4), False, 1_000_000, truncated=False),
}


def megabytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def measure(path, n, rank):
    """The seconds of a cold likelihood, and the megabytes that it adds to the process's peak."""
    rng = np.random.default_rng(0)
    t = np.linspace(0, 10, n) if path.uniform else np.sort(rng.uniform(0, 10, n))
    residual, seconds = rng.normal(size=n), []
    arguments = residual, t, path.kernel, 1.0, rank if path.truncated else "full", path.solver
    ec.log_likelihood(residual[:2], t[:2], path.kernel, 1.0)
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
    before = megabytes("VmRSS")
    while sum(seconds) < 0.1:
        started = time.process_time()
        assert np.isfinite(ec.log_likelihood(*arguments))
        seconds.append(time.process_time() - started)
    return min(seconds), megabytes("VmHWM") - before


if __name__ == "__main__":
    print(*measure(PATHS[sys.argv[1]], int(sys.argv[2]), int(sys.argv[3])))
