"""`eigencal batch`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from eigencal._batch import api
from eigencal._batch.cluster import connect
from eigencal._batch.outcome import FAILED, UNCONVERGED
from eigencal._batch.table import TABLE, as_text
from eigencal.cli.options import data_options, seed_option, strict_option
from eigencal.core.errors import BAD_INPUT, NOT_CONVERGED, NOT_GOOD
from eigencal.core.terminal import say
from eigencal.io.store.results_folder import REPORT

_PATH = click.Path(path_type=Path, readable=False)  # An unreadable file fails only its own fit.


@click.command()
@click.argument("runs", metavar="FILES...", nargs=-1, required=True, type=_PATH)
@click.option("--out", required=True, type=_PATH, help="Gets a folder for each fit.")
@click.option("--scheduler", metavar="ADDRESS", help="Of a Dask cluster to fit on.")
@seed_option
@click.option(
    "--workers", type=click.IntRange(min=1), help="The most fits at once; by default, every core's."
)
@click.option(
    "--report/--no-report",
    default=None,
    help="Whether to draw each fit's full report.html. By default, data files get a brief one.",
)
@strict_option
@data_options
def batch(
    runs: tuple[Path, ...],
    out: Path,
    scheduler: str | None,
    seed: int,
    workers: int | None,
    report: bool | None,
    strict: bool,
    **options: Any,
) -> None:
    """Fit many run files, or with --protocol every qubit of many data files.

    A folder stands for the files in it. Fits that are done are skipped.

    The exit status is 2 if any failed, else 3 if any did not converge, else 0. With --strict it
    is 4 if all converged but a verdict is not good.
    """
    with ExitStack() as stack:
        executor = None
        if scheduler is not None:
            client = connect(scheduler)
            stack.callback(client.close)
            executor = client.get_executor(pure=False)
            threads = sum(client.nthreads().values())
            workers = workers or max(api.AT_ONCE, 2 * threads)
            if not threads:
                say("The scheduler has no workers yet. Fits wait for one.", error=True)
        devices = api.batch(
            runs,
            out,
            executor,
            seed=seed,
            workers=workers,
            report=True if report is None else report and "full",
            progress=True,
            **options,
        )
    written = f"{TABLE} and {REPORT}" if options["protocol"] else TABLE
    say(f"{as_text(devices)}\nWrote {written} to {click.format_filename(out)}")
    statuses = {each["status"] for each in devices}
    if statuses & {FAILED, UNCONVERGED}:
        sys.exit(BAD_INPUT if FAILED in statuses else NOT_CONVERGED)
    sys.exit(NOT_GOOD if strict and any(each["verdict"] != "good" for each in devices) else 0)
