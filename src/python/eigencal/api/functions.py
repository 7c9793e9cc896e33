"""The entry points that join inference to files."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from eigencal.api.fit import FilePath, Fit, fit_of, result_of
from eigencal.api.running import fit_problem
from eigencal.api.start import StartLike, with_start
from eigencal.core.checks import as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.core.interrupts import interruptible
from eigencal.problem.derived import Derived
from eigencal.problem.experiment import Experiment
from eigencal.problem.problem import Priors, Problem
from eigencal.results import compare as comparing
from eigencal.results.result import Result
from eigencal.sampling.settings import Adaptive, Sampler


def calibrate(
    experiments: Experiment | Sequence[Experiment],
    priors: Priors,
    *,
    derived: Derived | None = None,
    start: StartLike | None = None,
    seed: int | None = None,
    sampler: Sampler | None = None,
    threads: int | None = None,
    progress: bool = False,
    checkpoint: FilePath | None = None,
) -> Fit:
    """Sample the posterior of the parameters θ that the experiments share.

    Args:
        experiments: One `Experiment`, or a list of them.
        priors: A prior, or a fixed number, for each entry of θ, in θ's order.
        derived: Further quantities to report, by name. Each is a function whose arguments are
            parameters' names, as in `{"rate": lambda tau: 1 / tau}`.
        start: Values by name, or an earlier fit or `Laplace` result. The fit then keeps to the mode
            that is nearest, which spares the search, unless that one fits poorly.
            Parameters that are left out are searched for.
        seed: The same seed gives the same draws. Left out, a fresh one is drawn and reported.
        sampler: One of `eigencal.samplers`; by default `Adaptive()`.
        threads: The most that chains run on; by default, one for each core.
        progress: Whether to draw a progress bar on a terminal.
        checkpoint: A file that is updated every few seconds. If it exists, the run goes on from
            it, and gives exactly the draws of one that was never stopped.
    """
    chosen = Adaptive() if sampler is None else sampler
    problem = with_start(Problem(experiments, priors, derived=derived), start)
    return fit_problem(problem, chosen, seed, threads, progress, checkpoint)


@interruptible
def run(
    path: FilePath,
    *,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    checkpoint: FilePath | None = None,
) -> Fit:
    """Fit a run file, as `eigencal fit` does, but write no results. See `calibrate`."""
    from eigencal.io.runfile.reader import read_run_file

    return fit_problem(*read_run_file(path), seed, threads, progress, checkpoint)


def load(path: FilePath) -> Fit:
    """Open a fit that `Fit.save` or `eigencal fit` wrote."""
    from eigencal.io.store.saved_fit import load

    return fit_of(load(path))


@interruptible
def compare(
    fits: Sequence[Fit] | Mapping[Any, Fit],
    *,
    by: Literal["prediction", "evidence"] = "prediction",
    folds: int = 5,
    seed: int = 0,
    threads: int | None = None,
) -> comparing.Comparison:
    """Rank fits of the same observations.

    Args:
        fits: A list, or a dict by label.
        by: How well they predict held-out segments, or their evidence, which needs no refits.
        folds: Into how many contiguous segments each record is cut. Each costs a short refit.
        seed: Fixes the refits.
        threads: As in `calibrate`.
    """
    labelled = dict(enumerate(fits)) if isinstance(fits, list | tuple) else fits
    if not isinstance(labelled, Mapping) or len(labelled) < 2:
        raise InputError("fits: expected two or more fits, in a list or in a dict by label.")
    results = {key: result_of(each, f"fits[{key!r}]") for key, each in labelled.items()}
    if as_choice(by, "by", ["prediction", "evidence"]) == "evidence":
        return comparing.by_evidence(results)
    problems = {key: each.problem for key, each in results.items()}
    seed = as_count(seed, "seed", 0)
    from eigencal import calibration
    from eigencal.sampling.run import Run

    def refit(problem: Problem, sampler: Sampler) -> Result:
        """With the fit's own emulators and orthogonal directions."""
        return calibration.calibrate(problem, Run(problem, sampler, threads, lambda *_: None, seed))

    return comparing.compare(problems, folds, refit)
