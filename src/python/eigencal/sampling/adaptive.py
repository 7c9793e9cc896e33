"""The default sampler's schedule: tune the moves, and then draw until the chains have converged.

Where trial points are cheap, an approximation of the whole posterior is learnt, and the chains
jump by it. Elsewhere, or if no approximation serves, they warm up by Metropolis within Gibbs.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from eigencal.sampling import gibbs, strategy, work
from eigencal.sampling.chains import Chains
from eigencal.sampling.importance.batch_scan import learn
from eigencal.sampling.sample import ENOUGH_ESS, SMALL_R_HAT, Sample
from eigencal.sampling.settings import Adaptive
from eigencal.sampling.state import SAMPLING, Stage
from eigencal.sampling.warm_up import WarmUp
from eigencal.search.modes import Mode
from eigencal.search.profile import along_ridges
from eigencal.search.start import Start

_POOR_EFFICIENCY = 0.08  # Effective draws per draw, under which it pays to learn on and start anew.
# Of mending an approximation, before Metropolis within Gibbs takes over. Between shapes that does
# no better, so there the chains mend it for longer, and then go on with what they have.
_MOST_ATTEMPTS, _MOST_BETWEEN_SHAPES = 4, 8


class AdaptiveSchedule:
    loop_for = staticmethod(gibbs.loop_for)

    def __init__(
        self, settings: Adaptive, chains: Chains, start: Start, generator: np.random.Generator
    ) -> None:
        self.settings, self.chains, self.start, self.generator = settings, chains, start, generator
        self.problem, self._warm_up = chains.problem, WarmUp(settings, chains, generator)
        self.rounds = 0  # Of tuning.
        self._is_futile = work.is_futile(self.problem, settings)

    @cached_property
    def _ridges(self) -> list[tuple[Mode, float]] | None:
        traces = strategy.traces_ridges(self.problem) and not self._is_futile
        return along_ridges(self.chains.posteriors[0], self.start.mode) if traces else None

    @property
    def _most_attempts(self) -> int:
        return _MOST_BETWEEN_SHAPES if strategy.scouts(self.problem) else _MOST_ATTEMPTS

    def first_stage(self) -> Stage:
        if not strategy.learns(self.problem, 1 + len(self.start.others)):
            return self._warm_up.first_stage(self.start, bool(self._ridges))
        return self._learnt()

    def next_stage(self, finished: Stage) -> Stage | Sample:
        if finished.tuning:
            self.rounds += 1
            return self._warm_up.retuned(finished, self.rounds - 1, self.settings.min_draws)
        draws = finished.positions.shape[1]
        sample = Sample.at(self.problem, self.problem.space.coordinates(finished.positions))
        if draws >= self.settings.max_draws or not (sample.unconverged() or sample.thin_tails()):
            return sample
        ess, tail_ess, r_hat = np.transpose(list(sample.diagnostics.values()))
        lesser = np.fmin(ess, tail_ess)
        only_jumps = len(finished.scan.blocks) == 1 and bool(finished.scan.approximations)
        # Draws that are dropped count as warm-up, so that all that are kept share one scan.
        is_poor = not lesser.min() > _POOR_EFFICIENCY * draws * self.settings.chains
        is_settled = self.rounds >= self._most_attempts and strategy.scouts(self.problem)
        if only_jumps and is_poor and not (is_settled or self._is_futile):
            return self._learnt(finished)
        if work.is_hopeless(self.problem, self.settings, finished, ess.min()):
            return replace(sample, is_given_up=True)
        if not only_jumps and (mended := self._warm_up.mended(finished, self.rounds, ess, lesser)):
            self.rounds += 1
            return mended
        needed = np.nan_to_num(
            max(ENOUGH_ESS / lesser.min(), (r_hat.max() - 1) / (SMALL_R_HAT - 1))
        )
        allowed = work.allowed_draws(self.problem, self.settings, finished.scan)
        length = min(math.ceil(draws * np.clip(needed, 1.25, 2.0)), allowed)
        longer = np.pad(finished.positions, [(0, 0), (0, length - draws), (0, 0)])
        return replace(finished, positions=longer)

    def _learnt(self, failed: Stage | None = None) -> Stage:
        settings, ridges = self.settings, self._ridges
        draws, most = (
            settings.min_draws * settings.chains,
            work.allowed_to_learn(self.problem, settings),
        )
        learnt = learn(self.chains, self.start, ridges, draws, most, self.generator, failed)
        self.rounds += failed is not None
        if learnt and (learnt.suffices or self._is_futile) and self.rounds <= self._most_attempts:
            return self.chains.new_stage(
                SAMPLING, learnt.scan, min(settings.min_draws, settings.max_draws)
            )
        self.rounds = 0
        # Jumps would keep calling the ridge move back from the far parts.
        if self._ridges and strategy.follows_ridges(self.problem):
            return self._warm_up.first_stage(self.start, is_curved=True)
        return self._warm_up.first_stage(self.start, False, learnt.scan if learnt else None)
