"""A whole calibration: find the start, run the sampler's course, and summarize."""

import os
import secrets
from collections.abc import Callable

import numpy as np

from eigencal._checks import as_count
from eigencal._errors import InputError
from eigencal.inference._posterior import Posterior
from eigencal.inference._problem import Problem
from eigencal.inference._result import Result
from eigencal.inference._sampling.adaptive import AdaptiveCourse
from eigencal.inference._sampling.chains import Chains, Stage
from eigencal.inference._sampling.published import PublishedCourse, fixed_proposal
from eigencal.inference._sampling.sample import Sample
from eigencal.inference._sampling.settings import Adaptive, Published, Sampler
from eigencal.inference._search.start import find_start
from eigencal.inference._summary import summarize

# Told what is going on, and how much of it is done out of how much.
Progress = Callable[[str, int, int], None]


def calibrate(
    problem: Problem,
    sampler: Sampler,
    seed: int | None,
    threads: int | None,
    progress: Progress,
) -> Result:
    if not isinstance(sampler, Adaptive | Published):
        raise InputError(f"sampler: expected one of eigencal.samplers, got {sampler!r}.")
    if isinstance(sampler, Published):
        fixed_proposal(problem.space, sampler)  # Refuse bad widths before any work.
    seed = secrets.randbits(32) if seed is None else as_count(seed, "seed", 0)
    threads = usable_cores() if threads is None else as_count(threads, "threads")
    generator, *chain_generators = np.random.default_rng(seed).spawn(1 + sampler.chains)

    # Far from the mode, overflow is expected and simply rejected.
    with np.errstate(all="ignore"):
        progress("Searching", 0, 1)
        start = find_start(problem, generator)
        stretched = isinstance(sampler, Adaptive)
        posteriors = [
            Posterior(problem, start.likelihoods(problem, sampler.chains), stretched=stretched)
            for _ in chain_generators
        ]
        chains = Chains(posteriors, chain_generators, 1 if problem.runs_in_python else threads)
        course = (
            AdaptiveCourse(sampler, chains, generator)
            if isinstance(sampler, Adaptive)
            else PublishedCourse(sampler, chains, generator)
        )

        def report(stage: Stage) -> None:
            progress(stage.name, int(stage.done.sum()), stage.iterations * sampler.chains)

        step: Stage | Sample = course.first_stage(start.mode)
        while isinstance(step, Stage):
            chains.run(step, report)
            step = course.next_stage(step)
        summary = summarize(problem, start, step, chains.events(), seed)
    return Result(step.draws, summary, problem, sampler)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
