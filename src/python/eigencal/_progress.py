"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[str, int, int], None]]:
    """Yields a function of (activity, done, total). It draws only on a terminal."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda activity, done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Loading", total=None)
        yield lambda activity, done, total: bar.update(
            task, description=activity, completed=done, total=total
        )
