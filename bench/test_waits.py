"""What a person waits for, as whole processes."""

import os
import subprocess
import sys
import time

import pytest

IMPORTS = ["-c", "import numba, scipy.linalg"]


def python(arguments, **environment):
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)


@pytest.fixture
def fit(twin, tmp_path):
    """The command line's arguments: on the real records where they are, or else on the twin."""
    path = twin / "qudit_gp.toml"
    path = path if path.exists() else twin / "twin_gp.toml"
    options = ["--seed", "1", "--no-report", "--out", tmp_path / "fit"]
    return path.name, ["-m", "eigencal", "fit", path, *options]


def test_import(side_by_side, report):
    ours, peer = side_by_side(
        lambda: python(["-c", "import eigencal"]), lambda: python(["-c", "import numpy"]), rounds=5
    )
    report("import eigencal", ours, unit="s", detail=f"import numpy: {peer:.2f} s")


def test_first_fit(fit, tmp_path, report):
    name, arguments = fit
    started = time.perf_counter()
    python(arguments, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    report(f"eigencal fit {name}, empty Numba cache", time.perf_counter() - started, unit="s")


def test_warm_fit(fit, side_by_side, report):
    name, arguments = fit
    ours, peer = side_by_side(lambda: python(arguments), lambda: python(IMPORTS), rounds=5)
    what = f"eigencal fit {name}, warm / importing numba, scipy.linalg"
    report(what, ours / peer, at_most=4, detail=f"{ours:.2f} s, {peer:.2f} s")
