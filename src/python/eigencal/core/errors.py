"""The exceptions that eigencal raises, and the exit statuses of its commands."""

import signal
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

BAD_INPUT, NOT_CONVERGED, NOT_GOOD, INTERRUPTED = 2, 3, 4, 130


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""

    __module__ = "eigencal"


def as_error(stop: SystemExit) -> BaseException:
    """A signal's handler may run within any code, and its exit is the program's own."""
    frames = list(traceback.walk_tb(stop.__traceback__))
    handlers = [signal.getsignal(each) for each in signal.valid_signals()]
    codes = [getattr(getattr(each, "func", each), "__code__", None) for each in handlers]
    if any(frame.f_code in codes for frame, _ in frames):
        return stop
    places = [(k.f_code.co_name, Path(k.f_code.co_filename).name, line) for k, line in frames]
    place = " in {} ({}, line {})".format(*places[-1]) if places else ""
    status = "" if stop.code is None else repr(stop.code)
    error = InputError(
        f"A function that the fit uses called sys.exit({status}){place}. Have it return its "
        "result, or NaN where it has none."
    )
    error.__cause__ = stop
    return error


@contextmanager
def exits_as_errors() -> Iterator[None]:
    """A simulator that began as a script must not end the program, least of all with status 0."""
    try:
        yield
    except SystemExit as stop:
        if (error := as_error(stop)) is stop:
            raise
        raise error from stop


def submitted(executor: Any, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    try:
        return executor.submit(function, *arguments)
    except BrokenExecutor:
        raise
    except Exception as error:  # Each kind of executor has an error of its own for this.
        raise InputError(
            f"The executor takes no work ({error}). If it has been shut down, as at the end of its "
            "`with` block, make the call inside that block, or pass a new executor."
        ) from error
