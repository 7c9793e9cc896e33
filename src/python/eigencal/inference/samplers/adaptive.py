"""The default sampler's course: a few rounds of warm-up, then draws until it has converged."""

import math
from dataclasses import replace

import numpy as np

from eigencal.inference.posterior import Posterior
from eigencal.inference.samplers.bookmark import Stage
from eigencal.inference.samplers.chains import SAMPLING, Chains
from eigencal.inference.samplers.funnels import fit_funnels
from eigencal.inference.samplers.sample import ENOUGH_ESS, SMALL_R_HAT, Sample
from eigencal.inference.samplers.settings import Adaptive
from eigencal.inference.samplers.tuning import proposal_at_mode, retune
from eigencal.inference.search.modes import Mode

_FIRST_ROUND = 240  # Iterations of all chains together. Each round doubles it.
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 8
_POOR_EFFICIENCY = 0.04  # Effective draws per draw, under which more tuning pays.


class AdaptiveCourse:
    def __init__(self, settings: Adaptive, chains: Chains, generator: np.random.Generator) -> None:
        self.settings, self.chains, self.generator = settings, chains, generator
        self.problem = chains.posteriors[0].problem
        self.rounds = 0

    def first_stage(self, mode: Mode) -> Stage:
        for posterior in self.chains.posteriors:
            start_near(posterior, mode, self.generator)
            sizes = np.maximum(np.diff(posterior.target.block_starts), 1)
            posterior.chain.walk_scale[:] = 2.0 / np.sqrt(sizes)
        proposal = proposal_at_mode(self.problem.space, mode)
        return self.chains.new_stage("Warming up", proposal, self._round_length(), tuning=True)

    def next_stage(self, finished: Stage) -> Stage | Sample:
        if finished.tuning:
            return self._retuned(finished, self.settings.min_draws)
        draws = finished.positions.shape[1]
        sample = Sample.at(self.problem, self.problem.space.coordinates(finished.positions))
        if draws >= self.settings.max_draws or not sample.unconverged():
            return sample
        ess, r_hat = np.transpose(list(sample.diagnostics.values()))
        efficient = ess.min() > _POOR_EFFICIENCY * draws * self.settings.chains
        if not efficient and self.rounds < _MOST_ROUNDS:
            # These draws become warm-up, so that all that are kept share one proposal.
            return self._retuned(finished, 2 * draws)
        needed = np.nan_to_num(max(ENOUGH_ESS / ess.min(), (r_hat.max() - 1) / (SMALL_R_HAT - 1)))
        length = min(math.ceil(draws * np.clip(needed, 1.25, 2.0)), self.settings.max_draws)
        longer = np.pad(finished.positions, [(0, 0), (0, length - draws), (0, 0)])
        return replace(finished, positions=longer, done=finished.done.copy())

    def _round_length(self) -> int:
        size = max(part.stop - part.start for part in self.problem.space.blocks)
        return math.ceil(_FIRST_ROUND * 2**self.rounds * max(1, size / 4) / self.settings.chains)

    def _retuned(self, finished: Stage, draws: int) -> Stage:
        space, moves = self.problem.space, self.chains.moves()
        pooled = finished.positions.reshape(-1, space.size)
        funnels, pooled = fit_funnels(self.problem, pooled)
        proposal = retune(space, finished.proposal, pooled, moves, self.generator)
        proposal = proposal._replace(funnels=funnels)
        self.rounds += 1
        if self.rounds < _FEWEST_ROUNDS:
            return self.chains.new_stage("Warming up", proposal, self._round_length(), tuning=True)
        return self.chains.new_stage(SAMPLING, proposal, min(draws, self.settings.max_draws))


def start_near(posterior: Posterior, mode: Mode, generator: np.random.Generator) -> None:
    """Start wider than the posterior, so that R-hat can tell, but not outside the mode's basin."""
    space = posterior.space
    for spread in 1.5 * 0.7 ** np.arange(60):
        position = mode.position + spread * mode.factor @ generator.standard_normal(space.size)
        coordinates = space.in_order(space.coordinates(position))
        point = space.positions(coordinates) if posterior.target.stretched else coordinates
        if posterior.move_to(point) > mode.log_density - 10 - 2 * space.size:
            return
