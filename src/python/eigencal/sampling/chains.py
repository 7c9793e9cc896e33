"""Runs the chains on threads, in chunks short enough for progress and Ctrl-C."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eigencal.core.errors import InputError
from eigencal.native.random import addresses_of
from eigencal.problem.chain import BATCH
from eigencal.problem.posterior import Posterior, apart
from eigencal.problem.threads import Rows, Threads, chunk_after
from eigencal.sampling.moves.table import INDEX, MOVES, Scan
from eigencal.sampling.state import ChainState, Stage
from eigencal.search.modes import Mode


class Chains:
    """Each chain has its own workspaces and generator, so threads and chunks change no draw.

    `loop_for` gives the jitted loop that runs a scan.
    """

    def __init__(
        self,
        posteriors: Sequence[Posterior],
        generators: Sequence[np.random.Generator],
        threads: Threads,
        loop_for: Callable[[Scan], Any],
    ) -> None:
        self._loop_for = loop_for
        self.posteriors, self.generators = posteriors, generators
        self.problem, self._threads = posteriors[0].problem, threads
        shape = (len(self.problem.space.blocks) + 1, len(INDEX), 2)
        self.tallies = [apart(math.prod(shape), np.int64).reshape(shape) for _ in posteriors]
        self.done = np.zeros(len(posteriors), np.int64)  # Iterations of the present stage.
        self._addresses, self._chunk = [addresses_of(each) for each in generators], 1
        group = max(BATCH, posteriors[0].trials)
        self.log_densities = Rows(threads, lambda index: posteriors[index].log_densities, group)

    def start_near(
        self, modes: Sequence[tuple[Mode, float]], generator: np.random.Generator
    ) -> None:
        """Wider than the posterior and in each heavy mode, so that R-hat can tell."""
        space, below = self.problem.space, np.cumsum([mass for _, mass in modes])
        for index, posterior in enumerate(self.posteriors):
            mode = modes[np.searchsorted(below, below[-1] * (index + 0.5) / len(self.done))][0]
            for spread in 1.5 * 0.7 ** np.arange(60):
                offset = spread * mode.factor @ generator.standard_normal(space.size)
                coordinates = space.in_order(space.coordinates(mode.position + offset))
                point = space.positions(coordinates) if posterior.unbounded else coordinates
                if posterior.move_to(point) > mode.log_density - 10 - 2 * space.size:
                    break

    def new_stage(
        self, name: str, scan: Scan, draws: int, *, thin: int = 1, tuning: bool = False
    ) -> Stage:
        if scan.approximations:  # The pace of scoring is known.
            self._chunk = max(1, self.log_densities.chunk // int(scan.tries.max(axis=1).sum()))
        for counts in (*self.tallies, self.done):
            counts[:] = 0
        positions = np.zeros((len(self.posteriors), draws, self.problem.space.size))
        return Stage(name, scan, positions, thin, tuning)

    def state(self, index: int) -> ChainState:
        chain, state = self.posteriors[index].chain, self.generators[index].bit_generator.state
        counts = (chain.events.copy(), self.tallies[index].copy(), chain.walk_scale.copy())
        done = int(self.done[index])
        return ChainState(
            done,
            chain.positions[0].copy(),
            chain.log_densities[0],
            *counts,
            dict(state),
            chain.batch.tolist(),
        )

    def restore(self, states: Sequence[ChainState]) -> None:
        for index, (posterior, state) in enumerate(zip(self.posteriors, states, strict=True)):
            if not math.isclose(posterior.move_to(state.position), state.log_density, abs_tol=1e-3):
                raise InputError(
                    "The model gives other results than when the chains stopped, so they cannot "
                    "go on. Start afresh."
                )
            # A point that was scored in a batch can round otherwise when it is alone.
            if math.isclose(posterior.chain.log_densities[0], state.log_density, abs_tol=1e-8):
                posterior.chain.log_densities[0] = state.log_density
            self.generators[index].bit_generator.state = state.generator
            posterior.chain.events[:] = state.counts()[: len(posterior.chain.events)]
            posterior.chain.walk_scale[:] = state.walk_scale
            self.tallies[index][:, : state.tally.shape[1]] = state.tally
            self.done[index], posterior.chain.batch[:] = state.done, state.batch

    def run(self, stage: Stage, states: list[ChainState]) -> None:
        """Keeps `states` up to date."""
        for prepare in {each.prepare for each in MOVES.values()}:
            if prepare:
                prepare(stage.scan, self.posteriors)

        def run_chunk(index: int) -> bool:
            self._run_chunk(stage, index)
            states[index] = self.state(index)
            return self.done[index] < stage.iterations

        unfinished = sorted(
            np.flatnonzero(self.done < stage.iterations).tolist(), key=self.done.item
        )
        self._threads.share_out(run_chunk, unfinished)

    def _run_chunk(self, stage: Stage, index: int) -> None:
        posterior, first = self.posteriors[index], int(self.done[index])
        left = stage.iterations - first
        # Shorter chunks at the end let the threads finish together.
        last = first + min(self._chunk, left, max(left // 2, self._chunk // 8, 1))
        own = (posterior.chain, self._addresses[index], self.tallies[index])
        kept = (stage.thin, stage.tuning, stage.positions[index])
        started = time.perf_counter()
        self._loop_for(stage.scan)(stage.scan._replace(approximations=()), *own, first, last, *kept)
        self._chunk = min(chunk_after(last - first, started), 16 * self._chunk)
        posterior.raise_any_failure()
        self.done[index] = last
