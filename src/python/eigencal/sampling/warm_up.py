"""Tunes the moves of Metropolis within Gibbs in a few rounds of warm-up."""

import math
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.chain import BATCH
from eigencal.problem.space import THETA
from eigencal.sampling import strategy, work
from eigencal.sampling.adaptation import first_scan, retuned_scan
from eigencal.sampling.chains import Chains
from eigencal.sampling.moves import collapsed, funnel, ridge, walk
from eigencal.sampling.moves.table import INDEX, JUMPS, Scan, Update, appended
from eigencal.sampling.settings import Adaptive
from eigencal.sampling.state import SAMPLING, Stage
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
                scan = appended(scan, Update(THETA, {"ridge": ridge.IF_CURVED}))
        scan = _with_batches(scan, batches or scan)
        return self.chains.new_stage("Warming up", scan, self._round_length(0), tuning=True)

    def mended(self, finished: Stage, rounds: int, ess: Array, lesser: Array) -> Stage | None:
        """A newly tuned stage, if these draws are so poor that they had better count as warm-up.

        `ess` is each quantity's in the bulk, and `lesser` the lesser of that and the tails'.
        """
        draws = finished.positions.shape[1]
        total, theta = draws * self.settings.chains, self.problem.space.blocks[THETA]
        stalled = lesser[theta].min(initial=np.inf) < ridge.STALLED * total
        # At the first stall: tuned to the straight part of a ridge, chains would agree on it.
        is_idle = len(finished.scan.states.ridge.anchors) and not _ridge_share(finished.scan)
        if stalled and rounds < _MOST_ROUNDS and is_idle:
            return self.retuned(finished, rounds, self.settings.min_draws, stalled=True)
        if not ess.min() > _POOR_EFFICIENCY * total and rounds < _MOST_ROUNDS:
            # The first draws with a new move may only be leaving where the chains had stuck.
            stalled &= rounds > _FEWEST_ROUNDS and draws > self.settings.min_draws
            return self.retuned(finished, rounds, 2 * draws, stalled)
        return None

    def _round_length(self, rounds: int, by_slopes: bool = True) -> int:
        blocks = self.problem.space.blocks[by_slopes and strategy.linearises(self.problem) :]
        size = max(part.stop - part.start for part in blocks)
        return math.ceil(_FIRST_ROUND * 2**rounds * max(1, size / 4) / self.settings.chains)

    def retuned(self, finished: Stage, rounds: int, draws: int, stalled: bool = False) -> Stage:
        space, tally = self.problem.space, np.sum(self.chains.tallies, axis=0)
        pooled = finished.positions.reshape(-1, space.size)
        carrier: Any = finished.scan.states.collapsed
        if len(carrier.centre):
            carrier, pooled = collapsed.refitted(carrier, self.chains.posteriors[0], pooled)
        else:
            carrier, pooled = funnel.fit_funnels(self.problem, pooled)
        scan = retuned_scan(
            self.chains.posteriors[0], finished.scan, pooled, tally, carrier, self.generator
        )
        scan = _with_batches(_with_ridge(scan, finished.scan, stalled), finished.scan)
        tried, accepted = tally[THETA, JUMPS, :2].sum(axis=0)
        # Where slopes leave much to learn, the rounds grow to the length that draws alone need.
        is_short = self._round_length(rounds) < self._round_length(_FEWEST_ROUNDS - 2, False)
        if rounds + 1 < _FEWEST_ROUNDS or (is_short and accepted < _GOOD_ACCEPTANCE * tried):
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


def _with_ridge(scan: Scan, previous: Scan, stalled: bool) -> Scan:
    state, share = previous.states.ridge, _ridge_share(previous)
    scan = scan._replace(states=scan.states._replace(ridge=state))
    share = ridge.share_after_stall(state, share) if stalled else share
    return appended(scan, Update(THETA, {"ridge": share})) if share else scan


def _ridge_share(scan: Scan) -> float:
    return float(scan.shares[:, INDEX["ridge"] : INDEX["ridge"] + 1].sum())  # Old scans have none.
