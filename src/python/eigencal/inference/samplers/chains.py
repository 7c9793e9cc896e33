"""Runs the chains on threads, in chunks short enough for progress and Ctrl-C."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from eigencal.core.errors import InputError
from eigencal.inference.jitted.gibbs import advance
from eigencal.inference.jitted.state import Integers, Proposal
from eigencal.inference.posterior import Posterior
from eigencal.inference.samplers.bookmark import ChainMark, Stage

SAMPLING = "Sampling"  # The name of a stage whose draws are kept.
_CHUNK_SECONDS = 0.05


class Chains:
    """Each chain has its own workspaces and generator, so threads and chunks change no draw."""

    def __init__(
        self,
        posteriors: Sequence[Posterior],
        generators: Sequence[np.random.Generator],
        threads: int,
    ) -> None:
        self.posteriors, self.generators = posteriors, generators
        self._threads = min(threads, len(posteriors))
        self._chunk = 1

    def new_stage(
        self, name: str, proposal: Proposal, draws: int, *, thin: int = 1, tuning: bool = False
    ) -> Stage:
        """Also restarts the counts of moves."""
        for posterior in self.posteriors:
            posterior.chain.moves[:] = 0
        positions = np.zeros((len(self.posteriors), draws, self.posteriors[0].space.size))
        return Stage(name, proposal, positions, np.zeros(len(positions), np.int64), thin, tuning)

    def moves(self) -> Integers:
        return np.sum([posterior.chain.moves for posterior in self.posteriors], axis=0)

    def marks(self, stage: Stage) -> list[ChainMark]:
        return [self._mark(stage, index) for index in range(len(self.posteriors))]

    def _mark(self, stage: Stage, index: int) -> ChainMark:
        chain, state = self.posteriors[index].chain, self.generators[index].bit_generator.state
        point = chain.current
        log_density = float(point.log_prior.sum() + point.log_likelihood.sum())
        counts = (chain.events.copy(), chain.moves.copy(), chain.walk_scale.copy())
        return ChainMark(
            int(stage.done[index]), point.position.copy(), log_density, *counts, dict(state)
        )

    def restore(self, stage: Stage, marks: Sequence[ChainMark]) -> Stage:
        for posterior, generator, mark in zip(self.posteriors, self.generators, marks, strict=True):
            if not math.isclose(posterior.move_to(mark.position), mark.log_density, abs_tol=1e-3):
                raise InputError(
                    "The model gives other results than when the chains stopped, so they cannot "
                    "go on. Start afresh."
                )
            chain, generator.bit_generator.state = posterior.chain, mark.generator
            chain.events[:], chain.moves[:], chain.walk_scale[:] = (
                mark.events,
                mark.moves,
                mark.walk_scale,
            )
        return replace(stage, done=np.array([mark.done for mark in marks], np.int64))

    def run(self, stage: Stage, marks: list[ChainMark], after_chunk: Callable[[], None]) -> None:
        """Keeps `marks` up to date."""

        def run_chunk(index: int) -> int:
            self._run_chunk(stage, index)
            marks[index] = self._mark(stage, index)
            return index

        if self._threads == 1:
            while stage.done.min() < stage.iterations:
                run_chunk(int(stage.done.argmin()))
                after_chunk()
            return
        pool = ThreadPoolExecutor(self._threads, "eigencal")
        try:
            unfinished = np.flatnonzero(stage.done < stage.iterations).tolist()
            running = {pool.submit(run_chunk, index) for index in unfinished}
            while running:
                # With a timeout, since a signal that another thread takes does not end the wait.
                finished, running = wait(running, 0.2, return_when=FIRST_COMPLETED)
                for index in [future.result() for future in finished]:
                    if stage.done[index] < stage.iterations:
                        running.add(pool.submit(run_chunk, index))
                after_chunk()
        finally:
            pool.shutdown(cancel_futures=True)

    def _run_chunk(self, stage: Stage, index: int) -> None:
        posterior, first = self.posteriors[index], int(stage.done[index])
        left = stage.iterations - first
        # Shorter chunks at the end let the threads finish together.
        last = first + min(self._chunk, left, max(left // 2, self._chunk // 8, 1))
        started = time.perf_counter()
        state = (posterior.target, stage.proposal, posterior.chain, self.generators[index])
        advance(*state, first, last, stage.thin, stage.tuning, stage.positions[index])
        rate = (last - first) / (time.perf_counter() - started)
        posterior.raise_any_failure()
        stage.done[index] = last
        self._chunk = max(1, min(int(rate * _CHUNK_SECONDS), 16 * self._chunk))
