"""The default sampler's schedule: a few rounds of warm-up, then draws until it has converged."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from eigencal.inference.samplers.adaptation import first_scan, retuned_scan
from eigencal.inference.samplers.chains import Chains
from eigencal.inference.samplers.funnel_fit import fit_funnels
from eigencal.inference.samplers.linearisation import linearised
from eigencal.inference.samplers.ridges import has_idle_ridge, ridge_at, with_ridge
from eigencal.inference.samplers.sample import ENOUGH_ESS, SMALL_R_HAT, Sample
from eigencal.inference.samplers.settings import Adaptive
from eigencal.inference.samplers.state import SAMPLING, Stage
from eigencal.inference.search.start import Start
from eigencal.inference.space import THETA

_FIRST_ROUND = 240  # Iterations of all chains together. Each round doubles it.
_MOST_SCORES = 700  # Each costs a pass of every likelihood.
_FIRST_WALK = 0.4
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 8
_POOR_EFFICIENCY = 0.04  # Effective draws per draw, under which more tuning pays.
_STALLED = 0.025  # The same for θ, under which the dear ridge move pays.


class AdaptiveSchedule:
    def __init__(self, settings: Adaptive, chains: Chains, generator: np.random.Generator) -> None:
        self.settings, self.chains, self.generator = settings, chains, generator
        self.problem = chains.problem
        self.rounds = 0

    def first_stage(self, start: Start) -> Stage:
        self.chains.start_near(start.weighed_modes(), self.generator)
        for posterior in self.chains.posteriors:
            posterior.chain.walk_scale[:] = _FIRST_WALK
        scan, ridge = first_scan(self.problem, start), ridge_at(self.problem, start)
        scan = scan._replace(states=scan.states._replace(ridge=ridge))
        return self.chains.new_stage("Warming up", scan, self._round_length(), tuning=True)

    def next_stage(self, finished: Stage) -> Stage | Sample:
        if finished.tuning:
            return self._retuned(finished, self.settings.min_draws)
        draws = finished.positions.shape[1]
        sample = Sample.at(self.problem, self.problem.space.coordinates(finished.positions))
        if draws >= self.settings.max_draws or not (sample.unconverged() or sample.thin_tails()):
            return sample
        ess, tail_ess, r_hat = np.transpose(list(sample.diagnostics.values()))
        lesser = np.fmin(ess, tail_ess)
        total, theta = draws * self.settings.chains, self.problem.space.blocks[THETA]
        stalled = lesser[theta].min(initial=np.inf) < _STALLED * total
        # At the first stall: tuned to the straight part of a ridge, chains would agree on it.
        if stalled and self.rounds < _MOST_ROUNDS and has_idle_ridge(finished.scan):
            return self._retuned(finished, self.settings.min_draws, stalled=True)
        if not ess.min() > _POOR_EFFICIENCY * total and self.rounds < _MOST_ROUNDS:
            # These draws become warm-up, so that all that are kept share one scan.
            # The first draws with a new move may only be leaving where the chains had stuck.
            stalled &= self.rounds > _FEWEST_ROUNDS and draws > self.settings.min_draws
            return self._retuned(finished, 2 * draws, stalled)
        least = lesser.min()
        needed = np.nan_to_num(max(ENOUGH_ESS / least, (r_hat.max() - 1) / (SMALL_R_HAT - 1)))
        length = min(math.ceil(draws * np.clip(needed, 1.25, 2.0)), self.settings.max_draws)
        longer = np.pad(finished.positions, [(0, 0), (0, length - draws), (0, 0)])
        return replace(finished, positions=longer)

    def _round_length(self) -> int:
        size = max(part.stop - part.start for part in self.problem.space.blocks)
        return math.ceil(_FIRST_ROUND * 2**self.rounds * max(1, size / 4) / self.settings.chains)

    def _retuned(self, finished: Stage, draws: int, stalled: bool = False) -> Stage:
        space, tally = self.problem.space, np.sum(self.chains.tallies, axis=0)
        pooled = finished.positions.reshape(-1, space.size)
        carrier: Any = finished.scan.states.collapsed
        if len(carrier.centre):
            theta = pooled[:, space.blocks[THETA]]
            steps = np.linalg.inv(np.atleast_2d(np.cov(theta.T))).diagonal() ** -0.5
            spreads = theta.std(axis=0)
            carrier = linearised(self.problem, np.median(theta, axis=0), steps, spreads) or carrier
            posterior = self.chains.posteriors[0]
            posterior.linearise(*carrier[:4])
            scores = posterior.standardised(pooled[:: -(-len(pooled) // _MOST_SCORES)])
            scores = np.resize(scores[:, : theta.shape[1]], theta.shape)
            pooled = np.hstack([scores, pooled[:, theta.shape[1] :]])
        else:
            carrier, pooled = fit_funnels(self.problem, pooled)
        scan = retuned_scan(self.problem, finished.scan, pooled, tally, carrier, self.generator)
        scan = with_ridge(scan, finished.scan, stalled)
        self.rounds += 1
        if self.rounds < _FEWEST_ROUNDS:
            return self.chains.new_stage("Warming up", scan, self._round_length(), tuning=True)
        return self.chains.new_stage(SAMPLING, scan, min(draws, self.settings.max_draws))
