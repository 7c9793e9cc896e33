"""Everything that is settled before sampling: the main mode, its rivals, and the ranks."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigencal._checks import Array
from eigencal._errors import InputError
from eigencal.inference._experiment import Rank
from eigencal.inference._posterior import Posterior
from eigencal.inference._problem import Problem
from eigencal.inference._search.minima import find_minima
from eigencal.inference._search.modes import Mode, first_guess, refine
from eigencal.inference._space import THETA

_COMPARABLE_MASS = 0.01


@dataclass(frozen=True)
class Rival:
    position: Array
    relative_mass: float  # As a multiple of the main mode's.


@dataclass(frozen=True)
class Start:
    mode: Mode
    rivals: list[Rival]
    ranks: list[Rank]


def find_start(problem: Problem, generator: np.random.Generator) -> Start:
    space = problem.space
    guesses = [first_guess(space, each, generator) for each in find_minima(problem, generator)]
    ranks = [experiment.rank for experiment in problem.experiments.values()]
    posterior = Posterior(problem, likelihoods(problem, ranks, guesses[0]), ordered=False)
    modes = [refine(posterior, guess, generator) for guess in guesses]
    modes.sort(key=lambda mode: -mode.log_mass(space))
    if not math.isfinite(modes[0].log_density):
        raise InputError("The likelihood is zero wherever the search looked. Widen the priors.")

    theta, distinct = space.blocks[THETA], modes[:1]
    for mode in modes[1:]:
        offsets = [
            np.linalg.solve(other.factor[theta, theta], (mode.position - other.position)[theta])
            for other in distinct
        ]
        if min(map(np.linalg.norm, offsets)) > 3.0:
            distinct.append(mode)
    masses = np.exp([mode.log_mass(space) - modes[0].log_mass(space) for mode in distinct])
    rivals = [
        Rival(mode.position, float(mass))
        for mode, mass in zip(distinct[1:], masses[1:], strict=True)
        if mass > _COMPARABLE_MASS
    ]
    return Start(modes[0], rivals, ranks)


def likelihoods(problem: Problem, ranks: list[Rank], anchor: Mode) -> list[Any]:
    """New workspaces, one for each experiment, whose solvers start from the anchor's α."""
    values = problem.space.values(problem.space.coordinates(anchor.position))
    alphas = [values[part] for part in problem.space.value_blocks[1:]]
    return [
        experiment._likelihood(rank, alpha)
        for experiment, rank, alpha in zip(problem.experiments.values(), ranks, alphas, strict=True)
    ]
