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


def run(name, folder):
    """The numbers on each line of the output, by the line's first word."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, EXAMPLES / name]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    number = re.compile(r"-?\d+(\.\d*)?(e[-+]\d+)?")
    rows = [line.split() for line in done.stdout.splitlines() if line.strip()]
    return {row[0]: [float(word) for word in row if number.fullmatch(word)] for row in rows}


def test_no_example_is_left_out():
    assert {path.name for path in EXAMPLES.glob("*.py")} == {*SIMULATED, "embedding.py"}


@pytest.mark.parametrize("name", SIMULATED)
def test_a_fit_recovers_what_was_simulated(name, tmp_path):
    rows = run(name, tmp_path)
    for parameter, truth in SIMULATED[name].items():
        mean, sd = rows[parameter][:2]
        assert abs(mean - truth) < 3 * sd < 0.2 * truth


def test_the_four_ways_of_embedding_agree(tmp_path):
    rows = run("embedding.py", tmp_path)
    mode, sd = rows["laplace"]
    assert abs(mode - 8) < 3 * sd < 1
    assert rows["scipy"] + rows["jit"] == pytest.approx([mode, mode], abs=0.003)
    assert rows["emcee"] == pytest.approx([mode, sd], abs=0.15 * sd)
