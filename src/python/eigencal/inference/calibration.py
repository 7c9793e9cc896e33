"""A whole calibration: find the start, run the sampler's course, and summarize."""

import os

import numpy as np

from eigencal.core.checks import Array, as_count
from eigencal.core.errors import InputError
from eigencal.core.progress import Report
from eigencal.inference.jitted.state import Integers
from eigencal.inference.posterior import Posterior
from eigencal.inference.problem import Problem
from eigencal.inference.result import Result
from eigencal.inference.samplers.adaptive import AdaptiveCourse
from eigencal.inference.samplers.bookmark import Bookmark, Stage, from_plain, to_plain
from eigencal.inference.samplers.chains import SAMPLING, Chains
from eigencal.inference.samplers.published import PublishedCourse, fixed_proposal
from eigencal.inference.samplers.sample import Sample, named_values
from eigencal.inference.samplers.settings import Adaptive, Published, Sampler, require_room
from eigencal.inference.search.start import Start, find_start
from eigencal.inference.summary import summarize


class Calibration:
    """`bookmark` says, at any moment after the search, how to go on."""

    def __init__(self, problem: Problem, sampler: Sampler, threads: int | None) -> None:
        if not isinstance(sampler, Adaptive | Published):
            raise InputError(f"sampler: expected one of eigencal.samplers, got {sampler!r}.")
        if isinstance(sampler, Published):
            fixed_proposal(problem.space, sampler)  # Refuse bad widths before any work.
        require_room(sampler, problem)
        self.problem, self.sampler = problem, sampler
        self.threads = usable_cores() if threads is None else as_count(threads, "threads")
        self.bookmark: Bookmark | None = None
        self._earlier_draws: dict[str, Array] = {}

    # Far from the mode, overflow is expected and simply rejected.
    @np.errstate(all="ignore")
    def run(self, seed: int, progress: Report, resumed: Bookmark | None = None) -> Result:
        generator, *generators = np.random.default_rng(seed).spawn(1 + self.sampler.chains)
        progress("Searching", 0, 1)
        start = find_start(self.problem, generator) if resumed is None else resumed.start
        chains = self._chains(start, generators)
        course = (
            AdaptiveCourse(self.sampler, chains, generator)
            if isinstance(self.sampler, Adaptive)
            else PublishedCourse(self.sampler, chains, generator)
        )
        step: Stage | Sample
        if resumed is None:
            step = course.first_stage(start.mode)
        else:
            generator.bit_generator.state, course.rounds = resumed.generator, resumed.rounds
            step = chains.restore(resumed.stage, resumed.marks)
        while isinstance(step, Stage):
            state = dict(generator.bit_generator.state)
            self._run(chains, Bookmark(seed, start, step, course.rounds, state, []), progress)
            step = course.next_stage(step)
        return self._result(step)

    @np.errstate(all="ignore")
    def extend(self, fit: Result, draws: int, progress: Report) -> Result:
        """With the proposal that made the fit's own draws, from where its chains stopped."""
        total = draws + next(iter(fit.draws.values())).shape[1]
        require_room(self.sampler, self.problem, total)
        ended: Bookmark = from_plain(fit._ending)
        chains = self._chains(ended.start, [np.random.default_rng(0) for _ in ended.marks])
        chains.restore(ended.stage, ended.marks)
        stage = chains.new_stage(SAMPLING, ended.stage.proposal, draws, thin=ended.stage.thin)
        self._earlier_draws = fit.draws
        self._run(chains, ended._replace(stage=stage), progress)
        return self._result(self._sample(draws))

    @np.errstate(all="ignore")
    def so_far(self) -> Result | None:
        """The draws that every chain has made, or None before there are any."""
        if self.bookmark is None or self.bookmark.stage.name != SAMPLING:
            return None
        draws = min(mark.done for mark in self.bookmark.marks) // self.bookmark.stage.thin
        if not draws and not self._earlier_draws:
            return None
        result = self._result(self._sample(draws))
        result._summary["warnings"].insert(
            0, "The run was interrupted, and these are its draws so far."
        )
        return result

    def _chains(self, start: Start, generators: list[np.random.Generator]) -> Chains:
        problem, stretched = self.problem, isinstance(self.sampler, Adaptive)
        posteriors = [
            Posterior(problem, start.likelihoods(problem, len(generators)), stretched=stretched)
            for _ in generators
        ]
        return Chains(posteriors, generators, 1 if problem.runs_in_python else self.threads)

    def _run(self, chains: Chains, bookmark: Bookmark, progress: Report) -> None:
        stage = bookmark.stage
        self.bookmark = bookmark._replace(marks=chains.marks(stage))
        total = stage.iterations * len(stage.done)
        chains.run(
            stage, self.bookmark.marks, lambda: progress(stage.name, int(stage.done.sum()), total)
        )

    def _sample(self, draws: int) -> Sample:
        assert self.bookmark is not None
        points = self.bookmark.stage.positions[:, :draws]
        if isinstance(self.sampler, Adaptive):
            points = self.problem.space.coordinates(points)
        named = named_values(self.problem, points) if draws else {}
        parts = [each for each in (self._earlier_draws, named) if each]
        return Sample.of({name: np.hstack([each[name] for each in parts]) for name in parts[0]})

    def _result(self, sample: Sample) -> Result:
        bookmark = self.bookmark
        assert bookmark is not None
        events: Integers = np.sum([mark.events for mark in bookmark.marks], axis=0)
        summary = summarize(self.problem, bookmark.start, sample, events, bookmark.seed)
        ending = to_plain(bookmark.without_draws())
        return Result(sample.draws, summary, self.problem, self.sampler, ending)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
