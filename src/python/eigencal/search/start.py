"""Everything that is settled before sampling: the main mode, its rivals, and the ranks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from eigencal.core.arrays import conditional_sds
from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.stored import stored
from eigencal.gp.likelihood import Rank
from eigencal.gp.rank import Truncation
from eigencal.problem.posterior import Posterior
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA, Space
from eigencal.problem.threads import Threads
from eigencal.search.given_start import kept_or_left
from eigencal.search.least_squares import LeastSquares, Minimum
from eigencal.search.minima import MANY_PARAMETERS, find_minima
from eigencal.search.modes import Mode, first_guess, prior_guess, refine

_COMPARABLE_MASS = 0.01
_LEAST_MASS = 1e-3  # Of a mode that is offered to the chains. Laplace's estimate of it is rough.
_PROVISIONAL_RANKS = (6, 16, 32, 50)
_MOST_INFORMATION_LOST = 0.01
_ROUNDING = 2 * np.finfo(float).eps
_PLAUSIBLE = 6.0  # Standard deviations of α over which a rank must stay usable.


@stored("rival", "theta relative_mass")
@dataclass(frozen=True)
class Rival:
    theta: Array  # The position of θ.
    relative_mass: float  # As a multiple of the main mode's.


@stored("start", "mode rivals truncations anchor others masses notices")
@dataclass(frozen=True)
class Start:
    mode: Mode
    rivals: Sequence[Rival]
    truncations: Sequence[Truncation]
    anchor: Array  # The position at whose α a subspace is held, if one is.
    others: Sequence[Mode] = ()  # Every further mode that chains should be offered.
    masses: Sequence[float] = ()  # Theirs, as multiples of the main mode's.
    notices: Sequence[Notice] = ()

    def weighed_modes(self) -> list[tuple[Mode, float]]:
        total = 1.0 + sum(self.masses)
        return list(
            zip([self.mode, *self.others], np.array([1.0, *self.masses]) / total, strict=True)
        )

    def likelihoods(self, problem: Problem) -> list[Any]:
        ranks = [each.rank for each in self.truncations]
        return _likelihoods(problem, ranks, _alphas(problem.space, self.anchor))

    def posteriors(self, problem: Problem, count: int, unbounded: bool = True) -> list[Posterior]:
        """For chains, each with its own workspaces."""
        space, ranks = problem.space, [each.rank for each in self.truncations]
        near = space.values(space.coordinates(self.mode.position))
        alphas = _alphas(space, self.anchor)
        workspaces = (_likelihoods(problem, ranks, alphas, count) for _ in range(count))
        return [Posterior(problem, each, unbounded=unbounded, near=near) for each in workspaces]


def find_start(problem: Problem, generator: np.random.Generator, rough: bool = False) -> Start:
    return with_ranks(problem, find_modes(problem, generator, None, rough), generator, rough)


def find_modes(
    problem: Problem,
    generator: np.random.Generator,
    threads: Threads | None = None,
    rough: bool = False,
) -> Start:
    """With no ranks yet. A `rough` one takes θ from least squares, if there is only one minimum."""
    # A rank can hide the signal, so modes are weighed with every direction kept. Where that costs
    # too much, white noise stands in for the discrepancy.
    stand_ins = (each.stand_in() for each in problem.noise_models.values())
    reference = problem if _is_affordable(problem) else problem.with_noise_models(stand_ins)
    search = partial(find_minima, reference, generator, threads)
    minima, notices = found = search()
    if problem.start:
        minima, notices = kept_or_left(
            problem, found, partial(search, heeds_start=False), generator
        )
    notices = [*notices, *_coarse_priors(problem.space, minima[0])]
    (mode, *others), masses, rivals = _weigh_modes(reference, minima, generator, rough)
    if reference is not problem:
        mode, *others = (_fit_discrepancies(problem, each, generator) for each in (mode, *others))
    return Start(mode, rivals, (), mode.position, others, masses, notices)


def with_ranks(
    problem: Problem, found: Start, generator: np.random.Generator, rough: bool = False
) -> Start:
    """Settles how many eigenpairs each likelihood keeps, and moves the modes to suit that."""
    truncations, modes = _choose_ranks(problem, found.mode), [found.mode, *found.others]
    ranks = [each.rank for each in truncations]
    if set(ranks) != {"full"} or not _is_affordable(problem):
        modes = _refined(problem, ranks, modes, generator, rough)
    return replace(found, mode=modes[0], others=modes[1:], truncations=truncations)


def _coarse_priors(space: Space, best: Minimum) -> list[Notice]:
    """A chain's position counts from a prior's bound, so it rounds as the distance to that does."""
    theta = space.blocks[THETA]
    origin = np.where(np.isfinite(space.low), space.low, space.high)[theta]
    room = np.abs(best.coordinates - origin)
    is_coarse = np.isfinite(room) & (_ROUNDING * room > conditional_sds(best.curvature))
    return [
        Notice(
            "coarse-prior",
            f"A bound of {space.unknowns[index].name} is so far from its value that rounding keeps "
            "a chain from exploring it, which can put every interval out. Narrow its prior.",
        )
        for index in np.flatnonzero(is_coarse)
    ]


def _is_affordable(problem: Problem) -> bool:
    return all(each.stand_in() is each for each in problem.noise_models.values())


def _likelihoods(
    problem: Problem, ranks: Sequence[Rank], alphas: Sequence[Array], copies: int = 1
) -> list[Any]:
    """New workspaces, one for each experiment."""
    noise_models = problem.noise_models.values()
    return [
        noise_model.whole_likelihood(rank, alpha, copies)
        for noise_model, rank, alpha in zip(noise_models, ranks, alphas, strict=True)
    ]


def _alphas(space: Space, position: Array) -> list[Array]:
    values = space.values(space.coordinates(position))
    return [values[part] for part in space.value_blocks[1:]]


def _refined(
    problem: Problem,
    ranks: Sequence[Rank],
    guesses: list[Mode],
    generator: np.random.Generator,
    rough: bool = False,
) -> list[Mode]:
    likelihoods = _likelihoods(problem, ranks, _alphas(problem.space, guesses[0].position))
    posterior = Posterior(problem, likelihoods, ordered=False)
    # Newton's differences grow as the square of θ's size, so a large θ keeps Gauss-Newton's peak.
    rough = rough and len(guesses) == 1
    theta = problem.space.blocks[THETA].stop <= 2 * MANY_PARAMETERS and not rough
    modes = [refine(posterior, guess, generator, theta=theta, is_rough=rough) for guess in guesses]
    if not math.isfinite(max(mode.log_density for mode in modes)):
        raise InputError(
            "The covariance is singular, or the likelihood zero, wherever the search looked. "
            'Allow some noise, or use rank="auto".'
        )
    return modes


def _weigh_modes(
    problem: Problem, minima: list[Minimum], generator: np.random.Generator, rough: bool
) -> tuple[list[Mode], list[float], list[Rival]]:
    """The modes, heaviest first, the masses of all but that one, and those that are its rivals."""
    space, theta = problem.space, problem.space.blocks[THETA]
    guesses = [first_guess(space, each) for each in minima]
    refined = _refined(problem, ["full"] * len(problem.experiments), guesses, generator, rough)
    main, *others = sorted(refined, key=lambda mode: -mode.log_mass(space))
    distinct, masses, rivals = [main], [], []

    def distance(mode: Mode, origin: Mode) -> float:
        offset = (mode.position - origin.position)[theta]
        return float(np.linalg.norm(np.linalg.solve(origin.factor[theta, theta], offset)))

    for mode in others:
        mass = math.exp(mode.log_mass(space) - main.log_mass(space))
        # A narrow mode can stand within a wide one.
        apart = min(max(distance(mode, each), distance(each, mode)) for each in distinct)
        if mass > _LEAST_MASS and apart > 3.0:
            if mass > _COMPARABLE_MASS and min(distance(mode, each) for each in distinct) > 3.0:
                rivals.append(Rival(mode.position[theta], mass))
            distinct.append(mode)
            masses.append(mass)
    return distinct, masses, rivals


def _choose_ranks(problem: Problem, mode: Mode) -> list[Truncation]:
    space, noise_models = problem.space, problem.noise_models.values()
    if not (truncated := sum(each.may_truncate for each in noise_models)):
        return [Truncation()] * len(noise_models)
    least_squares, jacobian = LeastSquares.of(problem), np.zeros((1, problem.offsets[-1]))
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
    mode = prior_guess(space)
    mode.position[theta], mode.factor[theta, theta] = (
        white.position[theta],
        white.factor[theta, theta],
    )
    for most in _PROVISIONAL_RANKS:
        alphas = _alphas(space, mode.position)
        pairs = zip(problem.noise_models.values(), alphas, strict=True)
        ranks: list[Rank] = [
            "full" if n.stand_in() is n else max(1, 4 * n.usable_rank(alpha, 5 * most // 4) // 5)
            for n, alpha in pairs
        ]
        likelihoods = _likelihoods(problem, ranks, alphas)
        mode = refine(Posterior(problem, likelihoods, ordered=False), mode, generator, theta=False)
    return mode
