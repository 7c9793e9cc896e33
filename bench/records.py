"""Simulated run files and grids for the benchmarks."""

import numpy as np
from direct import Record

from eigencal.cli import demo as _demo
from eigencal.io.runfile.reader import read_run_file

PUBLISHED_SAMPLER = """
[sampler]
kind = "published"
iterations = 20000
burn_in = 10000
thin = 2

[sampler.widths]
f01 = "1 kHz"
f12_minus = "1 kHz"
f12_plus = "1 kHz"
t2_1 = "0.2 us"
t2_2 = "0.1 us"
noise_precision = 8
sigma_precision = 8
tau = "0.05 us"
"""


def write_twin(folder):
    files = _demo.simulate_files()
    run_file = files.pop(_demo.RUN_FILE_NAME)
    files["twin_gp.toml"] = run_file
    files["twin_published.toml"] = run_file + PUBLISHED_SAMPLER.encode()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def uneven_grid(n, span=10.0):
    return np.sort(np.random.default_rng(n).uniform(0, span, n))


def read_records(path):
    """A twin's experiments, as the peers take them."""
    experiments = read_run_file(path)[0].experiments.values()
    return [Record(level, each.t, each.y) for level, each in enumerate(experiments)]
