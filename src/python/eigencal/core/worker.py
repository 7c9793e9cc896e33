"""A child process that calls functions for this one, so that a crash in them is survived.

The standard library's pools and loky do not serve: one dead worker fails every task, and a busy
one outlives a parent that is killed. The standard ones also run the caller's script again.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO, Any

from eigencal.core.errors import InputError

# Ctrl-C reaches every process of the terminal, and is the parent's to answer. The package is
# left empty, since importing all of its public names would double the time to start.
_PROGRAM = f"""
import importlib.util, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.modules["eigencal"] = importlib.util.module_from_spec(importlib.util.find_spec("eigencal"))
from {__name__} import serve
serve()
"""
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_READY = b"ready\n"


class NotStartedError(RuntimeError):
    pass


class Worker:
    """For one thread at a time, but for `kill`. It starts on first use, and again if it died."""

    def __init__(self, environment: Mapping[str, str] | None = None, **options: Any) -> None:
        self._environment, self._options = dict(environment or {}), options
        self._process: Any = None
        self._is_killed = self._owes_answer = False
        self.status: int | None = None  # With which the last process ended.

    def call(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        """Raises what the function raises, or ChildProcessError if the process dies."""
        task = pickle.dumps((function, args, kwargs))
        if self._owes_answer:  # A second Ctrl-C can skip the clearing up below.
            self.close()
        try:
            self._owes_answer = True
            process = self._process or self._start()
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            error, value = pickle.load(process.stdout)
            self._owes_answer = False
        except BaseException as failure:
            self.close()
            if isinstance(failure, OSError | EOFError | pickle.UnpicklingError):
                raise ChildProcessError(f"its worker died with status {self.status}") from None
            raise
        if error is not None:
            raise error
        return value

    def kill(self) -> None:
        """For good, even in the middle of a call."""
        self._is_killed = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            self.status = process.wait()
            process.stdout.close()
            with suppress(OSError):  # Part of a task may be left to flush.
                process.stdin.close()

    def disown(self) -> None:
        """In a forked copy of this process, which must not use the worker or keep it alive."""
        process, self._process = self._process, None
        if process:
            process.returncode = 0
            process.stdin.raw.close()
            process.stdout.raw.close()

    def _start(self) -> Any:
        path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with suppress(OSError):
            if not self._is_killed:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=ONE_THREAD | os.environ | path | self._environment,
                    **self._options,
                )
        # A site's start-up code may print first.
        lines = self._process.stdout if self._process and not self._is_killed else []
        if not any(line.endswith(_READY) for line in lines):
            raise NotStartedError("A worker process could not be started.")
        return self._process


def serve() -> None:
    """The life of a worker."""
    setattr(sys.modules["eigencal"], InputError.__name__, InputError)  # Where pickle looks for it.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading a library can hang while a thread waits on the standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # A stray print must not end up in an answer.
    tasks = queue.SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=[requests, tasks], daemon=True).start()
    answers.write(_READY)
    while True:
        answers.flush()
        answers.write(_answer(tasks.get()))


def _listen(requests: IO[bytes], tasks: queue.SimpleQueue[bytes]) -> None:
    """When the parent goes, however it does, the worker ends even in the middle of a task."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


def _answer(task: bytes) -> bytes:
    try:
        function, args, kwargs = pickle.loads(task)
        return pickle.dumps((None, function(*args, **kwargs)))
    except Exception as error:
        return pickle.dumps((error, None))
