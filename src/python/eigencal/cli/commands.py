"""The `eigencal` command."""

import atexit
import gc
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from eigencal._version import __version__
from eigencal.api.data_file import DATA_SUFFIXES, DataOptions
from eigencal.api.fit import Fit, result_of
from eigencal.api.running import fit_problem
from eigencal.cli import demo as demo_files
from eigencal.cli.batch import batch
from eigencal.cli.options import data_options, report_option, seed_option, strict_option
from eigencal.cli.protocol import from_own_code
from eigencal.core.errors import BAD_INPUT, INTERRUPTED, NOT_CONVERGED, NOT_GOOD, InputError
from eigencal.core.memory import enough_memory
from eigencal.core.notices import Notice
from eigencal.core.terminal import say
from eigencal.core.text import printable
from eigencal.io.runfile.reader import read_run_file, records_named_in
from eigencal.io.store.ledger import Source
from eigencal.io.store.results_folder import (
    CHECKPOINT,
    OUTPUTS,
    REPORT,
    Destination,
    Inputs,
    claimed,
    result_files,
)
from eigencal.problem.problem import Problem
from eigencal.quantum.analyses.table import PROTOCOLS
from eigencal.sampling.settings import FOR_ONE_RECORD, Sampler


class _Commands(click.Group):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """As a process of its own, which need not search its imported modules for garbage."""
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        return super().__call__(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _stopping_on_sigterm(), enough_memory("The command"):
                return super().invoke(ctx)
        except InputError as error:
            say(f"Error: {printable(str(error))}", error=True)
            sys.exit(BAD_INPUT)
        except KeyboardInterrupt:
            say(
                "Interrupted. `eigencal fit --resume` and `eigencal batch` go on from here.",
                error=True,
            )
            sys.exit(INTERRUPTED)
        except Exception as error:
            if not any(each.startswith("In ") for each in getattr(error, "__notes__", ())):
                raise
            say(f"Error: {from_own_code(error)}", error=True)  # A user's function raised it.
            sys.exit(BAD_INPUT)


def _out_option(default: str) -> Any:
    folder = click.Path(path_type=Path)
    return click.option(
        "--out", type=folder, default=default, show_default=True, help="The folder for the results."
    )


@click.group(cls=_Commands, commands=[batch])
@click.version_option(__version__)
def main() -> None:
    """Bayesian calibration of qubits and other imperfect simulators.

    The exit status is 0 for a converged fit, 2 for bad input, and 3 for a fit that is written
    but did not converge. With --strict it is 4 for a converged fit whose verdict is not good.
    """


@main.command()
@click.argument("file", type=click.Path(path_type=Path))
@_out_option("results")
@seed_option
@strict_option
@report_option
@click.option("--resume", is_flag=True, help="Go on from the folder's checkpoint, if it has one.")
@data_options
def fit(
    file: Path, out: Path, seed: int, report: bool, strict: bool, resume: bool, **options: Any
) -> None:
    """Fit FILE: a run file, or a data file with --protocol."""
    stated = {name: value for name, value in options.items() if value is not None}
    if "protocol" not in stated and (stated or file.suffix.lower() in DATA_SUFFIXES):
        raise InputError(
            f"{file}: a data file needs --protocol, one of {', '.join(PROTOCOLS)}. A run file "
            "takes only --out, --seed, --resume, --strict and --no-report."
        )
    problem, sampler = (
        (_data_file_problem(file, **stated), FOR_ONE_RECORD) if stated else read_run_file(file)
    )
    source = Source(file, () if stated else records_named_in(file))
    Inputs([source]).require_spared(out, [*OUTPUTS, CHECKPOINT])
    verdict = _fit_and_write(problem, sampler, out, seed, {}, report, resume)
    sys.exit(NOT_GOOD if strict and verdict != "good" else 0)


def _data_file_problem(file: Path, **stated: Any) -> Callable[[], Problem]:
    from eigencal.io.containers.opening import start_early

    start_early(file)
    import numba  # noqa: F401  The fit needs it, and it loads while the file's reader starts.

    options = DataOptions.checked(**stated)
    return partial(options.problem, options.record(file))


@main.command()
@_out_option("demo-results")
@report_option
def demo(out: Path, report: bool) -> None:
    """Simulate the twin of the published run, and fit it."""
    truth = ", ".join(
        f"{name} = {getattr(demo_files.DEVICE, name)}"
        for name in ("f01", "f12_minus", "f12_plus", "t2_1", "t2_2")
    )
    say(f"These records are simulated, not measured. The truth, in MHz and us:\n{truth}\n")
    files = demo_files.simulate_files()
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        problem, sampler = read_run_file(Path(scratch, demo_files.RUN_FILE_NAME))
    _fit_and_write(problem, sampler, out, 0, files, report)


def _fit_and_write(
    problem: Problem | Callable[[], Problem],
    sampler: Sampler,
    out: Path,
    seed: int,
    others: Mapping[str, bytes],
    report: bool,
    resume: bool = False,
) -> str:
    """Returns the verdict, unless the fit did not converge."""
    destination = Destination(out)
    with claimed(out), _telling(destination.notices):
        if not resume and (out / CHECKPOINT).is_file():
            destination.set_aside([CHECKPOINT])
        result = fit_problem(problem, sampler, seed, None, True, out / CHECKPOINT, resume)
        try:
            destination.write_fit(files := {**others, **result_files(result_of(result, "fit"))})
        finally:  # Whatever the disk does, show the result; whatever the terminal does, keep it.
            say(str(result))
        (out / CHECKPOINT).unlink(missing_ok=True)
        names = [*files, *(_write_report(result, destination) if report else ())]
    say(f"Wrote {', '.join(names)} to {out}")
    if not result.summary()["converged"]:
        sys.exit(NOT_CONVERGED)
    return result.summary()["verdict"]


@contextmanager
def _telling(notices: list[Notice]) -> Iterator[None]:
    """Those that are there at the end, however that comes."""
    try:
        yield
    finally:
        for each in notices:
            say(f"Note: {printable(each.text)}", error=True)


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    """As on Ctrl-C, so that a scheduler's warning loses no work."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _write_report(result: Fit, destination: Destination) -> list[str]:
    try:
        from eigencal.report.page import page

        destination.write({REPORT: page(result_of(result, "fit")).encode()})
    except Exception as error:  # The fit is on the disk, and its exit status must stand.
        say(f"Warning: {REPORT} is not written. {printable(str(error))}", error=True)
        return []
    return [REPORT]
