"""Learns an approximation of each part of a problem, and makes the scan that jumps by them."""

import math
from typing import NamedTuple

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.chain import BATCH, Integers
from eigencal.problem.space import THETA
from eigencal.sampling.chains import Chains
from eigencal.sampling.importance.learner import HEAVY, Learner
from eigencal.sampling.moves.batch import Batches
from eigencal.sampling.moves.mixture import as_modes
from eigencal.sampling.moves.table import INDEX, Scan, Update, make_scan
from eigencal.sampling.state import Stage
from eigencal.sampling.tuning.adaptation import peaks_of
from eigencal.search.modes import Mode
from eigencal.search.start import Start

_HEAVY_MODE = 0.01  # Of the search's estimate of the mass.
# Draws take as many tries as make so many of them independent. With fewer, chains too often had to
# go on. Whoever asks for more than the default's draws wants precision, so each of those counts.
_WANTED_ESS, _USUAL_DRAWS = 1600, 4000
_MOSTLY_ACCEPTED, _NEARLY_ALL = 2.0, 0.9  # In tries for an independent draw, and of the draws.
_LEAST_ON_A_RIDGE = 0.1  # Efficiency. At 0.03, three exponentials got intervals 15% too narrow.
_NEARLY_ONE = 1.5  # Tries. A second would double the model's calls, for a third more ESS.


class Learnt(NamedTuple):
    scan: Scan
    suffices: bool  # Without other moves.


def learn(
    chains: Chains,
    start: Start,
    ridges: list[tuple[Mode, float]] | None,
    draws: int,
    most_points: int,
    generator: np.random.Generator,
    failed: Stage | None,
) -> Learnt | None:
    """For so many draws, and afresh or from a stage that `failed`. Puts the chains at their starts.

    The first draws lie about the modes, and about the points on `ridges`, if those were sought.
    Neither the learning nor those draws score much more than `most_points`.
    It gives None if no draw had any weight.
    """
    problem, space, modes = chains.problem, chains.problem.space, start.weighed_modes()
    modes += ridges or []
    peak = start.mode.position
    if space.ordered:  # The search lets a pair cross.
        peak = space.positions(space.in_order(space.coordinates(peak)))
    for posterior in chains.posteriors:
        log_density = posterior.move_to(peak)
    masses = np.array([mass for _, mass in modes])
    heavy = [(mode, mass) for mode, mass in modes if mass > _HEAVY_MODE]
    heavy = heavy if len(heavy) > 1 else []
    learners, suffices = [], True
    ess = min(_WANTED_ESS + max(draws - _USUAL_DRAWS, 0), draws)
    # The trace holds α still, and a discrepancy can bend the posterior where α is otherwise.
    is_straight = ridges == [] and all(k.stop - k.start <= 1 for k in space.blocks[1:])
    for index, part in enumerate(problem.parts):
        learner = Learner(chains.posteriors[0], part, chains.log_densities, generator)
        if failed:
            spent = failed.positions[..., 0].size * int(failed.scan.tries[0, INDEX["batch"]])
            learner.resume(failed.scan.approximations[index], failed.positions, spent)
        else:
            learner.begin([mode for mode, _ in modes], masses if ridges else None)
        suffices &= learner.learn(ess, most_points, is_straight)
        if not learner.efficiency:
            return None
        if ridges:  # One that has lost a part is too thin: mended, its intervals were too narrow.
            suffices &= learner.efficiency > _LEAST_ON_A_RIDGE
            suffices &= all(learner.covers(mode) for mode, _ in heavy)
        for mode, mass in [] if ridges else heavy:
            if suffices and not learner.covers(mode, mass):
                learner.revisit(mode)
                suffices = learner.learn(ess, most_points, is_straight)
        learners.append(learner)

    owners = np.zeros(space.size, np.int64)
    for index, part in enumerate(problem.parts):
        owners[part] = index
    starts = _joined(owners, [each.starts(len(chains.posteriors)) for each in learners])
    for posterior, point in zip(chains.posteriors, starts, strict=True):
        posterior.move_to(point)
        posterior.chain.events[:] = 0  # The first rounds reach far beyond the posterior.
    independent = max(each.tries_per_draw for each in learners)
    # Where each point is dear, the search and the learning were too. More tries repay them better.
    if independent > _MOSTLY_ACCEPTED and not all(
        map(problem.takes_many_sets, problem.experiments)
    ):
        ess = max(ess, round(_NEARLY_ALL * draws))
    wanted = min(ess * independent, most_points) / draws
    tries = BATCH if not suffices else 1 if wanted < _NEARLY_ONE else math.ceil(wanted)
    tries += -tries % BATCH if len(learners) > 1 else 0
    # Each part's evidence has the density of the other parts at the mode as a factor.
    log_evidence = learners[0].log_evidence + sum(
        k.log_evidence - log_density for k in learners[1:]
    )
    log_heavy = np.array([log_evidence + math.log(HEAVY * max(tries, 3))])
    state = Batches(owners, _joined(owners, [each.centre() for each in learners]), log_heavy)
    theta_size = space.blocks[THETA].stop
    scan = make_scan(
        [Update(len(space.blocks), {"batch": 1.0}, tries)],
        as_modes(peaks_of(problem, start), theta_size) if start.others else None,
        batch=state,
    )
    return Learnt(
        scan._replace(approximations=tuple(each.approximation for each in learners)), suffices
    )


def _joined(owners: Integers, points: list[Array]) -> Array:
    """Each position from the points of its own part."""
    return np.sum([(owners == index) * each for index, each in enumerate(points)], axis=0)
