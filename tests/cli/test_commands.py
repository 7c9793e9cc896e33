import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import numba
import pytest
from click.testing import CliRunner
from simulated import TRUTH, assert_recovers, edit, write_run

import eigencal as ec
from eigencal.cli import main
from eigencal.cli.demo import DEVICE
from eigencal.core.progress import progress_bar


def eigencal(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_fit_prints_a_table_and_writes_what_run_returns(tmp_path):
    path, out = write_run(tmp_path), tmp_path / "new" / "out"
    result = eigencal("fit", path, "--out", out, "--seed", 3)
    assert (result.exit_code, result.stderr) == (0, "")
    row = next(line for line in result.stdout.splitlines() if line.startswith("f01")).split()
    assert float(row[1]) == pytest.approx(TRUTH["f01"], abs=0.001)
    assert (len(row[2].lstrip("0.")), row[5]) == (2, "MHz")
    summary = json.loads((out / "summary.json").read_text())
    assert summary == ec.run(path, seed=3).summary() == ec.load(out / "posterior.nc").summary()


def test_demo_says_that_it_is_simulated_and_finds_its_device(tmp_path):
    result = eigencal("demo", "--out", tmp_path)
    assert result.exit_code == 0
    assert "simulated" in result.stdout
    truth = {name: getattr(DEVICE, name) for name in TRUTH}
    assert_recovers(ec.load(tmp_path / "posterior.nc"), truth)


def test_an_unconverged_fit_is_written_with_status_3(tmp_path):
    path = edit(write_run(tmp_path), "[device]", "[sampler]\nmax_draws = 20\n[device]")
    result = eigencal("fit", path, "--out", tmp_path / "out")
    assert result.exit_code == 3
    assert "NOT CONVERGED" in result.stdout
    assert not json.loads((tmp_path / "out" / "summary.json").read_text())["converged"]


def test_bad_input_has_status_2_and_leaves_earlier_results(tmp_path):
    path, out = write_run(tmp_path), tmp_path / "out"
    eigencal("fit", path, "--out", out)
    before = contents(out)
    for bad, cause in [(edit(path, "150 us", "150 kg"), "kg"), (tmp_path / "no.toml", "no.toml")]:
        result = eigencal("fit", bad, "--out", out)
        assert result.exit_code == 2
        assert cause in result.stderr
        assert contents(out) == before


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path):
    path = write_run(tmp_path)
    result = eigencal("fit", path, "--out", path / "out")
    assert result.exit_code == 2
    assert "Cannot write" in result.stderr


def test_a_terminal_shows_progress(tmp_path):
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "eigencal", "fit", write_run(tmp_path), "--out", tmp_path]
    shown = b""
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        with suppress(OSError):  # Linux reports the end of a terminal's output as an error.
            while chunk := os.read(reader, 65536):
                shown += chunk
    os.close(reader)
    assert b"Sampling" in shown


def test_the_first_run_says_that_it_is_compiling(capsys):
    def sampler():
        return 1

    sampler.__module__ = "eigencal.inference.jitted.gibbs"
    with progress_bar(True):
        numba.njit(lambda: 2)()
        assert capsys.readouterr().err == ""
        numba.njit(sampler)()
    assert capsys.readouterr().err.count("Compiling") == 1
