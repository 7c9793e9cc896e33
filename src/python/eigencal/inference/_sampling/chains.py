"""Runs the chains on threads, in chunks short enough for progress and Ctrl-C."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from eigencal._checks import Array
from eigencal.inference._jitted.gibbs import advance
from eigencal.inference._jitted.state import Integers, Proposal
from eigencal.inference._posterior import Posterior

_CHUNK_SECONDS = 0.05


@dataclass
class Stage:
    """A stretch of iterations with one proposal."""

    name: str
    proposal: Proposal
    positions: Array  # (chains, iterations // thin, size)
    done: Integers  # (chains,): iterations so far.
    thin: int = 1
    tuning: bool = False

    @property
    def iterations(self) -> int:
        return self.positions.shape[1] * self.thin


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

    def events(self) -> Integers:
        return np.sum([posterior.chain.events for posterior in self.posteriors], axis=0)

    def run(self, stage: Stage, after_chunk: Callable[[Stage], None]) -> None:
        if self._threads == 1:
            while stage.done.min() < stage.iterations:
                self._run_chunk(stage, int(stage.done.argmin()))
                after_chunk(stage)
            return
        with ThreadPoolExecutor(self._threads, "eigencal") as pool:
            running = {pool.submit(self._run_chunk, stage, i) for i in range(len(stage.done))}
            while running:
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                for index in [future.result() for future in finished]:
                    if stage.done[index] < stage.iterations:
                        running.add(pool.submit(self._run_chunk, stage, index))
                after_chunk(stage)

    def _run_chunk(self, stage: Stage, index: int) -> int:
        posterior, first = self.posteriors[index], int(stage.done[index])
        last = min(first + self._chunk, stage.iterations)
        started = time.perf_counter()
        state = (posterior.target, stage.proposal, posterior.chain, self.generators[index])
        advance(*state, first, last, stage.thin, stage.tuning, stage.positions[index])
        rate = (last - first) / (time.perf_counter() - started)
        posterior.raise_any_failure()
        stage.done[index] = last
        self._chunk = max(1, min(int(rate * _CHUNK_SECONDS), 16 * self._chunk))
        return index
