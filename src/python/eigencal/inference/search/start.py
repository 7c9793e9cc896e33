"""Everything that is settled before sampling: the main mode, its rivals, and the ranks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.gp.likelihood import Rank
from eigencal.inference.posterior import Posterior
from eigencal.inference.problem import Problem
from eigencal.inference.search.minima import find_minima
from eigencal.inference.search.modes import Mode, first_guess, prior_guess, refine
from eigencal.inference.search.ranks import Truncation, choose_ranks, usable_at
from eigencal.inference.space import THETA, Space

_COMPARABLE_MASS = 0.01
_PROVISIONAL_RANKS = (6, 16, 32, 50)


@dataclass(frozen=True)
class Rival:
    theta: Array  # The position of θ.
    relative_mass: float  # As a multiple of the main mode's.


@dataclass(frozen=True)
class Start:
    mode: Mode
    rivals: list[Rival]
    truncations: list[Truncation]
    anchor: Array  # The position at whose α a subspace is held, if one is.

    def likelihoods(self, problem: Problem, copies: int = 1) -> list[Any]:
        return _likelihoods(problem, [each.rank for each in self.truncations], self.anchor, copies)


def find_start(problem: Problem, generator: np.random.Generator) -> Start:
    # A rank can hide the signal, so modes are weighed with every direction kept. Where that costs
    # too much, white noise stands in for the discrepancy.
    affordable = [each._has_full_rank() for each in problem.experiments.values()]
    reference = problem if all(affordable) else _with_white_noise(problem, affordable)
    mode, rivals = _weigh_modes(reference, generator)
    if reference is not problem:
        mode = _fit_discrepancies(problem, affordable, mode, generator)
    truncations = choose_ranks(problem, mode)
    anchor, ranks = mode.position, [each.rank for each in truncations]
    if reference is not problem or set(ranks) != {"full"}:
        mode = _refined(problem, ranks, [mode], generator)[0]
    return Start(mode, rivals, truncations, anchor)


def _likelihoods(
    problem: Problem, ranks: Sequence[Rank], anchor: Array, copies: int = 1
) -> list[Any]:
    """New workspaces, one for each experiment."""
    experiments, alphas = problem.experiments.values(), _alphas(problem.space, anchor)
    return [
        experiment._likelihood(rank, alpha, copies)
        for experiment, rank, alpha in zip(experiments, ranks, alphas, strict=True)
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


def _with_white_noise(problem: Problem, affordable: list[bool]) -> Problem:
    white: dict[str, Any] = {"discrepancy": None, "noise": None, "rank": "full", "threshold": None}
    experiments = [
        each if keep else replace(each, **white)
        for each, keep in zip(problem.experiments.values(), affordable, strict=True)
    ]
    return Problem(experiments, problem.priors)


def _fit_discrepancies(
    problem: Problem, affordable: list[bool], white: Mode, generator: np.random.Generator
) -> Mode:
    """Find α at θ's mode. The usable rank depends on α, so the two are raised in turn."""
    space, theta = problem.space, problem.space.blocks[THETA]
    mode = prior_guess(space, generator)
    mode.position[theta], mode.factor[theta, theta] = (
        white.position[theta],
        white.factor[theta, theta],
    )
    for most in _PROVISIONAL_RANKS:
        ranks: list[Rank] = [
            "full" if keep else max(1, 4 * usable_at(each, alpha, 5 * most // 4) // 5)
            for each, alpha, keep in zip(
                problem.experiments.values(), _alphas(space, mode.position), affordable, strict=True
            )
        ]
        likelihoods = _likelihoods(problem, ranks, mode.position)
        mode = refine(Posterior(problem, likelihoods, ordered=False), mode, generator, theta=False)
    return mode
