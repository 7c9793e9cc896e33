"""Every benchmark is a ratio to a peer that is measured in the same run, on one thread."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from records import write_twin
from threadpoolctl import threadpool_limits

from eigencal.native import BUILD

SHARED = Path(__file__).resolve().parents[2] / "shared"
LINES = pytest.StashKey[list]()


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def twin(tmp_path_factory):
    """A folder with twin_gp.toml and twin_published.toml, whose records are simulated."""
    if (SHARED / "runs").is_dir():
        return SHARED / "runs"
    return write_twin(tmp_path_factory.mktemp("twin"))


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as executor:
        yield executor


@pytest.fixture
def report(request):
    """Adds a figure to the table at the end of the run. A missed target is marked, not failed."""

    def add(what, value, *, at_least=None, at_most=None, unit="x", detail=""):
        target, missed = "", False
        if at_least is not None:
            target, missed = f">= {at_least:,}", value < at_least
        if at_most is not None:
            target, missed = f"<= {at_most:,}", value > at_most
        figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        line = f"{what:<66} {figure:>8} {unit:<3} {target:<9} {'MISSED ' if missed else ''}{detail}"
        request.config.stash.setdefault(LINES, []).append(line.rstrip())
        print(line, flush=True)  # With -s, a long study shows its figures as it goes.

    return add


@pytest.fixture
def side_by_side(benchmark):
    """Returns the median seconds of a call of ours and of the peer, which take turns."""

    def measure(ours, peer, *, rounds=15, calls=1, peer_calls=1):
        peer_seconds = []

        def time_the_peer():
            started = time.perf_counter()
            for _ in range(peer_calls):
                peer()
            peer_seconds.append((time.perf_counter() - started) / peer_calls)

        def call_ours():
            for _ in range(calls):
                ours()

        benchmark.pedantic(call_ours, setup=time_the_peer, rounds=rounds, warmup_rounds=1)
        return benchmark.stats["median"] / calls, sorted(peer_seconds[1:])[rounds // 2]

    return measure


@pytest.fixture
def speedup(side_by_side, report):
    """Reports how many times faster ours is than the peer."""

    def measure(what, ours, peer, at_least=None, **repeats):
        ours, peer = side_by_side(ours, peer, **repeats)
        detail = f"{ours * 1e6:,.1f} us, {peer * 1e6:,.1f} us"
        report(what, peer / ours, at_least=at_least, detail=detail)

    return measure


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section(f"figures and targets, with the {BUILD} kernels")
    for line in config.stash.get(LINES, []):
        terminalreporter.write_line(line)
