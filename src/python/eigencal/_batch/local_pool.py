"""Worker processes on this machine.

The standard library's pool does not serve: one dead worker breaks it for every task, a running
task cannot be stopped, and its workers run the caller's script again.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

# Ctrl-C reaches every process of the terminal, and is the parent's to answer.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"from {__name__} import serve; serve()"
)
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_ATTEMPTS = 2


class LocalPool(ThreadPoolExecutor):
    """Each thread hands its tasks to a process of its own, and replaces it if it dies."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._processes: dict[int, Any] = {}
        self._starting = threading.Lock()
        self._stopped = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, pickle.dumps((function, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Abandons the tasks that are unfinished."""
        with self._starting:
            self._stopped = True
            for process in self._processes.values():
                process.kill()
        super().shutdown(cancel_futures=True)
        for process in self._processes.values():
            _close(process)

    def _call(self, task: bytes) -> Any:
        for _ in range(_ATTEMPTS):
            process = self._own_process()
            try:
                pickle.dump(task, process.stdin)
                process.stdin.flush()
                error, value = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                _close(process)
                continue
            if error is not None:
                raise error
            return value
        raise ChildProcessError(
            f"Its worker died {_ATTEMPTS} times, last with status {process.returncode}. If memory "
            "ran out, use fewer workers."
        )

    def _own_process(self) -> Any:
        thread = threading.get_ident()
        with self._starting:
            if self._stopped:
                raise ChildProcessError("The pool is shut down.")
            if thread not in self._processes or self._processes[thread].returncode is not None:
                path = os.pathsep.join(map(str, sys.path))
                self._processes[thread] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=_ONE_THREAD | os.environ | {"PYTHONPATH": path},
                )
            return self._processes[thread]


def _close(process: Any) -> None:
    process.kill()
    process.wait()
    process.stdout.close()
    with suppress(OSError):  # Part of a task may be left to flush.
        process.stdin.close()


def serve() -> None:
    """The life of a worker."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A stray print must not end up in an answer.
    tasks = queue.SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=[tasks], daemon=True).start()
    while True:
        answers.write(_answer(tasks.get()))
        answers.flush()


def _listen(tasks: queue.SimpleQueue[bytes]) -> None:
    """When the parent goes, however it does, the worker ends even in the middle of a task."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _answer(task: bytes) -> bytes:
    try:
        function, args, kwargs = pickle.loads(task)
        return pickle.dumps((None, function(*args, **kwargs)))
    except Exception as error:
        return pickle.dumps((error, None))
