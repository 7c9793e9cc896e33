"""The process that reads HDF5: its life, and the ways in which it ends."""

import io
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

from eigencal import InputError
from eigencal.io.containers import opening
from eigencal.io.containers.opening import read_tree

posix = pytest.mark.skipif(os.name != "posix", reason="Needs fork, signals or ulimit.")


def holding(value):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file["y"] = value
        file["y"].attrs["long_name"] = "Delay time"
    return buffer.getvalue()


def value_of(data):
    return read_tree(data, "a.h5").variables["y"].values


# The library loops for ever on this heap of strings.
ENDLESS = holding(1).replace(b"\x0a" + bytes(7) + b"Delay", b"\xff" + bytes(7) + b"Delay")


def run(program, tmp_path):
    (tmp_path / "main.py").write_text(program)
    command = [sys.executable, "-W", "error::ResourceWarning", "main.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.stderr == ""
    return done.stdout


def test_a_hang_meets_the_time_limit(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="damaged.*limit of"):
        patch.setattr(opening, "_SECONDS", 0.3)
        value_of(ENDLESS)
    assert value_of(holding(2)) == 2


@posix
def test_one_worker_serves_every_thread_and_is_replaced_if_it_dies():
    worker = opening._worker.call(os.getpid)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(value_of, map(holding, range(20)))) == list(range(20))
    assert opening._worker.call(os.getpid) == worker
    os.kill(worker, signal.SIGKILL)
    assert value_of(holding(2)) == 2


@posix
def test_ctrl_c_ends_a_read_and_spoils_no_other():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(
                0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]
            ).start()
            value_of(ENDLESS)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert value_of(holding(2)) == 2


@posix
def test_a_fork_has_its_own_worker_and_the_script_runs_once(tmp_path):
    (tmp_path / "a.h5").write_bytes(holding(2))
    program = """
import os, pathlib
from eigencal.io.containers.opening import read_tree
def show():
    tree = read_tree(pathlib.Path("a.h5").read_bytes(), "a.h5")
    print(tree.variables["y"].values, flush=True)
show()
if os.fork():
    os.wait()
show()
"""
    assert run(program, tmp_path) == "2\n2\n2\n"


def test_a_worker_ends_with_its_parent(tmp_path):
    """This one shares the parent's stderr, so the run would not end before it does."""
    program = "import os\nfrom eigencal.core.worker import Worker\nworker = Worker()\n"
    assert run(program + "print(worker.call(abs, -2), flush=True)\nos._exit(0)", tmp_path) == "2\n"


def test_a_worker_that_is_started_early_serves_the_read(tmp_path):
    opening._worker.close()
    (tmp_path / "a.h5").write_bytes(holding(2))
    before = set(threading.enumerate())
    opening.start_early(tmp_path / "a.h5")
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert opening._worker.call(eval, "'h5py' in __import__('sys').modules")
    assert value_of(holding(2)) == 2


@pytest.mark.parametrize("name", ["simulator", "python-that-is-absent"])
def test_with_no_python_to_start_the_file_is_read_here(monkeypatch, tmp_path, name):
    opening._worker.close()
    monkeypatch.setattr(sys, "executable", str(tmp_path / name))
    assert value_of(holding(2)) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces these limits.")
@pytest.mark.parametrize(("flag", "kind", "field"), [("-v", "AS", 0), ("-d", "DATA", 5)])
def test_a_sound_file_is_not_called_damaged_when_memory_runs_out(tmp_path, flag, kind, field):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("y", (10**8,), "f8")
    np.savez_compressed(tmp_path / "a.npz", y=np.zeros(2 * 10**7, "i1"))
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(2**29)
    program = f"""
import resource, pathlib, eigencal as ec
from eigencal.io.reading import read_record
used = int(pathlib.Path("/proc/self/statm").read_text().split()[{field}]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_{kind}, (used + 2**28,) * 2)
for read, name in (read_record, "h5"), (read_record, "npz"), (read_record, "csv"), (ec.load, "h5"):
    try:
        read("a." + name)
    except ec.InputError as error:
        print(error)
"""
    said = run(program, tmp_path)
    assert (said.count(f"limit of ulimit {flag}"), "damaged" in said) == (4, False)
