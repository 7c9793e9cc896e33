"""`eigencal.batch`."""

from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from eigencal.api.fit import FilePath
from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.core.terminal import progress_bar
from eigencal.quantum.analyses.own.analysis import Analysis
from eigencal.quantum.analyses.table import PROTOCOLS

if TYPE_CHECKING:
    from concurrent.futures import Executor

AT_ONCE = 64  # An executor does not tell how many workers it has.


def batch(
    paths: Iterable[FilePath],
    out: FilePath,
    executor: "Executor | None" = None,
    *,
    protocol: str | Analysis | None = None,
    seed: int = 0,
    workers: int | None = None,
    report: bool | Literal["full"] = True,
    progress: bool = False,
    **options: Any,
) -> list[dict[str, Any]]:
    """Fit many files, as `eigencal batch` does. A fit that fails does not stop the others.

    Args:
        paths: Run files, or data files with `protocol`. A folder stands for the files in it.
        out: Gets summary.csv, a folder of results for each fit, and with `protocol` the chip's
            report.html. Fits that are there already are skipped.
        executor: Any from `concurrent.futures`, or Dask's `client.get_executor()`. It is left
            running. By default, processes on this machine.
        protocol: What the data files record, by name or as an `Analysis`. Every qubit of each
            is fitted.
        seed: Of every fit.
        workers: The most fits at once; by default one for each core, or 64 with an executor.
        report: Whether to draw each fit's report.html. That of a data file's qubit is a brief
            one, unless this is "full".
        progress: Whether to draw a progress bar on a terminal.
        options: For every data file, as in `eigencal fit`: shape, transition, drive, qubit,
            unit, time_unit, columns, decimal, shots and calibration_points, and detunings for
            `--artificial-detuning`. Frequencies are in MHz, or text such as "4.9 GHz".

    Returns:
        For each fit in order, its "name", "run_file", "qubit", "transition", "measured_at",
        "status", "skipped", "parameters", "verdict", "notices", "warnings" and "error".
    """
    from eigencal._batch import folders, jobs
    from eigencal._batch.run import Batch
    from eigencal._batch.task import Page
    from eigencal._batch.workers import Workers
    from eigencal.api.data_file import DATA_SUFFIXES, DataOptions
    from eigencal.problem.threads import usable_cores

    seed = as_count(seed, "seed", 0)
    workers = None if workers is None else as_count(workers, "workers")
    if not isinstance(out, str | PathLike):
        raise InputError(f"out: expected the path of a folder, got {out!r}.")
    if hasattr(executor, "get_executor"):
        raise InputError("executor: pass client.get_executor(), not the Dask client itself.")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(f"executor: expected a concurrent.futures executor, got {executor!r}.")
    alone = isinstance(paths, str | PathLike) or not isinstance(paths, Iterable)
    files = folders.listed([paths] if alone else paths, Path(out), protocol is not None)
    stated = {name: value for name, value in options.items() if value is not None}
    page = Page.FULL if report else Page.NONE
    title = None
    if protocol is not None:
        data_options = DataOptions.checked(protocol, **stated)
        title = data_options.kind.name
        page = Page.BRIEF if report and report != "full" else page
        named = folders.of_data_files(files)
        read = partial(jobs.of_data_file, seed=seed, page=page, options=data_options)
    elif stated or all(each.suffix.lower() in DATA_SUFFIXES for each in files):
        cause = f"Only data files take {', '.join(stated)}" if stated else "There is no run file"
        raise InputError(f"{cause}. Data files need --protocol, one of {', '.join(PROTOCOLS)}.")
    else:
        named, read = folders.of_run_files(files), partial(jobs.of_run_file, seed=seed, page=page)
    if executor is None:
        processes = workers or usable_cores()
        at_once = 2 * processes  # A worker never waits for a file to be read or written.
    else:
        at_once = workers or AT_ONCE
        processes = min(at_once, usable_cores())
    with progress_bar(progress) as bar:
        pool = Workers(executor, processes)
        return Batch(Path(out), read, pool, at_once, bar, title).run(named)
