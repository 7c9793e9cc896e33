"""Adaptive importance sampling: draw from an approximation, weigh the draws, and fit it anew.

A draw's weight is the posterior's density over the approximation's. Where the weights are even,
the approximation is good, and `efficiency`, the effective sample size (ESS) a draw, is near 1.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eigencal.core.arrays import inner
from eigencal.core.checks import Array
from eigencal.native import cpp
from eigencal.problem.chain import BATCH, Integers
from eigencal.problem.posterior import Posterior
from eigencal.problem.space import THETA
from eigencal.sampling import strategy
from eigencal.sampling.importance.features import Layout
from eigencal.sampling.importance.scouts import scouted
from eigencal.sampling.moves.batch import Approximation
from eigencal.search.modes import Mode

# These were tuned on simulated and real qubit records, for the least time to convergence at which
# the intervals agreed with those of very long runs. None has a sharp optimum.
_FIRST_ROUND, _LATER_ROUND, _LARGEST_ROUND = 384, 576, 6000  # Points.
_GROWTH = 0.5  # Between those two, a round has this share of all the points so far.
_EARLY_ROUNDS, _SCOUTS = 3, 320  # After those rounds come the scouts, and further components.
_MOST_TO_SCOUT = 2000  # Observations. With more, scouts took longer than the rest of a fit.
_FREEDOM, _WIDENING = 5, 1.5  # Of the first round's Student's t.
_STICKINESS = 1.7  # Where scouts were needed, chains waste more than the efficiency suggests.
_LEAST_ESS = 100  # Of a round.
_POOL_EACH, _POOL = 500, (3000, 6000)  # The most points: for each component, within these bounds.
_LEAST_ESS_EACH = 20  # Of the draws about one point of a ridge.
_MOST_LACK = 2.0  # In nats.
_GOOD, _USELESS = 0.2, 0.02  # Efficiencies: the first needs no scouts, and no further component.
_MOST_COMPONENTS, _MOST_CONDITIONALS = 8, 66  # The second is components times unknowns.
# An approximation can look good on one part of a long ridge, and know of no other. On short T1
# records a sixth of the fits missed a part after 2,000 points, and one in 100 after 12,000.
_RIDGE_SPREAD, _RIDGE_CORRELATION, _RIDGE_POINTS = 0.1, 0.6, 16_000
HEAVY = 6.0  # Times the jumps of a step: the weight at which a chain would wait that many steps.


class Pool(NamedTuple):
    """Points whose weights make them a sample of the posterior."""

    points: Array
    log_densities: Array
    weights: Array  # They add up to the points' ESS.


class Learner:
    """Of the unknowns whose indices are `part`. The others stay at the posterior's current point.

    `score` gives the posterior's log density at each of some points.
    """

    def __init__(
        self,
        posterior: Posterior,
        part: list[int],
        score: Callable[[Array], Array],
        generator: np.random.Generator,
    ) -> None:
        self._kernel, self._problem = posterior.kernel, posterior.problem
        self._layout = Layout(self._problem, part)
        self._part, self._held = part, posterior.chain.positions[0].copy()
        self._score, self._generator = score, generator
        self._pool = Pool(np.zeros((0, posterior.space.size)), np.zeros(0), np.zeros(0))
        self.approximation, self.log_evidence, self._is_ridge = Approximation(), 0.0, False
        self._rounds, self._spent, self.efficiency = 0, 0, 0.0
        self._has_scouted = self._is_resumed = False

    def begin(self, modes: Sequence[Mode], masses: Array | None = None) -> None:
        """The first round draws from a Student's t at each mode.

        On a thin ridge its weights are too noisy to compare them, so their `masses` can be given.
        """
        points, parts = self._about(modes)
        log_proposals = np.logaddexp.reduce(parts)
        if len(kept := self._add(points, log_proposals, masses)):
            self._fit(np.exp(parts - log_proposals)[:, kept], self._pool.weights)

    def revisit(self, mode: Mode) -> None:
        """Gives a mode that was lost a component again, and a round in which to prove its mass."""
        known, (points, (log_proposals,)) = len(self._pool.weights), self._about([mode])
        if len(kept := self._add(points, log_proposals)):
            shares = cpp.weigh_proposals(self._kernel, self._pool.points)[1]
            self._fit(np.vstack([shares * (kept < known), kept >= known]), self._pool.weights)
        self._improve(2 * _LATER_ROUND)

    def _about(self, modes: Sequence[Mode]) -> tuple[Array, Array]:
        """Draws from a Student's t at each, and their log densities under each t."""
        part, size, freedom = self._part, len(self._part), _FREEDOM
        count = max(_FIRST_ROUND * min(len(modes), 2) // len(modes), _FIRST_ROUND // 2)
        normals = self._generator.standard_normal((len(modes), count, size))
        normals *= np.sqrt(freedom / self._generator.chisquare(freedom, (len(modes), count, 1)))
        centres = np.array([mode.position[part] for mode in modes])[:, None]
        factors = np.array([mode.factor[part].T for mode in modes])
        factors = _WIDENING * np.linalg.qr(factors)[1]
        points = (centres + normals @ factors).reshape(-1, size)
        scores = (points - centres) @ np.linalg.inv(factors)
        parts = -(freedom + size) / 2 * np.log1p(np.square(scores).sum(axis=2) / freedom)
        return self._with_held(points), parts - np.linalg.slogdet(factors)[1][:, None]

    def resume(self, approximation: Approximation, draws: Array, spent: int) -> None:
        """From chains that it did not serve. Where they stuck is where it must be mended."""
        points = self._with_held(draws.reshape(-1, draws.shape[-1])[:, self._part])
        firsts = np.flatnonzero(np.diff(points[:, self._part[0]], prepend=np.nan) != 0)
        stays = np.diff(firsts, append=len(points)).astype(float)
        self._pool = Pool(
            points[firsts], self._score(points[firsts]), stays * _ess(stays) / len(points)
        )
        self._rounds, self._spent, self._is_resumed = _EARLY_ROUNDS, spent, True
        cpp.set_proposals(self._kernel, [approximation])
        self._improve(min(_GROWTH * spent, 2 * _LARGEST_ROUND))

    def learn(self, wanted_ess: int, most_points: int, is_straight: bool = False) -> bool:
        """Until it has cost as much as the chains would waste. Says whether the result is usable.

        A posterior that `is_straight` has been found to lie on no curved ridge.
        """
        while len(self._pool.weights) and self._spent < most_points:
            least = wanted_ess * (self.tries_per_draw - 1)
            if self._has_scouted:
                least *= _STICKINESS
            elif self._is_ridge and not (is_straight or self._is_resumed):
                least = max(least, _RIDGE_POINTS)
            if self._rounds > 1 and self._spent > least:
                break
            self._improve(min(max(_LATER_ROUND, _GROWTH * self._spent), _LARGEST_ROUND))
        return self.efficiency > _USELESS

    @property
    def tries_per_draw(self) -> float:
        """That is independent of the one before."""
        return 2 / max(self.efficiency, 1e-6) - 1

    def centre(self) -> Array:
        return inner(self._pool.points.T, self._pool.weights) / self._pool.weights.sum()

    def covers(self, mode: Mode, mass: float = 0.0) -> bool:
        """Whether chains could leave it readily, or the rounds should have found such a `mass`."""
        point = self._with_held(mode.position[None, self._part])
        (log_weight,) = self._score(point) - cpp.weigh_proposals(self._kernel, point)[0]
        most = max(mass * self._spent, HEAVY * self.tries_per_draw)
        return bool(log_weight < self.log_evidence + math.log(most))

    def starts(self, count: int) -> Array:
        """Points that need no burning in."""
        points, _, weights = self._pool
        return points[
            np.searchsorted(
                np.cumsum(weights), weights.sum() * self._generator.random(count) * (1 - 1e-9)
            )
        ]

    def _with_held(self, own: Array) -> Array:
        points = self._held[None].repeat(len(own), axis=0)
        points[:, self._part] = own
        return points

    def _improve(self, count: float) -> None:
        seed = int(self._generator.integers(2**63))
        self._add(*cpp.draw_proposals(self._kernel, seed, BATCH * math.ceil(count / BATCH)))
        if not self._has_scouted and self._needs_scouts() and strategy.scouts(self._problem):
            self._scout()
        points, log_densities, weights = self._pool
        log_proposals, shares = cpp.weigh_proposals(self._kernel, points)
        # A chain sticks where the approximation is too thin, so those points count for more.
        lack = log_densities - log_proposals
        lack = np.minimum(lack - (lack * weights).sum() / weights.sum(), _MOST_LACK)
        weights = weights * np.exp(0.5 * np.maximum(lack, 0))
        most = min(_MOST_COMPONENTS, _MOST_CONDITIONALS // len(self._part))
        is_late = self._rounds > _EARLY_ROUNDS
        if is_late and self.efficiency < _GOOD and len(shares) < most:
            new = self._uncovered(lack, weights)
            shares = np.vstack([shares * (1 - new), new])
        self._fit(shares, weights)
        # Along a ridge, the components must settle which stretch each one takes.
        if is_late and len(shares) > 1 and self._is_ridge and not self._has_scouted:
            self._fit(cpp.weigh_proposals(self._kernel, points)[1], weights)

    def _needs_scouts(self) -> bool:
        if self._problem.offsets[-1] > _MOST_TO_SCOUT:
            return False
        if self._rounds == _EARLY_ROUNDS and (
            self._is_ridge or len(self.approximation.weights) > 1
        ):
            return True
        return self._rounds >= _EARLY_ROUNDS and self.efficiency < _GOOD

    def _scout(self) -> None:
        """A scout counts as one draw if the density there is a usual one. Later rounds weigh it."""
        points, theta = self.starts(_SCOUTS), self._problem.space.blocks[THETA]
        points[:, theta] = scouted(self._problem, points[:, theta], self._generator)
        log_densities = self._score(points)
        usual = np.sort(log_densities)[-_SCOUTS // 4] - 3.0
        weights = np.exp(0.5 * np.minimum(log_densities - usual, 0.0))
        new = [each[weights > 0.01] for each in (points, log_densities, weights)]
        self._pool = Pool(*map(np.concatenate, zip(self._pool, new, strict=True)))
        self._has_scouted = True

    def _uncovered(self, lack: Array, weights: Array) -> Array:
        """Each point's share in a new component: the fifth that lies towards a heavy point."""
        points, shares = self._pool.points[:, self._part], weights / weights.sum()
        chances = shares * np.exp(2 * lack)
        offsets = points - inner(points.T, shares)
        offsets /= np.sqrt(inner(offsets.T**2, shares)) + 1e-300
        heavy = offsets[self._generator.choice(len(points), p=chances / chances.sum())]
        along = inner(offsets, heavy) / (np.linalg.norm(heavy) + 1e-300)
        order = np.argsort(along)
        edge = along[order[np.searchsorted(np.cumsum(shares[order]), 0.8)]]
        return 1 / (1 + np.exp(-3 * (along - edge)))

    def _add(self, points: Array, log_proposals: Array, masses: Array | None = None) -> Integers:
        """To the pool. Returns which of all its points, the old ones first, it has kept."""
        log_densities = self._score(points)
        log_weights = log_densities - log_proposals
        self._spent, self._rounds = self._spent + len(points), self._rounds + 1
        weights = np.exp(log_weights - max(log_weights.max(), -1e300))
        self.efficiency = _ess(weights) / len(points)
        if not self.efficiency:
            return np.zeros(0, int)
        # A few points must not decide the fit: cut the heaviest down, and even out the rest.
        heaviest = min(int(math.sqrt(len(points)) / 2), int(np.count_nonzero(weights)))
        weights = np.minimum(weights, np.partition(weights, -heaviest)[-heaviest])
        self.log_evidence = log_weights.max() + math.log(weights.sum()) - math.log(len(weights))
        weights /= weights.max()
        ess, weights = _ess(weights), _evened(weights, _LEAST_ESS)
        # The next fit mends what one heavy point has shown, so the truth lies between the two.
        self.efficiency = math.sqrt(self.efficiency * ess / len(points))
        if masses is not None:
            rows = log_weights.reshape(len(masses), -1)
            rows = np.exp(rows - np.maximum(rows.max(axis=1, keepdims=True), -1e300))
            rows = np.array([_evened(each, _LEAST_ESS_EACH) for each in rows])
            weights = (rows * (np.sqrt(masses) / (rows.sum(axis=1) + 1e-300))[:, None]).ravel()
            ess = _ess(weights)
        new = Pool(points, log_densities, weights * (ess / weights.sum()))
        points, log_densities, weights = map(np.concatenate, zip(self._pool, new, strict=True))
        least = weights.sum() / np.clip(_POOL_EACH * len(self.approximation.weights), *_POOL)
        kept = np.flatnonzero(weights > least * self._generator.random(len(weights)))
        self._pool = Pool(points[kept], log_densities[kept], np.maximum(weights[kept], least))
        return kept

    def _fit(self, shares: Array, weights: Array) -> None:
        """`shares` is (components, points)."""
        points, weights = self._pool.points, weights / weights.sum()
        if len(shares) > 1:
            counts = shares.sum(axis=1)
            shares = shares[
                (inner(shares, weights) > 1e-3) & (counts > 12) | (counts == counts.max())
            ]
        offsets = np.ascontiguousarray(points.T)
        offsets = (offsets - inner(offsets, weights)[:, None]) * np.sqrt(weights)
        spreads = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) + 1e-100
        self._is_ridge = self._has_ridge(offsets, spreads)
        masses = inner(shares, weights) ** 0.8  # A light component gets more than its share.
        empty = self._layout.at(spreads.tolist())._replace(weights=masses / masses.sum())
        ess = _ess(self._pool.weights)
        self.approximation = empty.fitted(self._kernel, points, shares * weights, ess)
        cpp.set_proposals(self._kernel, [self.approximation])

    def _has_ridge(self, offsets: Array, spreads: Array) -> bool:
        """Whether some parameter trades off against another over much of its prior."""
        space = self._problem.space
        theta = space.blocks[THETA]
        for index, prior in enumerate(space.priors[theta]):
            if spreads[index] > _RIDGE_SPREAD and not prior.singles_out:
                correlations = (
                    inner(offsets[theta], offsets[index]) / spreads[theta] / spreads[index]
                )
                if np.count_nonzero(np.abs(correlations) > _RIDGE_CORRELATION) > 1:
                    return True
        return False


def _evened(weights: Array, least_ess: float) -> Array:
    for _ in range(20):
        if _ess(weights) >= least_ess:
            break
        weights = weights**0.7
    return weights


def _ess(weights: Array) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (np.square(weights).sum() + 1e-300))
