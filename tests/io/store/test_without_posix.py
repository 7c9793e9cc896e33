"""What Windows lacks is hidden, and what it refuses is refused."""

import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from eigencal import InputError
from eigencal.io.store import atomic

PROGRAM = """
import os, signal, sys
import numba, scipy.linalg  # They ask sys.platform, which is not changed here.

sys.modules.update(fcntl=None, resource=None, termios=None, pwd=None, grp=None)
for name in "sysconf fork register_at_fork sched_getaffinity killpg".split():
    vars(os).pop(name, None)
for name in "SIGKILL SIGALRM SIGPIPE SIGHUP pthread_sigmask alarm setitimer".split():
    vars(signal).pop(name, None)

from eigencal.cli import main
main(["fit", "t1.h5", "--protocol", "t1", "--out", "out", "--no-report", "--seed", "1"])
"""


def test_the_command_runs_without_posix(tmp_path):
    with h5py.File(tmp_path / "t1.h5", "w") as file:
        file["t_us"] = t = np.linspace(0, 50, 40)
        file["signal"] = np.exp(-t / 10) + np.random.default_rng(0).normal(0, 0.02, 40)
    command = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert {each.name for each in (tmp_path / "out").iterdir()} == {"posterior.nc", "summary.json"}


def test_a_file_that_is_open_elsewhere_is_waited_for_and_then_named(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 6, Path.replace

    def refusing(draft, path):
        if refusals:
            raise refusals.pop()
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)
    with pytest.raises(InputError, match="open in another program"):
        atomic.replace_files({tmp_path / "a": b"1"})
    atomic.replace_files({tmp_path / "a": b"2"})
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"2"]
