"""Runs a simulator on an executor, in such a way that no run can stop the others."""

import inspect
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from typing import Any, NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import exits_as_errors, submitted
from eigencal.models import signature
from eigencal.models.emulator import Emulator
from eigencal.models.python_function import as_prediction


class Job(NamedTuple):
    """All that a worker needs."""

    simulator: Callable[..., Any]
    call: str  # As in signature.py.
    names: Sequence[str]
    t: Array
    rows: int
    timeout: float | None

    @classmethod
    def of(cls, emulator: Emulator, names: Sequence[str], t: Array, rows: int) -> "Job":
        function, call = emulator.simulator, "function"
        try:
            takes_no_t = len(inspect.signature(function).parameters) == 1
            takes_no_t &= "*" not in str(inspect.signature(function))
        except (TypeError, ValueError):
            takes_no_t = False
        if takes_no_t:
            call = "lambda t, theta: function(theta)"
        elif by_name := signature.call_by_name(function, names):
            call = by_name[0]
        return cls(function, call, names, t, rows, emulator.timeout)


def run(job: Job, theta: Array) -> Array | str:
    """The output, flat, or why there is none."""
    outcomes: list[Array | str] = []

    def attempt() -> None:
        try:
            function = signature.compiled(job.call, job.simulator, job.names)
            with exits_as_errors():
                output = as_prediction(function(job.t.copy(), theta.copy()), job.rows, len(job.t))
            outcomes.append(output.flatten() if np.isfinite(output).all() else "NaN or infinity")
        except Exception as error:
            outcomes.append(f"{type(error).__name__}: {error}")

    if job.timeout is None:
        attempt()
    else:  # Timed here, since only the worker knows when the run began. No thread can be killed.
        (thread := threading.Thread(target=attempt, daemon=True)).start()
        thread.join(job.timeout)
    return outcomes[0] if outcomes else f"no result within the timeout of {job.timeout:g} s"


def as_they_end(
    tasks: dict[Any, tuple[Any, Job, Array]],
) -> Iterator[tuple[Any, Array | str]]:
    """Each task is an executor or None, a job and a θ."""
    futures: dict[Future[Any], Any] = {}
    broken: Exception | None = None
    try:
        for key, (executor, job, theta) in tasks.items():
            if executor is None:
                yield key, run(job, theta)
                continue
            try:
                futures[submitted(executor, run, job, theta)] = key
            except BrokenExecutor as error:
                if not futures:  # It was broken before, so none of these runs is to blame.
                    raise CancelledError(str(error)) from None
                broken = error
                break
        while futures:
            # With a timeout, since a signal that another thread takes does not end the wait.
            ended = wait(futures, 0.2, FIRST_COMPLETED).done
            for future in ended | {each for each in futures if each.cancelled()}:
                key = futures.pop(future)
                try:
                    outcome = future.result()
                except (BrokenExecutor, CancelledError) as error:
                    broken = error
                    continue
                except Exception as error:  # Its worker died, or it could not be sent there.
                    outcome = f"{type(error).__name__}: {error}"
                yield key, outcome
        if broken:
            raise broken
    finally:
        for future in futures:
            future.cancel()
