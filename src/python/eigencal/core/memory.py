"""Refuses a problem that cannot fit in memory, before the system kills the process for it."""

import ctypes
import math
import mmap
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from eigencal.core.errors import InputError


def require_memory(size: float, what: str, way_out: str) -> None:
    """Raises unless `size` bytes fit. `what` starts a sentence, and `way_out` is a whole one."""
    if size > memory_limit():
        raise InputError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, but {_room()} {way_out}"
        )


@contextmanager
def enough_memory(what: str) -> Iterator[None]:
    """For what cannot be sized beforehand. `what` starts a sentence."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{what} ran out of memory: {_room()} Free some, or allow more.") from None


@contextmanager
def memory_capped(size: int) -> Iterator[None]:
    """For a worker only, since it binds the whole process. Windows has no such limit."""
    with ExitStack() as stack:
        with suppress(ImportError, ValueError, OSError):
            import resource

            soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
            if soft == resource.RLIM_INFINITY or size < soft:
                resource.setrlimit(resource.RLIMIT_DATA, (size, hard))
                stack.callback(resource.setrlimit, resource.RLIMIT_DATA, (soft, hard))
        yield


def memory_limit() -> float:
    """In bytes. Not what is free just now, so that the same problem gets the same answer."""
    return min(_limits().values())


def _room() -> str:
    limits = _limits()
    name = min(limits, key=limits.__getitem__)
    return f"only {memory_limit() / 1e9:,.1f} GB can be had here, under the limit of {name}."


def _limits() -> dict[str, float]:
    limits = dict(_fixed_limits())
    with suppress(ImportError, AttributeError):
        import resource

        # The program and its libraries count towards these. Each has its field in statm.
        for flag, kind, field in (("-v", resource.RLIMIT_AS, 0), ("-d", resource.RLIMIT_DATA, 5)):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                with suppress(OSError):
                    most -= (
                        int(Path("/proc/self/statm").read_bytes().split()[field]) * mmap.PAGESIZE
                    )
                limits[f"ulimit {flag}"] = max(most, 0)
    return limits


@cache
def _fixed_limits() -> dict[str, float]:
    machine, container = 0, 0
    if windows := getattr(ctypes, "windll", None):
        kilobytes = ctypes.c_ulonglong()
        windows.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        machine = 1024 * kilobytes.value
    with suppress(AttributeError, ValueError, OSError):
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        container = min(
            cgroup_limits(Path("/proc/self/cgroup").read_text(), Path("/sys/fs/cgroup"))
        )
    limits = {"the machine": machine, "the container": container}
    return {name: limit if limit > 0 else math.inf for name, limit in limits.items()}


def cgroup_limits(memberships: str, root: Path) -> Iterator[int]:
    """Those of the process's control groups and of all above them, in versions 1 and 2."""
    for line in memberships.splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:
            mount, name = root, "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = root / "memory", "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # No limit is written as "max".
                yield int((mount / folder / name).read_text())
