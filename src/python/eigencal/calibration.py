"""The steps of a fit. A built-in analysis, a user's function and a transmon all take this path."""

from contextlib import closing

import numpy as np

from eigencal.core.notices import Notice
from eigencal.problem.problem import Problem
from eigencal.results.result import Result
from eigencal.results.summary import summarize
from eigencal.sampling import strategy
from eigencal.sampling.run import Run
from eigencal.sampling.sample import Sample
from eigencal.search.start import find_modes, with_ranks

_INTERRUPTED = Notice("interrupted", "The run was interrupted, and these are its draws so far.")


@np.errstate(all="ignore")  # Far from the mode, overflow is expected and simply rejected.
def calibrate(problem: Problem, run: Run) -> Result:
    with closing(run.threads):
        if run.state is None:
            run.progress("Searching", 0, 1)
            roughly = run.adapts and strategy.starts_roughly(problem)
            modes = find_modes(problem, run.generator, run.threads, roughly)
            start = with_ranks(problem, modes, run.generator, roughly)
        else:
            start = run.state.start  # A checkpoint's.
        sample = run.sample(start)
    return _summarized(run, sample)


@np.errstate(all="ignore")
def extend(fit: Result, run: Run, draws: int) -> Result:
    with closing(run.threads):
        return _summarized(run, run.extend(fit.draws, draws))


@np.errstate(all="ignore")
def so_far(run: Run) -> Result | None:
    sample = run.so_far()
    return None if sample is None else _summarized(run, sample, _INTERRUPTED)


def _summarized(run: Run, sample: Sample, *notices: Notice) -> Result:
    assert run.state is not None
    summary = summarize(run.problem, run.state, sample, notices)
    return Result(sample.draws, summary, (run.problem, run.sampler), run.state.without_draws())
