"""An emulator against the exact posterior, and its runs against all that can go wrong."""

import multiprocessing
import shutil
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from slow_problems import EIGHT, FOUR, ROUGH, Case, misses

import eigencal as ec
from eigencal.gp.likelihood import make_likelihood
from eigencal.native import cpp

CASE = FOUR["two decays"]


class Counted:
    def __init__(self, fault=lambda count, theta: None):
        self.thetas, self.fault = [], fault

    def __call__(self, t, theta):
        self.thetas.append(tuple(theta))
        faulty = self.fault(len(self.thetas), theta)
        return CASE.simulator(t, theta) if faulty is None else faulty


def calibrate(model, case=CASE, **options):
    return ec.calibrate(case.experiment(model, **options), case.priors, seed=1)


def codes(fit):
    return [each["code"] for each in fit.summary()["notices"]]


def assert_matches(fit, exact):
    errors, widths = misses(fit, exact)
    assert errors.max() < 0.3 and widths.min() > 0.8 and widths.max() < 1.3


@pytest.fixture(scope="module")
def exact():
    return calibrate(None)


@pytest.mark.parametrize("name", ["two decays", "Rat43", "Gauss1", *ROUGH])
def test_it_gives_the_exact_posterior(name):
    case = (FOUR | EIGHT | ROUGH)[name]
    fit = calibrate(ec.Emulator(case.simulator, 300 if name in EIGHT else 120), case)
    assert_matches(fit, calibrate(None, case))
    assert codes(fit) == ["several-modes"] * (name == "two modes")


def decay(t, p):
    return p[0] * np.exp(-p[1] * t) + p[2]


DECAY = Case(decay, np.linspace(0, 5, 40), [2, 0.8, 0.3], [(0, 5), (0, 3), (-1, 1)], 0.03)


@pytest.mark.parametrize("shift", [0, 0.7])
@pytest.mark.parametrize("rate", [lambda x: 1.2 + np.sin(x), lambda x: 4 * x * np.exp(-x)])
def test_it_finds_a_twin_that_is_no_mirror_image(rate, shift):
    def simulator(t, p):
        return decay(t, [p[0] + shift * p[1], rate(p[1]), p[2]])

    case = DECAY._replace(simulator=simulator, truth=[2, 0.6, 0])
    fit = calibrate(ec.Emulator(case.simulator, 120), case)
    assert_matches(fit, calibrate(None, case))
    assert "several-modes" in codes(fit)


def test_the_data_may_pull_far_into_a_priors_tail():
    priors = DECAY.priors | {"p0": ec.Normal(1.8, 0.01), "p2": stats.laplace(0, 0.01)}
    models = [ec.Emulator(decay, 90), None]
    assert_matches(*(ec.calibrate(DECAY.experiment(k, noise=0.03), priors, seed=1) for k in models))


def test_a_simulators_own_scatter_does_not_stop_the_search():
    generator = np.random.default_rng(0)
    emulator = ec.Emulator(lambda t, p: decay(t, p) + generator.normal(0, 0.005, len(t)), 90)
    assert_matches(calibrate(emulator, DECAY), calibrate(None, DECAY))


def test_a_comparison_by_refits_warns_of_an_emulator():
    fits = [calibrate(ec.Emulator(decay, 90), DECAY), calibrate(None, DECAY)]
    assert any("emulator" in each for each in ec.compare(fits, folds=2).warnings)
    assert max(map(abs, ec.compare(fits, by="evidence").difference.values())) < 0.1


class Fragile:
    """An executor that, like a pool of processes, is broken for good by one run."""

    is_broken = False

    def submit(self, run, job, theta):
        future = Future()
        self.is_broken |= theta[0] > 9.5
        if self.is_broken:
            future.set_exception(BrokenExecutor())
        else:
            future.set_result(run(job, theta))
        return future


def test_a_run_that_keeps_crashing_its_worker_is_left_out(tmp_path, exact):
    simulator = Counted()
    for _ in range(10):
        try:
            fit = calibrate(ec.Emulator(simulator, 120, Fragile(), tmp_path))
            break
        except ec.InputError as error:
            assert "executor broke" in str(error)
    assert_matches(fit, exact)
    found = fit.summary()["emulator"]
    assert 0 < found["failed_runs"] == found["runs"] - len(simulator.thetas) <= 3


