"""Runs the chains on threads, in chunks short enough for progress and Ctrl-C."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import numpy as np

from eigencal.core.errors import InputError
from eigencal.inference.samplers.gibbs import advance
from eigencal.inference.samplers.moves.table import MOVES, Scan
from eigencal.inference.samplers.state import ChainState, Stage
from eigencal.inference.search.modes import Mode
from eigencal.inference.target.posterior import Posterior, apart
from eigencal.native.random import addresses_of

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
        self.problem, self._threads = posteriors[0].problem, min(threads, len(posteriors))
        shape = (len(self.problem.space.blocks) + 1, len(MOVES), 2)
        self.tallies = [apart(math.prod(shape), np.int64).reshape(shape) for _ in posteriors]
        self.done = np.zeros(len(posteriors), np.int64)  # Iterations of the present stage.
        self._addresses, self._chunk = [addresses_of(each) for each in generators], 1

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
        for counts in (*self.tallies, self.done):
            counts[:] = 0
        positions = np.zeros((len(self.posteriors), draws, self.problem.space.size))
        return Stage(name, scan, positions, thin, tuning)

    def state(self, index: int) -> ChainState:
        chain, state = self.posteriors[index].chain, self.generators[index].bit_generator.state
        counts = (chain.events.copy(), self.tallies[index].copy(), chain.walk_scale.copy())
        done = int(self.done[index])
        return ChainState(
            done, chain.positions[0].copy(), chain.log_densities[0], *counts, dict(state)
        )

    def restore(self, states: Sequence[ChainState]) -> None:
        for index, (posterior, state) in enumerate(zip(self.posteriors, states, strict=True)):
            if not math.isclose(posterior.move_to(state.position), state.log_density, abs_tol=1e-3):
                raise InputError(
                    "The model gives other results than when the chains stopped, so they cannot "
                    "go on. Start afresh."
                )
            self.generators[index].bit_generator.state = state.generator
            posterior.chain.events[:], posterior.chain.walk_scale[:] = (
                state.events,
                state.walk_scale,
            )
            self.tallies[index][:, : state.tally.shape[1]] = state.tally
            self.done[index] = state.done

    def run(self, stage: Stage, states: list[ChainState], after_chunk: Callable[[], None]) -> None:
        """Keeps `states` up to date."""
        for name, prepare in {each.name: each.prepare for each in MOVES.values()}.items():
            if prepare:
                prepare(getattr(stage.scan.states, name), self.posteriors)

        def run_chunk(index: int) -> int:
            self._run_chunk(stage, index)
            states[index] = self.state(index)
            return index

        if self._threads == 1:
            while self.done.min() < stage.iterations:
                run_chunk(int(self.done.argmin()))
                after_chunk()
            return
        pool = ThreadPoolExecutor(self._threads, "eigencal")
        try:
            unfinished = np.flatnonzero(self.done < stage.iterations).tolist()
            running = {pool.submit(run_chunk, index) for index in unfinished}
            while running:
                # With a timeout, since a signal that another thread takes does not end the wait.
                finished, running = wait(running, 0.2, return_when=FIRST_COMPLETED)
                for index in [future.result() for future in finished]:
                    if self.done[index] < stage.iterations:
                        running.add(pool.submit(run_chunk, index))
                after_chunk()
        finally:
            pool.shutdown(cancel_futures=True)

    def _run_chunk(self, stage: Stage, index: int) -> None:
        posterior, first = self.posteriors[index], int(self.done[index])
        left = stage.iterations - first
        # Shorter chunks at the end let the threads finish together.
        last = first + min(self._chunk, left, max(left // 2, self._chunk // 8, 1))
        own = (posterior.chain, self._addresses[index], self.tallies[index])
        kept = (stage.thin, stage.tuning, stage.positions[index])
        started = time.perf_counter()
        advance(stage.scan, *own, first, last, *kept)
        rate = (last - first) / (time.perf_counter() - started + 1e-9)
        posterior.raise_any_failure()
        self.done[index] = last
        self._chunk = max(1, min(int(rate * _CHUNK_SECONDS), 16 * self._chunk))
