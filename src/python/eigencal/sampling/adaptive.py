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
from eigencal.sampling.tuning.warm_up import WarmUp
from eigencal.search.modes import Mode
from eigencal.search.profile import along_ridges
from eigencal.search.start import Start

_POOR_EFFICIENCY = 0.08  # Effective draws per draw, under which it pays to learn on and start anew.
_MOST_ATTEMPTS = 4  # At mending an approximation, before Metropolis within Gibbs takes over.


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
        if only_jumps and is_poor and self._may_learn_on(finished):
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

    def _may_learn_on(self, failed: Stage) -> bool:
        """Between shapes no other move does better, so in the end those chains just go on."""
        if self._is_futile or not strategy.scouts(self.problem):
            return not self._is_futile
        return self.rounds < max(_MOST_ATTEMPTS, work.affordable_attempts(failed.scan))

    def _learnt(self, failed: Stage | None = None) -> Stage:
        settings, ridges = self.settings, self._ridges
        draws, most = (
            settings.min_draws * settings.chains,
            work.allowed_to_learn(self.problem, settings),
        )
        learnt = learn(self.chains, self.start, ridges, draws, most, self.generator, failed)
        self.rounds += failed is not None
        goes_on = self.rounds <= _MOST_ATTEMPTS or strategy.scouts(self.problem)
        if learnt and goes_on and (learnt.suffices or self._is_futile):
            return self.chains.new_stage(
                SAMPLING, learnt.scan, min(settings.min_draws, settings.max_draws)
            )
        self.rounds = 0
        # Jumps would keep calling the ridge move back from the far parts.
        if self._ridges and strategy.follows_ridges(self.problem):
            return self._warm_up.first_stage(self.start, is_curved=True)
        return self._warm_up.first_stage(self.start, False, learnt.scan if learnt else None)
