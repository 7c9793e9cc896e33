"""The laboratories' files, each beside a default fit of the two real Ramsey records."""

import time

import numpy as np
import pytest
from conftest import SHARED

import eigencal as ec
from eigencal.io.reading import read_record

FILES = {
    "quantify/t1_iq.hdf5": ("t1", 2),
    "quantify/ramsey_iq.hdf5": ("ramsey", 2),
    "quantify/echo_iq.hdf5": ("echo", 2),
    "quantify/rabi_magnitude_phase.hdf5": ("rabi", 0),
    "qibocal/ramsey.npz": ("ramsey", 0),
    "ibm/ramsey_parity.csv": ("ramsey", 0),
    "qudit/t1_01.csv": ("t1", 0),
}


def median_seconds(fit):
    seconds = []
    for seed in range(4):
        started = time.perf_counter()
        fit(seed)
        seconds.append(time.perf_counter() - started)
    return np.median(seconds[1:])


def fit_file(name, seed):
    protocol, calibration_points = FILES[name]
    sweep = read_record(SHARED / "data" / name, axis="amplitude" if protocol == "rabi" else "time")
    ec.fit(sweep.x, sweep.y, protocol, calibration_points=calibration_points, seed=seed)


@pytest.mark.skipif(not SHARED.is_dir(), reason="The real records are not in the repository.")
def test_bare_files(report):
    peer = median_seconds(lambda seed: ec.run(SHARED / "runs" / "qudit.toml", seed=seed))
    for name in FILES:
        ours = median_seconds(lambda seed, name=name: fit_file(name, seed))
        report(f"{name} / the two Ramsey records", ours / peer, at_most=1, detail=f"{ours:.2f} s")
