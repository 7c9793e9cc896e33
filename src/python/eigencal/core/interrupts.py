"""Makes Ctrl-C come out as KeyboardInterrupt, wherever it lands.

Python raises it in whatever code is running. A finaliser or a callback from C drops it, an import
turns it into another error, and Numba is left half set up. In such code it waits for a moment.
"""

import functools
import inspect
import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, ParamSpec, TypeVar

from eigencal.core.errors import exits_as_errors

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_FRAGILE = (
    "importlib._bootstrap",
    "_frozen_importlib",
    "llvmlite.",
    "ctypes",
    "weakref",
    "_weakrefset",
    "concurrent.futures.",
    "threadpoolctl",
    "eigencal.io.store.",
)
# Numba can stop between two passes of its compiler, so nobody waits for a whole compilation.
_BETWEEN_PASSES = ("numba.core.compiler_machinery", "run")


class _Guard:
    def __init__(self, entry: FrameType | None) -> None:
        self.entry, self.pressed, self.is_open = entry, False, True

    def on_signal(self, number: int, frame: FrameType | None) -> None:
        again, self.pressed = self.pressed, True
        if not self.is_open:
            return
        if again or self._can_stop(frame):  # A second Ctrl-C never waits.
            self.stop_watching()
            raise KeyboardInterrupt
        if sys.getprofile() is None:
            sys.setprofile(self._watch)
        else:  # A profiler holds the hook.
            raise KeyboardInterrupt

    def stop_watching(self) -> None:
        if sys.getprofile() == self._watch:
            sys.setprofile(None)

    def _watch(self, frame: FrameType, event: str, argument: Any) -> None:
        if event == "c_return" and self.is_open and self._can_stop(frame):
            raise KeyboardInterrupt  # Which also removes the hook.

    def _can_stop(self, frame: FrameType | None) -> bool:
        between_passes = False
        while frame is not None and frame is not self.entry:
            module, function = str(frame.f_globals.get("__name__")), frame.f_code.co_name
            between_passes |= (module, function) == _BETWEEN_PASSES
            if module.startswith(_FRAGILE) or function in ("__del__", "on_signal"):
                return False
            if module.startswith("numba.") and not between_passes:
                return False
            frame = frame.f_back
        return True


def interruptible(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Stands in for Python's own handler during the call. A program's handler is left alone.

    Every call that runs users' code comes through here, so this also keeps that code from exiting.
    """

    @functools.wraps(function)
    @exits_as_errors()
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            return function(*args, **kwargs)
        guard = _Guard(inspect.currentframe())
        try:
            signal.signal(signal.SIGINT, guard.on_signal)
            return function(*args, **kwargs)
        except KeyboardInterrupt:
            guard.pressed = False
            raise
        finally:
            guard.is_open, guard.entry = False, None
            guard.stop_watching()
            if signal.getsignal(signal.SIGINT) == guard.on_signal:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            if guard.pressed:  # It is still waiting, or some code dropped it or disguised it.
                raise KeyboardInterrupt from None

    return guarded
