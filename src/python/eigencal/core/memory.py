"""Refuses a problem that cannot fit in memory, before the system kills the process for it."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from eigencal.core.errors import InputError


def require_memory(size: float, what: str, way_out: str) -> None:
    """Raises unless `size` bytes fit. `what` starts a sentence, and `way_out` is a whole one."""
    if size > memory_limit():
        raise InputError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, but only"
            f" {memory_limit() / 1e9:,.1f} GB can be had here. {way_out}"
        )


@cache
def memory_limit() -> float:
    """In bytes. Not what is free just now, so that the same problem gets the same answer."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        limits.extend(cgroup_limits(Path("/proc/self/cgroup").read_text(), Path("/sys/fs/cgroup")))
    return min(limit for limit in limits if limit > 0)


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
