"""`eigencal batch`."""

import sys
from contextlib import ExitStack
from pathlib import Path

import click

from eigencal._batch import api
from eigencal._batch.cluster import connect
from eigencal._batch.outcome import FAILED, UNCONVERGED
from eigencal._batch.table import TABLE, as_text
from eigencal.cli.options import report_option, seed_option, strict_option
from eigencal.core.errors import BAD_INPUT, NOT_CONVERGED, NOT_GOOD
from eigencal.core.terminal import say

_PATH = click.Path(path_type=Path, readable=False)  # An unreadable file fails only its own fit.


@click.command()
@click.argument("runs", nargs=-1, required=True, type=_PATH)
@click.option("--out", required=True, type=_PATH, help="Gets a folder for each run file.")
@click.option("--scheduler", metavar="ADDRESS", help="Of a Dask cluster to fit on.")
@seed_option
@click.option(
    "--workers", type=click.IntRange(min=1), help="The most fits at once; by default, every core's."
)
@report_option
@strict_option
def batch(
    runs: tuple[Path, ...],
    out: Path,
    scheduler: str | None,
    seed: int,
    workers: int | None,
    report: bool,
    strict: bool,
) -> None:
    """Fit many run files, and skip those that are done.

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
            runs, out, executor, seed=seed, workers=workers, report=report, progress=True
        )
    say(f"{as_text(devices)}\nWrote {TABLE} to {click.format_filename(out)}")
    statuses = {each["status"] for each in devices}
    if statuses & {FAILED, UNCONVERGED}:
        sys.exit(BAD_INPUT if FAILED in statuses else NOT_CONVERGED)
    sys.exit(NOT_GOOD if strict and any(each["verdict"] != "good" for each in devices) else 0)
