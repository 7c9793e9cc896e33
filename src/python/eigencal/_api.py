"""The entry points that join inference to files."""

from collections.abc import Callable, Sequence

from eigencal._fit import FilePath, Fit
from eigencal._progress import progress_bar
from eigencal.inference._experiment import Experiment
from eigencal.inference._problem import Priors, Problem
from eigencal.inference._sampling.settings import Adaptive, Sampler


def calibrate(
    experiments: Experiment | Sequence[Experiment],
    priors: Priors,
    *,
    seed: int | None = None,
    sampler: Sampler | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Fit:
    """Sample the posterior of the parameters θ that the experiments share.

    Args:
        experiments: One `Experiment`, or a list of them.
        priors: A prior, or a fixed number, for each entry of θ, in θ's order.
        seed: The same seed gives the same draws. Left out, a fresh one is drawn and reported.
        sampler: One of `eigencal.samplers`; by default `Adaptive()`.
        threads: The most that chains run on; by default, one for each core.
        progress: Whether to draw a progress bar on a terminal.
    """
    chosen = Adaptive() if sampler is None else sampler
    return fit_problem(Problem(experiments, priors), chosen, seed, threads, progress)


def run(
    path: FilePath, *, seed: int | None = None, threads: int | None = None, progress: bool = False
) -> Fit:
    """Fit a run file, as `eigencal fit` does, but write nothing."""
    from eigencal.io._run_file import read_run_file

    return fit_problem(*read_run_file(path), seed, threads, progress)


def load(path: FilePath) -> Fit:
    """Open a fit that `Fit.save` or `eigencal fit` wrote."""
    from eigencal.io._saved_fit import load

    return Fit(**vars(load(path)))


def fit_problem(
    problem: Problem | Callable[[], Problem],
    sampler: Sampler,
    seed: int | None,
    threads: int | None,
    progress: bool,
) -> Fit:
    with progress_bar(progress) as report:
        from eigencal.inference._calibrate import calibrate

        if callable(problem):  # Choosing a bare record's model runs the compiled search.
            problem = problem()
        return Fit(**vars(calibrate(problem, sampler, seed, threads, report)))
