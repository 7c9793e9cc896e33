"""Settles each experiment's rank at the mode, before any draw is kept."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.gp.eigenpairs import eigenpairs, usable_rank
from eigencal.gp.likelihood import Rank
from eigencal.inference.experiment import Experiment
from eigencal.inference.problem import Problem
from eigencal.inference.search.information import Sensitivity, fisher, share_kept
from eigencal.inference.search.least_squares import LeastSquares
from eigencal.inference.search.modes import Mode
from eigencal.inference.space import THETA

_MOST_LOST = 0.01
_MARGIN = 1.15
_FEWEST = 50  # Fewer directions leave the hyperparameters undetermined.
_MOST = 512  # Past this the full likelihood is cheaper, where it can be had at all.
_POINTS_FOR_CHEAP_FACTORISATIONS, _POINTS_FOR_ONE_FACTORISATION = 500, 4000
_PLAUSIBLE = 6.0  # Standard deviations of α over which a rank must stay usable.


@dataclass(frozen=True)
class Truncation:
    rank: Rank
    information_kept: float = 1.0


def choose_ranks(problem: Problem, mode: Mode) -> list[Truncation]:
    experiments = list(problem.experiments.values())
    truncated = sum(each._may_truncate for each in experiments)
    if not truncated:
        return [Truncation("full")] * len(experiments)
    coordinates = problem.space.coordinates(mode.position)
    values = problem.space.values(coordinates)
    jacobians = np.split(_jacobian(problem, coordinates), problem.offsets[1:-1], axis=1)
    choosers = [
        _Chooser(
            Sensitivity(each, jacobian.reshape(-1, *each._series.shape), values[part]),
            _plausible_alphas(problem, mode, block),
        )
        for block, (each, jacobian, part) in enumerate(
            zip(experiments, jacobians, problem.space.value_blocks[1:], strict=True), 1
        )
    ]
    total = np.sum([chooser.information for chooser in choosers], axis=0)
    return [chooser.choose(total, _MOST_LOST / truncated) for chooser in choosers]


def usable_at(experiment: Experiment, alpha: Array, at_most: int) -> int:
    assert experiment.discrepancy is not None
    kernel = experiment.discrepancy.with_values(alpha[1:])
    return usable_rank(kernel, experiment.t, min(at_most, len(experiment.t)))


def _jacobian(problem: Problem, coordinates: Array) -> Array:
    least_squares = LeastSquares(problem)
    if not least_squares.size:
        return np.zeros((1, problem.offsets[-1]))
    jacobian = least_squares.model_jacobian(coordinates[problem.space.blocks[THETA]])
    return jacobian * least_squares.spread[:, None]


def _plausible_alphas(problem: Problem, mode: Mode, block: int) -> Array:
    space = problem.space
    reach = _PLAUSIBLE * np.diag(np.linalg.norm(mode.factor, axis=1))[space.blocks[block]]
    positions = mode.position + np.vstack([np.zeros(space.size), reach, -reach])
    return space.values(space.coordinates(positions))[:, space.value_blocks[block]]


class _Chooser:
    def __init__(self, sensitivity: Sensitivity, plausible_alphas: Array) -> None:
        self.sensitivity, self.plausible_alphas = sensitivity, plausible_alphas
        self.experiment, self.alpha = sensitivity.experiment, sensitivity.alpha
        self.points = len(self.experiment.t)
        self.information = self._whole_information()

    def _whole_information(self) -> Array:
        """F_n. With no noise it has no bound, and the directions that are usable stand for all."""
        experiment = self.experiment
        # A subclass has its own, non-Gaussian likelihood. Counting nothing errs on the safe side.
        if type(experiment) is not Experiment:
            return np.zeros((len(self.sensitivity.jacobian),) * 2)
        if not experiment._may_truncate or experiment._has_full_rank(_POINTS_FOR_ONE_FACTORISATION):
            try:
                return fisher(self.sensitivity.whitened("full"))
            except InputError:  # Singular to rounding.
                if not experiment._may_truncate:
                    raise
        rank = self._safe(_MOST // 2)
        if isinstance(experiment.rank, int):
            rank = max(rank, self._checked(experiment.rank))
        information = fisher(self.sensitivity.whitened(rank))
        if rank < _MOST // 2 and not experiment._is_noisy:
            return information
        return information + self.sensitivity.bound_beyond(rank)

    def choose(self, total: Array, most_lost: float) -> Truncation:
        experiment = self.experiment
        if not experiment._may_truncate:
            return Truncation("full")
        if isinstance(experiment.rank, int):
            rank = self._checked(experiment.rank)
        elif experiment.threshold is not None:
            rank = self._above(experiment.threshold)
        else:
            rank = self._enough(total, most_lost)
        if rank == self.points:
            return Truncation("full")
        return Truncation(rank, self._kept(self.sensitivity.whitened(rank), total))

    def _kept(self, whitened: Array, total: Array) -> float:
        return share_kept(self.information - fisher(whitened), total)

    def _checked(self, rank: int) -> int:
        usable = usable_at(self.experiment, self.alpha, rank)
        if usable < rank:
            raise InputError(
                f"rank: {rank} is past the numerical rank of the kernel that fits these data. The "
                f'largest usable rank is {usable}, and rank="auto" leaves a margin.'
            )
        return rank

    def _safe(self, rank: int) -> int:
        """The most, up to `rank`, that stays usable wherever the sampler is likely to take α."""
        for alpha in self.plausible_alphas:
            rank = usable_at(self.experiment, alpha, rank)
        return rank

    def _above(self, threshold: float) -> int:
        assert self.experiment.discrepancy is not None
        kernel, asked = self.experiment.discrepancy.with_values(self.alpha[1:]), 64
        while True:
            rank = self._safe(asked)
            values = eigenpairs(kernel, self.experiment.t, rank, self.experiment.solver)[0]
            above = int(np.sum(values >= threshold * values[0]))
            if above < asked:
                return above
            asked *= 2

    def _enough(self, total: Array, most_lost: float) -> int:
        can_keep_all, asked = self.experiment._has_full_rank(), 64
        while True:
            whitened = self.sensitivity.whitened(usable_at(self.experiment, self.alpha, asked))
            available = whitened.shape[2]
            needed = 1 + bisect_left(
                range(1, available + 1),
                1 - most_lost,
                key=lambda rank: self._kept(whitened[..., :rank], total),
            )
            if needed <= available or available < asked or asked >= _MOST:
                break
            asked *= 2
        wanted = min(max(math.ceil(_MARGIN * needed) + 2, _FEWEST), self.points)
        if can_keep_all and (wanted == self.points or needed > available):
            return self.points
        safe = self._safe(wanted)
        # The few directions that a smooth kernel defines say little of the noise.
        cheap = self.experiment._has_full_rank(_POINTS_FOR_CHEAP_FACTORISATIONS)
        keep_all = (can_keep_all and safe < needed) or (cheap and safe < wanted)
        return self.points if keep_all else safe
