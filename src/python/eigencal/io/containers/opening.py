"""Opens a binary file of any kind, and survives one that is damaged."""

import atexit
import faulthandler
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

from eigencal.core.errors import InputError
from eigencal.core.memory import enough_memory, memory_capped
from eigencal.core.worker import NotStartedError, Worker
from eigencal.io.containers.tree import Group, damaged

# Each kind's signatures, and its reader. Those in C can crash or hang on a damaged file.
_KINDS = {
    ".npy": ((b"\x93NUMPY",), "numpy_files:read_npy"),
    ".npz": ((b"PK\x03\x04", b"PK\x05\x06"), "numpy_files:read_npz"),
    "NetCDF": ((b"CDF\x01", b"CDF\x02", b"CDF\x05"), "netcdf:read"),
    "HDF5": ((b"\x89HDF",), "hdf5:read"),
}
# They can also take all memory. Each gets these bytes, and more in proportion to the file.
_IN_C = {"NetCDF": 2**30, "HDF5": 2**32}
# The slowest sound files, of many tiny arrays, take about a second for each megabyte.
_SECONDS, _SECONDS_PER_BYTE = 10.0, 3e-6

_worker = Worker(
    {"HDF5_PLUGIN_PRELOAD": "::"},  # No file may have a plugin loaded.
    stderr=subprocess.DEVNULL,
    cwd=Path(__file__).parent,  # Windows cannot remove a folder that a process stands in.
    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
)
_turn = threading.Lock()


def _after_fork() -> None:
    global _turn
    _turn = threading.Lock()
    _worker.disown()


atexit.register(_worker.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def container_of(data: bytes) -> str | None:
    for kind, (signatures, _) in _KINDS.items():
        if data.startswith(signatures):
            return kind
    # HDF5 may follow a user block, of 512 bytes times a power of two.
    starts = (512 << power for power in range(len(data).bit_length()))
    return "HDF5" if any(data.startswith(b"\x89HDF\r\n\x1a\n", at) for at in starts) else None


def read_tree(data: bytes, source: str, kind: str = "HDF5") -> Group:
    """All of a file's groups, attributes and arrays, or an InputError. No other file is opened."""
    with enough_memory(f"Reading {source}"):
        try:
            if _needs_worker(kind):
                with _turn, suppress(NotStartedError):
                    return _read_in_worker(kind, data, source)
            return _reader(kind)(data, source)
        except (InputError, ImportError, MemoryError):
            raise
        except Exception as error:  # On damaged bytes, the libraries raise nearly every kind.
            raise InputError(damaged(source, kind, error)) from error


def start_early(path: Path) -> None:
    """Readies the worker if this file will need it, while the caller loads other libraries."""

    def start() -> None:
        with suppress(Exception):  # Reading the file will report it.
            if path.is_file():
                with path.open("rb") as file:
                    kind = container_of(file.read(2**13))
                if kind and _needs_worker(kind):
                    with _turn:
                        _worker.call(_load, kind)

    threading.Thread(target=start, daemon=True).start()


def _needs_worker(kind: str) -> bool:
    """Where Python is built into another program, starting it would start that program."""
    return kind in _IN_C and Path(sys.executable or "").name.lower().startswith("python")


def _reader(kind: str) -> Callable[[bytes, str], Group]:
    return resolve_name(f"{__package__}.{_KINDS[kind][1]}")


def _load(kind: str) -> None:
    _reader(kind)


def _read_in_worker(kind: str, data: bytes, source: str) -> Group:
    seconds = _SECONDS + _SECONDS_PER_BYTE * len(data)
    for _ in range(2):  # An earlier file may be what broke the worker.
        started = time.monotonic()
        with suppress(ChildProcessError):
            return _worker.call(_read_within_limits, kind, data, source, seconds)
        if time.monotonic() - started > seconds:
            raise TimeoutError(f"reading it passed the limit of {seconds:.0f} s")
    # With no memory left, the worker stops listening, or the system kills it.
    if _worker.status in (0, -getattr(signal, "SIGKILL", 0)):
        raise MemoryError
    raise RuntimeError("it crashes the library that reads it")


def _read_within_limits(kind: str, data: bytes, source: str, seconds: float) -> Group:
    """The watchdog is a thread in C, so it ends the worker even if the GIL is never released."""
    read = _reader(kind)
    faulthandler.dump_traceback_later(seconds, exit=True)
    try:
        with memory_capped(_IN_C[kind] + 32 * len(data)):
            return read(data, source)
    finally:
        faulthandler.cancel_dump_traceback_later()
