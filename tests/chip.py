"""Simulated qubits, each with a run file and a record, that fit quickly."""

import numpy as np

import eigencal as ec

RUN_FILE = """\
[noise]
model = "{noise}"

[device]
f01 = ["4999.5 MHz", "5000.5 MHz"]
t2_1 = ["2 us", "60 us"]
t1_1 = "150 us"

[[experiment]]
protocol = "ramsey"
file = "record{number}.csv"
drive = "4999 MHz"
pi_time = "100 ns"
shots = 1000
"""


def frequency(number):
    return 4999.8 + 0.004 * number


def write_qubit(folder, number, name=None, points=60, noise="white", sampler=""):
    device = ec.quantum.Transmon(
        f01=frequency(number),
        f12_minus=4799,
        f12_plus=4799,
        t1_1=150,
        t1_2=80,
        t2_1=10,
        t2_2=9,
    )
    t = np.linspace(0.1, 8, points)
    excited = ec.quantum.Ramsey(0, 4999.0, pi_time=0.1).populations(device, t)[1]
    counted = np.random.default_rng(number).binomial(1000, excited.clip(0, 1)) / 1000
    rows = "".join(f"{delay:.6f},{share}\n" for delay, share in zip(t, counted, strict=True))
    (folder / f"record{number}.csv").write_text("delay (us),p1\n" + rows)
    path = folder / f"{name or f'q{number}'}.toml"
    path.write_text(RUN_FILE.format(number=number, noise=noise) + f"[sampler]\n{sampler}\n")
    return path


def write_chip(folder, qubits, **options):
    return [write_qubit(folder, number, **options) for number in range(qubits)]


def results(folder):
    """What a folder holds. HDF5 may lay out equal contents differently, so not its bytes."""
    fit = ec.load(folder / "posterior.nc")
    draws = {name: each.tobytes() for name, each in fit.draws.items()}
    names = sorted(path.name for path in folder.iterdir() if path.name != ".eigencal.json")
    return names, (folder / "summary.json").read_bytes(), fit.summary(), draws
