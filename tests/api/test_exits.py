"""A user's code that calls sys.exit, and an executor that has been shut down."""

import signal
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner

import eigencal as ec
from eigencal.cli import main

X = np.linspace(1, 4, 20)
Y = 0.6 * X + np.random.default_rng(0).normal(0, 0.02, 20)
PRIORS = {"a": ec.Uniform(0, 2)}
SAYS = r"called sys.exit\(0\) in \S+ \(test_exits.py, line \d+\)"


def line(x, a):
    return a * x


def leaves(x, a):
    sys.exit(0)


def leaves_near_the_mode(x, a):
    return leaves(x, a) if np.any(np.abs(a - 0.6) < 0.01) else a * x


def priors_that_leave(x, y):
    sys.exit(0)


FAULTY = {
    "formula": ec.Analysis("own", leaves, PRIORS),
    "near": ec.Analysis("own", leaves_near_the_mode, PRIORS),
    "priors": ec.Analysis("own", line, priors_that_leave),
    "derived": ec.Analysis("own", line, PRIORS, derived={"b": lambda a: sys.exit(0)}),
}
globals().update(FAULTY)  # For --protocol.


@pytest.fixture
def file(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.c_[X, Y], delimiter=",", header="x,signal", comments="")
    return tmp_path / "a.csv"


@pytest.mark.parametrize("call", [ec.calibrate, ec.laplace])
@pytest.mark.parametrize(
    "settings",
    [
        {"model": leaves},
        {"model": leaves_near_the_mode},
        {"model": line, "jacobian": leaves},
        {"model": line, "discrepancy": ec.kernels.Custom(lambda t1, t2: sys.exit(0))},
    ],
)
def test_an_exit_is_an_error_that_says_where(call, settings):
    with pytest.raises(ec.InputError, match=SAYS):
        call(ec.Experiment(t=X, y=Y, **settings), PRIORS)


@pytest.mark.parametrize("name", FAULTY)
def test_in_an_analysis_it_costs_only_that_fit(name, file, tmp_path):
    with pytest.raises(ec.InputError, match=SAYS):
        ec.fit(X, Y, FAULTY[name])
    with ThreadPoolExecutor(1) as thread:
        (row,) = ec.batch(file, tmp_path / "out", thread, protocol=FAULTY[name])
    assert (row["status"], "sys.exit(0)" in row["error"]) == ("failed", True)
    options = ["--protocol", f"{__name__}:{name}", "--out", str(tmp_path / "one")]
    result = CliRunner().invoke(main, ["fit", str(file), *options])
    assert (result.exit_code, "sys.exit(0)" in result.stderr) == (2, True)


@pytest.mark.parametrize("timeout", [None, 60])
def test_an_emulator_counts_it_as_a_failed_run(timeout):
    emulator = ec.Emulator(lambda x, a: leaves(x, a) if a > 1.2 else a * x, 30, timeout=timeout)
    fit = ec.calibrate(ec.Experiment(emulator, X, Y), PRIORS, seed=1)
    assert fit.draws["a"].mean() == pytest.approx(X @ Y / (X @ X), abs=1e-3)
    assert any("sys.exit(0)" in each for each in fit.summary()["warnings"])


@pytest.mark.parametrize("wrapped", [lambda model: model, ec.Emulator])
def test_the_exit_of_a_signals_handler_is_the_programs_own(wrapped):
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
    model = wrapped(lambda x, a: signal.raise_signal(signal.SIGTERM))
    try:
        with pytest.raises(SystemExit, match="7"):
            ec.calibrate(ec.Experiment(model, X, Y), PRIORS)
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_closed_executor_is_named(kind, file, tmp_path):
    (executor := kind(1)).shutdown()
    with pytest.raises(ec.InputError, match="executor takes no work"):
        ec.calibrate(ec.Experiment(ec.Emulator(line, executor=executor), X, Y), PRIORS)
    (row,) = ec.batch(file, tmp_path / "out", executor, protocol=ec.Analysis("own", line, PRIORS))
    assert row["error"].startswith("The executor takes no work")
