import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SIMULATED = {
    "ode_model.py": {"rate": 0.8, "capacity": 10},
    "jitted_model.py": {"rabi": 1.25, "t1": 6},
}


def run(name, folder, *arguments):
    """The numbers on each line of the output, by the line's first word."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, EXAMPLES / name, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    number = re.compile(r"-?\d+(\.\d*)?(e[-+]\d+)?")
    rows = [line.split() for line in done.stdout.splitlines() if line.strip()]
    return {row[0]: [float(word) for word in row if number.fullmatch(word)] for row in rows}


def test_no_example_is_left_out():
    tested = {*SIMULATED, "embedding.py", "reproduce_paper.py"}
    assert {path.name for path in EXAMPLES.glob("*.py")} == tested


@pytest.mark.parametrize("name", SIMULATED)
def test_a_fit_recovers_what_was_simulated(name, tmp_path):
    rows = run(name, tmp_path)
    for parameter, truth in SIMULATED[name].items():
        median, low, high = rows[parameter][:3]
        assert abs(median - truth) < 3 * (high - low) / 3.92 < 0.2 * truth


def test_the_four_ways_of_embedding_agree(tmp_path):
    rows = run("embedding.py", tmp_path)
    mode, sd = rows["laplace"]
    assert abs(mode - 8) < 3 * sd < 1
    assert rows["scipy"] + rows["jit"] == pytest.approx([mode, mode], abs=0.003)
    assert rows["emcee"] == pytest.approx([mode, sd], abs=0.15 * sd)


def test_the_paper_is_reproduced(tmp_path):
    rows = run("reproduce_paper.py", tmp_path, "figures")
    assert "Unconverged:" not in rows
    for column in ("white", "gp"):
        for name in ("f01", "f12_minus", "f12_plus", "t2_1", "t2_2"):
            mean, published_mean, _, sd, published_sd, ratio = rows[f"{column}:{name}"]
            assert abs(mean - published_mean) < 4 * sd
            assert 1 / 1.5 < ratio < 1.5
            assert ratio == pytest.approx(sd / published_sd, rel=0.05)
    hyperparameters = [row for name, row in rows.items() if ":ramsey" in name]
    assert len(hyperparameters) == 8
    assert all(abs(mean - published) < 4 * sd for mean, published, _, sd in hyperparameters)
    assert [round(rows[f"pure:gp:t2_{level}"][1]) for level in (1, 2)] == [21, 19]
    figures = {path.name: path.read_bytes()[1:4] for path in (tmp_path / "figures").iterdir()}
    names = ["densities.png", "predictions_gp.png", "predictions_white.png"]
    assert figures == dict.fromkeys(names, b"PNG")
