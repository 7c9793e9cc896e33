"""Simulated run files for the benchmarks."""

from eigencal import _demo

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
