"""Batches on real processes, which are killed and interrupted."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial

import pytest
from chip import results, write_chip, write_qubit

import eigencal as ec
from eigencal._batch import cluster, jobs

distributed = pytest.importorskip("distributed")


@pytest.fixture
def start(tmp_path):
    """Runs a module, in a working directory and a process group of its own."""
    processes = []

    def run(*arguments, **options):
        (folder := tmp_path / f"process{len(processes)}").mkdir()
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-m", *map(str, arguments)]
        # A shell's background job ignores Ctrl-C, and its children would inherit that.
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            options |= {"cwd": folder, "env": environment, "process_group": 0}
            processes.append(subprocess.Popen(command, **options))
        finally:
            signal.signal(signal.SIGINT, previous)
        return processes[-1]

    yield run
    for process in processes:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_until(condition):
    deadline = time.monotonic() + 240  # The first fit on a machine compiles the sampler.
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def is_gone(group):
    try:
        os.killpg(group, 0)
    except ProcessLookupError:
        return True
    return False


@pytest.mark.parametrize("kind", ["loky", "standard", "dask"])
def test_a_fit_that_kills_its_worker_costs_no_other(kind, tmp_path, monkeypatch):
    paths, read = write_chip(tmp_path, 3, sampler="max_draws = 20"), jobs.read_run_file

    def fatal_first(path):
        problem, sampler = read(path)
        return partial(os._exit, 7) if path == paths[0] else problem, sampler

    monkeypatch.setattr(jobs, "read_run_file", fatal_first)
    with ExitStack() as stack:
        executor = None
        if kind == "standard":
            spawn = multiprocessing.get_context("spawn")
            executor = stack.enter_context(ProcessPoolExecutor(1, spawn))
        if kind == "dask":
            import dask

            stack.enter_context(dask.config.set({"distributed.scheduler.allowed-failures": 0}))
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
            workers = distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local)
            client = distributed.Client(stack.enter_context(workers), set_as_default=False)
            executor = stack.enter_context(client).get_executor(pure=False)
        rows = ec.batch(paths, tmp_path / "out", executor, workers=2, report=False)
    assert [row["status"] for row in rows] == ["failed", "not converged", "not converged"]
    assert "ran alone" in rows[0]["error"]


def test_a_pool_of_the_callers_serves_one_batch_after_another(tmp_path):
    paths = write_chip(tmp_path, 1, sampler="max_draws = 20")
    with ProcessPoolExecutor(1) as pool:  # If forked, it inherits the folder's lock.
        for seed in (0, 1):
            (device,) = ec.batch(paths, tmp_path / "out", pool, seed=seed, report=False)
            assert (device["status"], device["skipped"]) == ("not converged", False)


@pytest.mark.parametrize("killed", [False, True])
def test_a_stopped_batch_keeps_what_is_finished_and_leaves_no_worker(killed, tmp_path, start):
    long = "min_draws = 500000\nmax_draws = 500000"
    paths, out = [write_qubit(tmp_path, 0), write_qubit(tmp_path, 1, sampler=long)], tmp_path / "o"
    options = ["--out", out, "--workers", 1, "--no-report"]
    command = start("eigencal", "batch", *paths, *options, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: (out / "q0" / "summary.json").exists() or command.poll() is not None)
    if killed:
        command.kill()
    else:
        os.killpg(command.pid, signal.SIGINT)
    _, errors = command.communicate(timeout=30)  # A worker would keep the pipe open.
    wait_until(lambda: is_gone(command.pid))
    if not killed:
        assert (command.returncode, "Traceback" in errors) == (130, False)
        assert "q1,unfinished" in (out / "summary.csv").read_text()
    assert ec.batch(paths[:1], out, report=False)[0]["skipped"]


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, start):
    def address():
        with suppress(OSError, ValueError):
            return json.loads((tmp_path / "scheduler.json").read_text())["address"]

    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start("dask", "scheduler", *local, "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    scheduler = wait_until(address)
    options = [*local, "--nthreads", 1, "--no-nanny", "--local-directory", "."]
    workers = {name: start("dask", "worker", scheduler, *options, "--name", name) for name in "ab"}
    paths, out = write_chip(tmp_path, 6), tmp_path / "process3"
    with distributed.Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        # Relative paths, which mean nothing in the workers' directories.
        relative = [f"../{path.name}" for path in paths]
        options = ["--out", ".", "--scheduler", scheduler, "--no-report"]
        command = start("eigencal", "batch", *relative, *options)
        busy = wait_until(lambda: [each for each, tasks in client.processing().items() if tasks])
        workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()
        assert len(list(out.glob("*/summary.json"))) < len(paths)
        assert command.wait(240) == 0
        assert len(client.nthreads()) == 1
    with ThreadPoolExecutor(1) as thread:
        ec.batch(paths, tmp_path / "local", thread, report=False)
    for path in paths:
        assert results(out / path.stem) == results(tmp_path / "local" / path.stem)


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ec.InputError, match="Cannot reach"):
            cluster.connect(f"tcp://127.0.0.1:{silent.getsockname()[1]}")
