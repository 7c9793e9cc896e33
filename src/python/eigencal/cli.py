"""The `eigencal` command."""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from eigencal import _demo
from eigencal._api import fit_problem
from eigencal._errors import InputError
from eigencal._fit import Fit
from eigencal._version import __version__
from eigencal.inference._problem import Problem
from eigencal.inference._sampling.settings import Sampler
from eigencal.inference._table import printable
from eigencal.io._results_folder import REPORT, prepare, write_results
from eigencal.io._run_file import read_run_file

BAD_INPUT, NOT_CONVERGED = 2, 3


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            sys.exit(BAD_INPUT)


def _out_option(default: str) -> Any:
    folder = click.Path(path_type=Path)
    return click.option(
        "--out", type=folder, default=default, show_default=True, help="The folder for the results."
    )


_seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Fixes the draws."
)


_report_option = click.option(
    "--report/--no-report", default=True, show_default=True, help="Whether to draw report.html."
)


@click.group(cls=_Commands)
@click.version_option(__version__)
def main() -> None:
    """Bayesian calibration of qubits and other imperfect simulators.

    The exit status is 0 for a converged fit, 2 for bad input, and 3 for a fit that is written
    but did not converge.
    """


@main.command()
@click.argument("file", type=click.Path(path_type=Path))
@_out_option("results")
@_seed_option
@_report_option
def fit(file: Path, out: Path, seed: int, report: bool) -> None:
    """Fit the run file FILE."""
    _fit_and_write(*read_run_file(file), out, seed, {}, report)


@main.command()
@_out_option("demo-results")
@_report_option
def demo(out: Path, report: bool) -> None:
    """Simulate the twin of the published run, and fit it."""
    truth = ", ".join(
        f"{name} = {getattr(_demo.DEVICE, name)}"
        for name in ("f01", "f12_minus", "f12_plus", "t2_1", "t2_2")
    )
    click.echo(f"These records are simulated, not measured. The truth, in MHz and us:\n{truth}\n")
    files = _demo.simulate_files()
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        problem, sampler = read_run_file(Path(scratch, _demo.RUN_FILE_NAME))
    _fit_and_write(problem, sampler, out, 0, files, report)


def _fit_and_write(
    problem: Problem,
    sampler: Sampler,
    out: Path,
    seed: int,
    others: Mapping[str, bytes],
    report: bool,
) -> None:
    prepare(out)
    result = fit_problem(problem, sampler, seed, threads=None, progress=True)
    click.echo(result)
    names = write_results(result, out, others)
    if report:
        names += _write_report(result, out)
    click.echo(f"Wrote {', '.join(names)} to {out}")
    if not result.summary()["converged"]:
        sys.exit(NOT_CONVERGED)


def _write_report(result: Fit, out: Path) -> list[str]:
    try:
        result.save_report(out / REPORT)
    except Exception as error:  # The fit is on the disk, and its exit status must stand.
        click.echo(f"Warning: {REPORT} is not written. {printable(str(error))}", err=True)
        return []
    return [REPORT]
