"""Simulated devices and run files that several tests use."""

import numpy as np

import eigencal as ec

DRIVES = (4999.0, 4749.0)

RUN_FILE = """\
[noise]
{noise}

[device]
f01 = ["4999 MHz", "5001 MHz"]
f12_minus = ["4749 MHz", "4751 MHz"]
f12_plus = ["4749 MHz", "4751 MHz"]
t2_1 = ["2 us", "60 us"]
t2_2 = ["2 us", "60 us"]
t1_1 = "150 us"
t1_2 = "80 us"

[[experiment]]
name = "ramsey01"
protocol = "ramsey"
transition = 0
file = "ramsey01.csv"
drive = "4999 MHz"
pi_time = "100 ns"
shots = 1000

[[experiment]]
name = "ramsey12"
protocol = "ramsey"
transition = 1
file = "ramsey12.csv"
drive = "4749 MHz"
prepare_drive = "5000 MHz"
pi_time = "100 ns"
shots = 1000
"""

TRUTH = {"f01": 5000.1, "f12_minus": 4749.8, "f12_plus": 4750.1, "t2_1": 12.0, "t2_2": 9.0}


def write_run(folder, truth=TRUTH, noise='model = "white"', seed=0, points=200):
    """A run file and two simulated records with Gaussian noise. Returns the run file's path."""
    rng = np.random.default_rng(seed)
    device = ec.quantum.Transmon(t1_1=150, t1_2=80, **truth)
    t = np.arange(1, points + 1) / 40
    for transition, drive in enumerate(DRIVES):
        ramsey = ec.quantum.Ramsey(
            transition, drive, pi_time=0.1, prepare_drive=5000.0 if transition else None
        )
        populations = ramsey.populations(device, t)[:3] + 0.02 * rng.standard_normal((3, points))
        np.savetxt(
            folder / f"ramsey{transition}{transition + 1}.csv",
            np.column_stack([t, *populations]),
            fmt="%.6f",
            delimiter=",",
            header="delay (us),p0,p1,p2",
            comments="",
        )
    path = folder / "run.toml"
    path.write_text(RUN_FILE.format(noise=noise))
    return path


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
    return path


def decay(t, theta):
    return theta[0] * np.exp(-t / theta[1])


DECAY_PRIORS = {"amplitude": ec.Uniform(0, 2), "lifetime": ec.Normal(10, 3)}


def decay_record(points=80, seed=0):
    t = np.linspace(0, 30, points)
    return t, decay(t, [1.0, 8.0]) + 0.03 * np.random.default_rng(seed).standard_normal(points)


def assert_recovers(fit, truth, sds=4.0):
    summary = fit.summary()
    assert summary["converged"], summary["warnings"]
    for name, value in truth.items():
        entry = summary["parameters"][name]
        assert abs(entry["mean"] - value) < sds * entry["sd"], (name, value, entry)
