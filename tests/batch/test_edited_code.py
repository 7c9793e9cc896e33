"""An edit to a user's analysis is seen however seldom it matters, and nothing else counts."""

import os
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from own_analyses import LINE, F, line, lorentzian

import eigencal as ec
from eigencal._batch.code import described

MODULE = """
import functools
import numba
import numpy as np
import eigencal as ec
import lab_constants

TABLE, KINDS = np.array([1.0, 2.0]), {"a", "b", "c"}

class Cable:
    loss = 3.0
    def gain(self):
        return self.loss + 4.0

@numba.njit
def jitted(x):
    return x + 5.0

@functools.cache
def cached(power=6.0):
    return power

def made(level):
    return lambda x: [level * each + 7.0 for each in x]

CABLE, CLOSED = Cable(), made(8.0)

def formula(x, a):
    return a * TABLE[0] * CABLE.gain() * jitted(x) * cached() * lab_constants.GAIN + CLOSED(KINDS)

ANALYSIS = ec.Analysis("own", formula, {"a": ec.Normal(0, 9.0)}, derived={"b": lambda a: a / 10.0})
"""


@pytest.fixture
def digest(tmp_path, monkeypatch):
    (tmp_path / "lab_constants.py").write_text("GAIN = 1.5")
    monkeypatch.syspath_prepend(tmp_path)

    def of(text, name="lab.py"):
        (tmp_path / name).write_text(text)
        return described(runpy.run_path(str(tmp_path / name))["ANALYSIS"])

    yield of
    del sys.modules["lab_constants"]


def test_every_number_that_it_reaches_counts(digest):
    edits = [MODULE.replace(f"{number}.0", f"{number}.1") for number in range(1, 11)]
    found = [digest(each) for each in (MODULE, *edits)]
    sys.modules["lab_constants"].GAIN = 2.5
    assert len({*found, digest(MODULE)}) == 12


def test_comments_paths_and_processes_do_not(digest, tmp_path):
    expected = digest(MODULE)
    assert digest("# A remark.\nUNUSED = 1\n" + MODULE, "moved.py") == expected
    code = "import lab; from eigencal._batch.code import described; print(described(lab.ANALYSIS))"
    environment = os.environ | {"PYTHONHASHSEED": "5"}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert printed.decode().strip() == expected


def test_an_edit_to_a_sliver_of_the_priors_is_fitted_again(tmp_path):
    file = tmp_path / "scan.csv"
    np.savetxt(file, np.c_[F, line(0, 5996.0)], delimiter=",", header="frequency (MHz),signal")

    def skipped(gain):
        def formula(x, centre, width, height, offset):
            near = np.abs(centre - 5996.0) < 1e-4
            return lorentzian(x, centre, width, height * (1 + gain * near), offset)

        with ThreadPoolExecutor(1) as thread:
            (row,) = ec.batch(
                file, tmp_path / "out", thread, protocol=replace(LINE, formula=formula)
            )
        return row["skipped"]

    assert [skipped(0.0), skipped(0.0), skipped(0.1)] == [False, True, False]
