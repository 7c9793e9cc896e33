"""`eigencal.batch`."""

from collections.abc import Iterable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eigencal._fit import FilePath
from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.core.terminal import progress_bar

if TYPE_CHECKING:
    from concurrent.futures import Executor

AT_ONCE = 64  # An executor does not tell how many workers it has.


def batch(
    paths: Iterable[FilePath],
    out: FilePath,
    executor: "Executor | None" = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    report: bool = True,
    progress: bool = False,
) -> list[dict[str, Any]]:
    """Fit many run files, as `eigencal batch` does. One that fails does not stop the others.

    Args:
        paths: The run files.
        out: Gets summary.csv, and a folder of results named after each run file. Fits that are
            there already are skipped.
        executor: Any from `concurrent.futures`, or Dask's `client.get_executor()`. It is left
            running. By default, processes on this machine.
        seed: Of every fit.
        workers: The most fits at once; by default one for each core, or 64 with an executor.
        report: Whether to draw each report.html.
        progress: Whether to draw a progress bar on a terminal.

    Returns:
        For each run file in order, its "name", "run_file", "status", "skipped", "parameters",
        "verdict", "notices", "warnings" and "error".
    """
    from eigencal._batch.folders import by_folder_name
    from eigencal._batch.local_pool import LocalPool
    from eigencal._batch.run import Batch
    from eigencal.inference.calibration import usable_cores

    alone = isinstance(paths, str | PathLike) or not isinstance(paths, Iterable)
    named = by_folder_name([paths] if alone else paths)
    seed = as_count(seed, "seed", 0)
    workers = None if workers is None else as_count(workers, "workers")
    if not isinstance(out, str | PathLike):
        raise InputError(f"out: expected the path of a folder, got {out!r}.")
    if hasattr(executor, "get_executor"):
        raise InputError("executor: pass client.get_executor(), not the Dask client itself.")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(f"executor: expected a concurrent.futures executor, got {executor!r}.")
    with ExitStack() as stack:
        at_once = workers or AT_ONCE
        if executor is None:
            processes = workers or usable_cores()
            executor = stack.enter_context(LocalPool(processes))
            at_once = 2 * processes  # A worker never waits for a file to be read or written.
        bar = stack.enter_context(progress_bar(progress))
        return Batch(Path(out), seed, report, executor, at_once).run(named, bar)
