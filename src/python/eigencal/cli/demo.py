"""A simulated twin of Motamed and Petersson's run, as a run file and two records."""

import numpy as np

from eigencal.kernels import Exponential
from eigencal.quantum import Ramsey, Transmon

RUN_FILE_NAME = "simulated.toml"

# The means of the paper's Tables 1 and 2, with a discrepancy.
DEVICE = Transmon(
    f01=3448.646,
    f12_minus=3240.100,
    f12_plus=3240.399,
    t1_1=258.39,
    t1_2=100.79,
    t2_1=10.36,
    t2_2=2.47,
    dephasing="inverse-rate",
)
_EXPERIMENTS = [
    (Ramsey(transition=0, drive=3447.6698, pi_time=0.152), 0.0504, Exponential(0.0331, 4.389)),
    (
        Ramsey(transition=1, drive=3239.2576, prepare_drive=3448.646, pi_time=0.152),
        0.0599,
        Exponential(0.0369, 2.400),
    ),
]

_RUN_FILE = """\
title = "Simulated twin of Motamed and Petersson's transmon"

[noise]
model = "gp"
rank = 50
noise_precision = [1, 10000]
sigma_precision = [1, 10000]
tau = ["0.1 us", "10 us"]

[device]
dephasing = "inverse-rate"
f01 = ["3447.646 MHz", "3449.646 MHz"]
f12_minus = ["3239.105 MHz", "3241.105 MHz"]
f12_plus = ["3239.403 MHz", "3241.403 MHz"]
t2_1 = ["8.07 us", "18.07 us"]
t2_2 = ["1.23 us", "4.23 us"]
t1_1 = "258.39 us"
t1_2 = "100.79 us"

[[experiment]]
name = "ramsey01"
protocol = "ramsey"
transition = 0
file = "simulated_ramsey01.csv"
drive = "3447.6698 MHz"
pi_time = "152 ns"

[[experiment]]
name = "ramsey12"
protocol = "ramsey"
transition = 1
file = "simulated_ramsey12.csv"
drive = "3239.2576 MHz"
prepare_drive = "3448.646 MHz"
pi_time = "152 ns"
"""


def simulate_files(seed: int = 2025) -> dict[str, bytes]:
    """The contents of the run file and of its records, by file name."""
    generator, delays = np.random.default_rng(seed), np.arange(1, 501) / 50
    files = {RUN_FILE_NAME: _RUN_FILE}
    for ramsey, noise, kernel in _EXPERIMENTS:
        lower, upper = ramsey.transition, ramsey.transition + 1
        covariance = kernel.matrix(delays) + noise**2 * np.eye(len(delays))
        errors = np.linalg.cholesky(covariance) @ generator.standard_normal((len(delays), 2))
        observed = ramsey.populations(DEVICE, delays)[[lower, upper]].T + errors
        rows = [f"{t:g},{a:.6f},{b:.6f}\n" for t, (a, b) in zip(delays, observed, strict=True)]
        header = f"# Simulated by eigencal demo\ndelay (us),p{lower},p{upper}\n"
        files[f"simulated_ramsey{lower}{upper}.csv"] = header + "".join(rows)
    return {name: text.encode() for name, text in files.items()}
