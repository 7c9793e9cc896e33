"""What a user states in a file or a flag reaches the fit."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from simulated import edit, write_run

import eigencal as ec
from eigencal.cli import main

T = np.linspace(0, 60, 80)
DECAY = np.exp(-T / 12) + 0.02 * np.random.default_rng(0).normal(size=len(T))
RUN_FILE = """
[noise]
model = "{model}"
[device]
f01 = "5 GHz"
t1_1 = ["2 us", "60 us"]
[[experiment]]
protocol = "t1"
transition = 0
file = "t1.csv"
drive = "5 GHz"
pi_time = "20 ns"
"""


def eigencal(*arguments):
    return CliRunner().invoke(main, [*map(str, arguments), "--no-report"], catch_exceptions=False)


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize("model", ["device", "white", "gp"])
def test_a_run_file_uses_its_data_files_errors(tmp_path, model):
    def width(error):
        write(tmp_path / "t1.csv", "delay (us),p1,p1_err", T, DECAY, np.full(len(T), error))
        return ec.run(tmp_path / "run.toml", seed=1).draws["t1_1"].std()

    (tmp_path / "run.toml").write_text(RUN_FILE.format(model=model))
    assert width(0.2) > 2.5 * width(0.02)


@pytest.mark.parametrize("missing", [[5], [80], [81], [79, 80, 81]])
def test_calibration_points_count_before_rows_are_dropped(tmp_path, missing):
    x, y = np.append(T, [61, 62]), np.append(DECAY, [0.0, 1.0])
    y[missing] = np.nan
    path = write(tmp_path / "t1.csv", "delay (us),signal", x, y)
    done = eigencal("fit", path, "--protocol", "t1", "--calibration-points", 2, "--out", tmp_path)
    assert done.exit_code == 0, done.output
    from_file = json.loads((tmp_path / "summary.json").read_text())
    for summary in (from_file, ec.fit(x, y, "t1", calibration_points=2, seed=1).summary()):
        (experiment,) = summary["experiments"].values()
        assert experiment["points"] == np.isfinite(y[:80]).sum()


@pytest.mark.parametrize(("upper", "verdict", "status"), [(60, "good", 0), (11, "check", 4)])
def test_a_strict_batch_exits_with_4_unless_all_are_good(tmp_path, upper, verdict, status):
    path = edit(write_run(tmp_path), '"60 us"', f'"{upper} us"')
    command = ["batch", path, "--out", tmp_path / "out", "--workers", 1]
    assert eigencal(*command).exit_code == 0
    done = eigencal(*command, "--strict")  # The fit is done, so this judges what was stored.
    assert done.exit_code == status and verdict in done.stdout
