"""What a fit shows on the terminal while it runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Told what is going on, and how much of it is done out of how much.
Report = Callable[[str, int, int], None]


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Report]:
    """Yields a function of (activity, done, total). It draws only on a terminal."""
    if not (wanted and sys.stderr):
        yield _ignore
    elif not sys.stderr.isatty():
        with _announcing_compilation():
            yield _ignore
    else:
        with _drawn_bar() as report, _announcing_compilation():
            yield report


def _ignore(activity: str, done: int, total: int) -> None:
    return


@contextmanager
def _drawn_bar() -> Iterator[Report]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Loading", total=None)
        yield lambda activity, done, total: bar.update(
            task, description=activity, completed=done, total=total
        )


@contextmanager
def _announcing_compilation() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, compilation: Any) -> None:
            module = compilation.data["dispatcher"].py_func.__module__ or ""
            if module.startswith("eigencal.inference.jitted") and not self.announced:
                self.announced = True
                print("Compiling the sampler. Only the first run does this.", file=sys.stderr)

        def on_end(self, compilation: Any) -> None:
            return

    with event.install_listener("numba:compile", Announcer()):
        yield