def test_cancelled_runs_are_not_stored_as_failures(tmp_path):
    class Closed(Fragile):
        count = 0

        def submit(self, *task):
            self.count += 1
            if self.count < 10:
                return super().submit(*task)
            (future := Future()).cancel()
            return future

    with pytest.raises(ec.InputError, match="shut down"):
        calibrate(ec.Emulator(decay, 90, Closed(), tmp_path), DECAY)
    assert codes(calibrate(ec.Emulator(decay, 90, store=tmp_path), DECAY)) == []


def test_a_store_of_format_1_opens(tmp_path):
    def simulator(t, rate):
        raise AssertionError("Every run is in the store.")

    shutil.unpack_archive(Path(__file__).with_name("store-format1.zip"), tmp_path)
    t, y = np.arange(5.0), np.array([1.0, 0.51, 0.24, 0.13, 0.06])
    models = [ec.Emulator(simulator, 16, store=tmp_path), lambda t, rate: np.exp(-rate * t)]
    priors = {"rate": ec.Uniform(0, 2)}
    fits = [ec.calibrate(ec.Experiment(k, t, y, noise=0.01), priors, seed=1) for k in models]
    assert_matches(*fits)
    assert fits[0].summary()["emulator"]["failed_runs"] == 1


@pytest.mark.parametrize("is_orthogonal", [False, True])
def test_with_a_discrepancy(is_orthogonal):
    kernel = ec.kernels.Exponential(sigma=0.01, tau=0.5)
    kernel = kernel.orthogonal() if is_orthogonal else kernel
    fit = calibrate(ec.Emulator(CASE.simulator, 120), discrepancy=kernel)
    assert_matches(fit, calibrate(None, discrepancy=kernel))


@pytest.mark.parametrize("budget", [24, 40, 1000])
def test_it_keeps_to_its_budget_and_stops_early(budget, exact):
    fit = calibrate(ec.Emulator(simulator := Counted(), budget))
    assert len(simulator.thetas) == fit.summary()["emulator"]["runs"] <= min(budget, 250)
    assert misses(fit, exact)[0].max() < 0.5 or fit.summary()["verdict"] != "good"


def test_a_stopped_calibration_repeats_no_run(tmp_path):
    def stop(count, theta):
        if count == 50:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calibrate(ec.Emulator(first := Counted(stop), 120, store=tmp_path))
    resumed = calibrate(ec.Emulator(second := Counted(), 120, store=tmp_path))
    whole = calibrate(ec.Emulator(third := Counted(), 120))
    assert first.thetas[:-1] + second.thetas == third.thetas
    np.testing.assert_array_equal(resumed.draws["p0"], whole.draws["p0"])
    calibrate(ec.Emulator(again := Counted(), 120, store=tmp_path))
    assert again.thetas == []
    with pytest.raises(ec.InputError, match="its priors differ"):
        calibrate(ec.Emulator(again, 120, store=tmp_path), CASE._replace(ranges=[(0, 9)] * 4))
    with pytest.raises(ec.InputError, match="inputs t"):
        calibrate(ec.Emulator(again, 120, store=tmp_path), CASE._replace(t=2 * CASE.t))


def test_a_raised_budget_uses_every_earlier_run(tmp_path):
    simulator = Counted()
    for budget in (24, 26, 30, 60):
        fit = calibrate(ec.Emulator(simulator, budget, store=tmp_path))
        assert len(simulator.thetas) == fit.summary()["emulator"]["runs"] <= budget


def test_runs_that_fail_are_worked_round(exact):
    released = threading.Event()

    def fault(count, theta):
        if count % 13 == 0:
            raise RuntimeError("The mesh is tangled.")
        if count == 20:
            released.wait(30)
        return np.full(len(CASE.t), np.nan) if theta[0] > 8 else None

    fit = calibrate(ec.Emulator(Counted(fault), 160, timeout=0.5))
    released.set()
    assert_matches(fit, exact)
    assert codes(fit) == ["failed-runs"] and fit.summary()["emulator"]["failed_runs"] > 5


