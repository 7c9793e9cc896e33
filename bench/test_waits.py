"""What a person waits for, as whole processes."""

import os
import subprocess
import sys
import time

import numpy as np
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


@pytest.mark.parametrize("flags", [[], ["--no-report"]], ids=["report", "no report"])
def test_warm_fit_of_a_data_file(flags, tmp_path, side_by_side, report):
    t = np.linspace(0, 10, 101)
    fringe = 0.5 + 0.45 * np.exp(-t / 6) * np.cos(2 * np.pi * 0.7 * t)
    table = np.column_stack([t, np.random.default_rng(0).binomial(1000, fringe) / 1000])
    np.savetxt(path := tmp_path / "a.csv", table, "%g", ",", header="delay (us),p1", comments="")
    arguments = ["-m", "eigencal", "fit", path, "--protocol", "ramsey", "--out", tmp_path / "fit"]
    ours, peer = side_by_side(lambda: python(arguments + flags), lambda: python(IMPORTS), rounds=5)
    what = " ".join(["eigencal fit DATA", *flags, "/ importing numba, scipy.linalg"])
    report(what, ours / peer, at_most=4, detail=f"{ours:.2f} s, {peer:.2f} s")
