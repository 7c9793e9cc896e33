"""Tunes the moves of Metropolis within Gibbs in a few rounds of warm-up."""

import math
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.chain import BATCH
from eigencal.problem.space import THETA
from eigencal.sampling import strategy, work
from eigencal.sampling.chains import Chains
from eigencal.sampling.moves import collapsed, funnel, ridge, walk
from eigencal.sampling.moves.table import INDEX, Scan, Update, appended
from eigencal.sampling.settings import Adaptive
from eigencal.sampling.state import SAMPLING, Stage
from eigencal.sampling.tuning.adaptation import first_scan, retuned_scan
from eigencal.sampling.tuning.gains import MOST_RIDGE_STEPS, Gains
from eigencal.search.start import Start

_FIRST_ROUND = 240  # Iterations of all chains together. Each round doubles it.
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 8
_GOOD_ACCEPTANCE = 0.25  # Of jumps. It gives about one effective draw in ten.
_POOR_EFFICIENCY = 0.04  # Effective draws per draw, under which more tuning pays.


class WarmUp:
    """`rounds` is how often the moves have been retuned so far."""

    def __init__(self, settings: Adaptive, chains: Chains, generator: np.random.Generator) -> None:
        self.settings, self.chains, self.generator = settings, chains, generator
        self.problem = chains.problem

    def first_stage(self, start: Start, is_curved: bool, batches: Scan | None = None) -> Stage:
        """Given a scan of `batches`, the chains stand ready, and its jumps join the other moves."""
        if batches is None:
            self.chains.start_near(start.weighed_modes(), self.generator)
        for posterior in self.chains.posteriors:
            posterior.chain.walk_scale[:] = walk.FIRST_SCALE
        scan = first_scan(self.problem, start)
        if strategy.follows_ridges(self.problem):
            anchored = ridge.anchored(self.problem.space, [start.mode, *start.others])
            scan = scan._replace(states=scan.states._replace(ridge=anchored))
            if is_curved:  # Otherwise the move stays idle until the others stall.
                scan = appended(scan, Update(THETA, {"ridge": MOST_RIDGE_STEPS}))
        scan = _with_batches(scan, batches or scan)
        return self.chains.new_stage("Warming up", scan, self._round_length(0), tuning=True)

    def mended(self, finished: Stage, rounds: int, ess: Array, lesser: Array) -> Stage | None:
        """A newly tuned stage, if these draws are so poor that they had better count as warm-up.

        `ess` is each quantity's in the bulk, and `lesser` the lesser of that and the tails'.
        """
        draws = finished.positions.shape[1]
        total, theta = draws * self.settings.chains, self.problem.space.blocks[THETA]
        efficiency = float(np.nan_to_num(lesser[theta].min(initial=np.inf) / total))
        # At once: tuned to the straight part of a ridge, chains would agree on it.
        is_new = not _ridge_share(finished.scan) and self._takes_ridge(finished.scan, efficiency)
        if rounds < _MOST_ROUNDS and (is_new or not ess.min() > _POOR_EFFICIENCY * total):
            length = self.settings.min_draws if is_new else 2 * draws
            return self.retuned(finished, rounds, length, efficiency)
        return None

    def _takes_ridge(self, scan: Scan, efficiency: float) -> bool:
        """Whether that move is in use, or could gain more for each call than this scan did."""
        gain = efficiency / np.sum(scan.shares * work.costs(self.problem, scan))
        could_pay = gain < ridge.YIELD / ridge.cost(self.problem.space)
        return bool(_ridge_share(scan) or (could_pay and len(scan.states.ridge.anchors)))

    def _round_length(self, rounds: int, by_slopes: bool = True) -> int:
        blocks = self.problem.space.blocks[by_slopes and strategy.linearises(self.problem) :]
        size = max(part.stop - part.start for part in blocks)
        return math.ceil(_FIRST_ROUND * 2**rounds * max(1, size / 4) / self.settings.chains)

    def retuned(
        self, finished: Stage, rounds: int, draws: int, efficiency: float = np.inf
    ) -> Stage:
        """`efficiency` is the least of θ's effective draws a draw, if it has been measured."""
        space, tally = self.problem.space, np.sum(self.chains.tallies, axis=0)
        pooled = finished.positions.reshape(-1, space.size)
        carrier: Any = finished.scan.states.collapsed
        if len(carrier.centre):
            carrier, pooled = collapsed.refitted(carrier, self.chains.posteriors[0], pooled)
        else:
            carrier, pooled = funnel.fit_funnels(self.problem, pooled)
        posteriors, old = self.chains.posteriors, finished.scan
        gains = Gains.measured(tally, np.mean([k.chain.walk_scale for k in posteriors], axis=0))
        scan = retuned_scan(posteriors[0], old, pooled, tally, gains, carrier, self.generator)
        scan = scan._replace(states=scan.states._replace(ridge=old.states.ridge))
        if self._takes_ridge(old, efficiency):
            share = gains.ridge_share(ridge.cost(space), efficiency)
            # No gain shows what chains have not reached. With less, a long ridge lost a twentieth.
            share = MOST_RIDGE_STEPS if _ridge_share(old) == MOST_RIDGE_STEPS else share
            scan = appended(scan, Update(THETA, {"ridge": share}))
        scan = _with_batches(scan, old)
        # Where slopes leave much to learn, the rounds grow to the length that draws alone need.
        is_short = self._round_length(rounds) < self._round_length(_FEWEST_ROUNDS - 2, False)
        if rounds + 1 < _FEWEST_ROUNDS or (is_short and gains.of_jumps[THETA] < _GOOD_ACCEPTANCE):
            return self.chains.new_stage(
                "Warming up", scan, self._round_length(rounds + 1), tuning=True
            )
        allowed = work.allowed_draws(self.problem, self.settings, scan)
        return self.chains.new_stage(SAMPLING, scan, min(draws, allowed))


def _with_batches(scan: Scan, source: Scan) -> Scan:
    if not source.approximations:
        return scan
    scan = appended(scan, Update(int(source.blocks[-1]), {"batch": 1.0}, BATCH))
    states = scan.states._replace(batch=source.states.batch)
    return scan._replace(states=states, approximations=source.approximations)


def _ridge_share(scan: Scan) -> float:
    return float(scan.shares[:, INDEX["ridge"] : INDEX["ridge"] + 1].sum())  # Old scans have none.
