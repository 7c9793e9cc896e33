"""Everything that is settled before sampling: the main mode, its rivals, and the ranks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.stored import stored
from eigencal.gp.likelihood import Rank
from eigencal.gp.rank import Truncation
from eigencal.inference.problem import Problem
from eigencal.inference.search.least_squares import LeastSquares
from eigencal.inference.search.minima import find_minima
from eigencal.inference.search.modes import Mode, first_guess, prior_guess, refine
from eigencal.inference.space import THETA, Space
from eigencal.inference.target.posterior import Posterior

_COMPARABLE_MASS = 0.01
_PROVISIONAL_RANKS = (6, 16, 32, 50)
_MOST_INFORMATION_LOST = 0.01
_PLAUSIBLE = 6.0  # Standard deviations of α over which a rank must stay usable.


@stored("rival", "theta relative_mass")
@dataclass(frozen=True)
class Rival:
    theta: Array  # The position of θ.
    relative_mass: float  # As a multiple of the main mode's.


@stored("start", "mode rivals truncations anchor")
@dataclass(frozen=True)
class Start:
    mode: Mode
    rivals: Sequence[Rival]
    truncations: Sequence[Truncation]
    anchor: Array  # The position at whose α a subspace is held, if one is.

    def likelihoods(self, problem: Problem, copies: int = 1) -> list[Any]:
        return _likelihoods(problem, [each.rank for each in self.truncations], self.anchor, copies)


def find_start(problem: Problem, generator: np.random.Generator) -> Start:
    # A rank can hide the signal, so modes are weighed with every direction kept. Where that costs
    # too much, white noise stands in for the discrepancy.
    stand_ins = [each.stand_in() for each in problem.noise_models.values()]
    affordable = stand_ins == list(problem.noise_models.values())
    reference = problem if affordable else problem.with_noise_models(stand_ins)
    mode, rivals = _weigh_modes(reference, generator)
    if reference is not problem:
        mode = _fit_discrepancies(problem, mode, generator)
    truncations = _choose_ranks(problem, mode)
    anchor, ranks = mode.position, [each.rank for each in truncations]
    if reference is not problem or set(ranks) != {"full"}:
        mode = _refined(problem, ranks, [mode], generator)[0]
    return Start(mode, rivals, truncations, anchor)


def _likelihoods(
    problem: Problem, ranks: Sequence[Rank], anchor: Array, copies: int = 1
) -> list[Any]:
    """New workspaces, one for each experiment."""
    noise_models, alphas = problem.noise_models.values(), _alphas(problem.space, anchor)
    return [
        noise_model.likelihood(rank, alpha, copies)
        for noise_model, rank, alpha in zip(noise_models, ranks, alphas, strict=True)
    ]


def _alphas(space: Space, position: Array) -> list[Array]:
    values = space.values(space.coordinates(position))
    return [values[part] for part in space.value_blocks[1:]]


def _refined(
    problem: Problem, ranks: Sequence[Rank], guesses: list[Mode], generator: np.random.Generator
) -> list[Mode]:
    """Heaviest first."""
    posterior = Posterior(problem, _likelihoods(problem, ranks, guesses[0].position), ordered=False)
    modes = [refine(posterior, guess, generator) for guess in guesses]
    modes.sort(key=lambda mode: -mode.log_mass(problem.space))
    if not math.isfinite(modes[0].log_density):
        raise InputError(
            "The covariance is singular, or the likelihood zero, wherever the search looked. "
            'Allow some noise, or use rank="auto".'
        )
    return modes


def _weigh_modes(problem: Problem, generator: np.random.Generator) -> tuple[Mode, list[Rival]]:
    space, theta = problem.space, problem.space.blocks[THETA]
    guesses = [first_guess(space, each, generator) for each in find_minima(problem, generator)]
    main, *others = _refined(problem, ["full"] * len(problem.experiments), guesses, generator)
    distinct, rivals = [main], []
    for mode in others:
        offsets = [
            np.linalg.solve(other.factor[theta, theta], (mode.position - other.position)[theta])
            for other in distinct
        ]
        mass = math.exp(mode.log_mass(space) - main.log_mass(space))
        if mass > _COMPARABLE_MASS and min(map(np.linalg.norm, offsets)) > 3.0:
            distinct.append(mode)
            rivals.append(Rival(mode.position[theta], mass))
    return main, rivals


def _choose_ranks(problem: Problem, mode: Mode) -> list[Truncation]:
    space, noise_models = problem.space, problem.noise_models.values()
    if not (truncated := sum(each.may_truncate for each in noise_models)):
        return [Truncation()] * len(noise_models)
    least_squares, jacobian = LeastSquares(problem), np.zeros((1, problem.offsets[-1]))
    if least_squares.size:
        theta = space.coordinates(mode.position)[space.blocks[THETA]]
        jacobian = least_squares.model_jacobian(theta) * least_squares.spread[:, None]
    choices, parts = [], np.split(jacobian, problem.offsets[1:-1], axis=1)
    for block, (each, part) in enumerate(zip(noise_models, parts, strict=True), 1):
        reach = _PLAUSIBLE * np.diag(np.linalg.norm(mode.factor, axis=1))[space.blocks[block]]
        positions = mode.position + np.vstack([np.zeros(space.size), reach, -reach])
        alphas = space.values(space.coordinates(positions))[:, space.value_blocks[block]]
        choices.append(each.rank_choice(part.reshape(-1, *each.record.series.shape), alphas))
    total = np.sum([each.information for each in choices], axis=0)
    return [each.choose(total, _MOST_INFORMATION_LOST / truncated) for each in choices]


def _fit_discrepancies(problem: Problem, white: Mode, generator: np.random.Generator) -> Mode:
    """Find α at θ's mode. The usable rank depends on α, so the two are raised in turn."""
    space, theta = problem.space, problem.space.blocks[THETA]
    mode = prior_guess(space, generator)
    mode.position[theta], mode.factor[theta, theta] = (
        white.position[theta],
        white.factor[theta, theta],
    )
    for most in _PROVISIONAL_RANKS:
        pairs = zip(problem.noise_models.values(), _alphas(space, mode.position), strict=True)
        ranks: list[Rank] = [
            "full" if n.stand_in() is n else max(1, 4 * n.usable_rank(alpha, 5 * most // 4) // 5)
            for n, alpha in pairs
        ]
        likelihoods = _likelihoods(problem, ranks, mode.position)
        mode = refine(Posterior(problem, likelihoods, ordered=False), mode, generator, theta=False)
    return mode