def test_a_simulator_that_never_works_leaves_no_failures_behind(tmp_path):
    with pytest.raises(ec.InputError, match="ZeroDivisionError"):
        calibrate(ec.Emulator(Counted(lambda count, theta: 1 / 0), 120, store=tmp_path))
    assert codes(calibrate(ec.Emulator(Counted(), 120, store=tmp_path))) == []


@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_the_executor_changes_nothing(kind):
    if kind == "dask":
        distributed = pytest.importorskip("distributed")
        pool = distributed.Client(processes=False, n_workers=1, dashboard_address=None)
    elif kind == "processes":
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    else:
        pool = ThreadPoolExecutor(3)
    with pool:
        executor = pool.get_executor() if kind == "dask" else pool
        fit = calibrate(ec.Emulator(CASE.simulator, 60, executor))
    alone = calibrate(ec.Emulator(CASE.simulator, 60))
    np.testing.assert_array_equal(fit.draws["p0"], alone.draws["p0"])


def test_a_saved_fit_predicts_without_the_simulator(tmp_path, exact):
    fit = calibrate(ec.Emulator(lambda t, p0, p1, p2, p3: CASE.simulator(t, [p0, p1, p2, p3]), 120))
    fit.save(tmp_path / "fit.nc")
    loaded, t = ec.load(tmp_path / "fit.nc"), np.array([0, 1.234, 10])
    assert loaded.predict(t).mean == pytest.approx(exact.predict(t).mean, abs=0.003)
    assert loaded.extend(50).summary()["emulator"] == fit.summary()["emulator"]
    with pytest.raises(ec.InputError, match="predicts only"):
        loaded.predict([11.0])
    loaded.save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "share of each interval" in page and "could not be drawn" not in page


def test_it_shares_parameters_with_an_exact_model():
    other = ec.Experiment(lambda t, p0: p0 + 0 * t, [0.0, 1.0], [2.99, 3.0], noise=0.01, name="b")
    fits = [
        ec.calibrate([CASE.experiment(model), other], CASE.priors, seed=1)
        for model in (ec.Emulator(CASE.simulator, 120), None)
    ]
    assert_matches(*fits)


@pytest.mark.parametrize("runs", [15, 200])
def test_a_table_gives_wide_intervals_and_not_wrong_ones(runs, exact):
    fit = calibrate(ec.Emulator.from_runs(*CASE.table(runs)))
    found = fit.summary()["parameters"]
    assert all(found[k]["low"] < exact.draws[k].mean() < found[k]["high"] for k in CASE.priors)
    assert runs == 200 or "emulator-error" in codes(fit)


def test_its_error_widens_a_likelihood_as_a_dense_covariance_does():
    generator, kernel = np.random.default_rng(0), ec.kernels.Matern32(sigma=0.3, tau=2.0)
    y, errors = generator.normal(size=(1, 60)), generator.normal(size=(3, 60))
    base = make_likelihood(kernel, CASE.t, y, rank="full", anchor=np.array([0.1, 0.3, 2.0]))
    widened = cpp.widened(base, y, errors)
    for noise, sigma in [(0.1, 0.3), (0.2, 0.3), (0.3, 1.0), (0.1, 0.3)]:
        covariance = replace(kernel, sigma=sigma).matrix(CASE.t) + noise**2 * np.eye(60)
        expected = stats.multivariate_normal.logpdf(y[0] - 0.5, cov=covariance + errors.T @ errors)
        assert widened.evaluate([noise, sigma, 2.0], np.full(60, 0.5)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ec.Emulator(CASE.simulator, 10), "at least 24"),
        (lambda: ec.Emulator(CASE.simulator, executor=4), "executor"),
        (lambda: ec.Emulator(lambda t, theta: t[1:]), "shape"),
        (lambda: ec.Emulator.from_runs(np.ones((9, 4)), np.ones((8, 60))), "a row for each"),
        (lambda: ec.Emulator.from_runs(np.ones((9, 3)), np.ones((9, 60))), "a column for each"),
        (lambda: ec.Emulator.from_runs(np.ones((9, 4)), np.ones((9, 60))), "distinct runs"),
        (lambda: ec.Emulator.from_runs(np.ones((9, 4)), np.ones((9, 50))), "shape"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises(ec.InputError, match=cause):
        calibrate(make())
