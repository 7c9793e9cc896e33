"""Where the fits run: on the caller's executor, or on loky's processes."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from eigencal.core.errors import submitted
from eigencal.core.worker import ONE_THREAD


def is_death(error: BaseException | None) -> bool:
    """A pool, or Dask, reports it of every task that it held, whichever was the cause."""
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


class Workers:
    """A pool that a dead worker has broken, even the caller's, gives way to a new one of loky's."""

    def __init__(self, executor: Executor | None, processes: int) -> None:
        self._executor: Any = executor
        self._processes = processes
        self._lifeline: Any = None  # A pipe, as long as the executor is our own.

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._executor is not None:
            with suppress(BrokenExecutor):
                return submitted(self._executor, function, *arguments)
        self.close([])
        self._start()
        with _ctrl_c_held():  # The first task starts the processes.
            return self._executor.submit(function, *arguments)

    def close(self, unfinished: list[Future[Any]]) -> None:
        """Abandons these tasks. The caller's executor is left running."""
        if self._lifeline is None:
            for future in unfinished:
                future.cancel()
            return
        self._executor.shutdown(kill_workers=bool(unfinished))
        for end in self._lifeline:
            end.close()
        self._executor = self._lifeline = None

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        lifeline = multiprocessing.Pipe(duplex=False)
        threads = {name: os.environ.get(name, one) for name, one in ONE_THREAD.items()}
        self._executor = ProcessPoolExecutor(
            self._processes, initializer=_follow_parent, initargs=lifeline[:1], env=threads
        )
        self._lifeline = lifeline


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A process that is started meanwhile inherits this, and so is deaf to it while it loads."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it would lift the hold.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(lifeline: Any) -> None:
    """Ctrl-C is the parent's to answer. If that is killed, a worker ends even in mid-task."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
