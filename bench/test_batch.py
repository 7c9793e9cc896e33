"""Whole chips, from run files and from data files. They need two idle cores."""

import json
import resource
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from chip import write_chip
from conftest import SHARED

QUBITS = 100
FILES = 15  # Of ten qubits each.
TERGITE = {"t1": "dataset_T1_?.hdf5", "echo": "dataset_T2_echo*", "ramsey": "dataset_T2_?.hdf5"}

# In a process of its own. The peak of its children is that of its largest worker.
PROGRAM = """
import json, resource, sys, time
import eigencal as ec

workers, protocol, out, *paths = sys.argv[1:]
options = {"protocol": protocol} if protocol else {"report": False}
started = time.perf_counter()
devices = ec.batch(paths, out, workers=int(workers), **options)
seconds = time.perf_counter() - started
assert not any(each["error"] or each["skipped"] for each in devices)
parent = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
worker = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps({"seconds": seconds, "parent": parent / 1024, "worker": worker / 1024}))
"""


# What a laboratory would write: one least-squares fit of each record, and no page.
PEER = """
import sys
import lmfit, numpy as np, xarray as xr

def decay(t, size, lifetime, level):
    return size * np.exp(-t / lifetime) + level

def fringe(t, size, lifetime, level, frequency, phase):
    return size * np.exp(-t / lifetime) * np.cos(2 * np.pi * frequency * t + phase) + level

protocol, *paths = sys.argv[1:]
model = lmfit.Model(fringe if protocol == "ramsey" else decay)
for path in paths:
    with xr.open_dataset(path, engine="scipy") as dataset:
        for variable in dataset.data_vars.values():
            t, points = 1e6 * variable[variable.dims[0]].values, variable.values.reshape(-1, 2)
            points = points - points.mean(axis=0)
            y = points @ np.linalg.svd(points, full_matrices=False)[2][0]
            start = model.make_params(size=y[0] - y[-1], lifetime=t[-1] / 3, level=y[-1])
            start["lifetime"].set(min=1e-3)
            if protocol == "ramsey":
                peak = 1 + np.abs(np.fft.rfft(y))[1:].argmax()
                start["frequency"].set(np.fft.rfftfreq(len(t), t[1] - t[0])[peak])
                start["phase"].set(0.0)
            print(model.fit(y, start, t=t).params["lifetime"])
"""


def measure(paths, out, workers, protocol=""):
    command = [sys.executable, "-c", PROGRAM, str(workers), protocol, out, *paths]
    return json.loads(subprocess.check_output(command))


def test_a_chip(tmp_path, report):
    paths = write_chip(tmp_path, QUBITS, points=200, noise="device")
    measure(paths[:1], tmp_path / "compiled", 1)
    few = measure(paths[: QUBITS // 4], tmp_path / "few", 2)
    two, one = measure(paths, tmp_path / "two", 2), measure(paths, tmp_path / "one", 1)
    tables = [(tmp_path / name / "summary.csv").read_bytes() for name in ("one", "two")]
    assert tables[0] == tables[1]
    report(
        f"A batch of {QUBITS} qubits on two workers / one",
        one["seconds"] / two["seconds"],
        at_least=1.7,
        detail=f"{two['seconds']:.1f} s, {one['seconds']:.1f} s",
    )
    for process in ("parent", "worker"):
        report(
            f"Peak memory of a batch's {process}, {QUBITS} qubits / {QUBITS // 4}",
            two[process] / few[process],
            at_most=1.1,
            detail=f"{two[process]:.0f} MB, {few[process]:.0f} MB",
        )


def tergite(protocol):
    if not (paths := sorted((SHARED / "data" / "tergite").glob(TERGITE[protocol]))):
        pytest.skip("The laboratories' files are not here.")
    return paths


def timed(*arguments):
    """The seconds of a new Python and of its workers: on the clock, and of CPU."""

    def now():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    started = now()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, check=False)
    assert done.returncode in (0, 3), done.stdout + done.stderr
    return now() - started


def test_the_tergite_chip(tmp_path, report):
    """A command for each protocol, with the chip's page and a brief page for each fit."""
    measure(tergite("t1")[:1], tmp_path / "compiled", 1, "t1")
    ours, peer = np.zeros(2), np.zeros(2)
    for protocol in TERGITE:
        paths, out = tergite(protocol), tmp_path / protocol
        ours += timed("-m", "eigencal", "batch", *paths, "--protocol", protocol, "--out", out)
        peer += timed("-c", PEER, protocol, *paths)
        assert len(list(out.glob("*/*/report.html"))) == 50
    for index, kind in enumerate(["time", "CPU time"]):
        report(
            f"{50 * len(TERGITE)} Tergite records to the chip's page / an lmfit loop, {kind}",
            ours[index] / peer[index],
            at_most=10,
            detail=f"{ours[index]:.1f} s, {peer[index]:.1f} s",
        )


def test_memory_at_ten_times_the_records(tmp_path, report):
    files, originals = FILES, tergite("echo")
    paths = [shutil.copyfile(originals[k % 5], tmp_path / f"{k}.nc") for k in range(10 * files)]
    measure(paths[:1], tmp_path / "compiled", 1, "echo")
    few, many = (measure(paths[:k], tmp_path / f"out{k}", 2, "echo") for k in (files, 10 * files))
    for process in ("parent", "worker"):
        report(
            f"Peak memory of a batch's {process}, {100 * files:,} records / {10 * files}",
            many[process] / few[process],
            at_most=1.1,
            detail=f"{many[process]:.0f} MB, {few[process]:.0f} MB",
        )
