"""Counts the work of a scan, and bounds that of a fit. The unit is one point scored."""

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import verdict
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA
from eigencal.sampling.moves import ridge
from eigencal.sampling.moves.table import INDEX, Scan
from eigencal.sampling.sample import ENOUGH_ESS
from eigencal.sampling.settings import Adaptive, may_give_up
from eigencal.sampling.state import Stage

# For the draws that are kept, and for each of the fewest that were asked for. The hardest of NIST's
# problems took half of this.
_MOST_WORK = 500
_MOST_TO_LEARN, _MOST_IF_FUTILE = 100_000, 8_000
_USUAL_TRIES = 10  # For each draw of a hard posterior.
_EVIDENCE = 1 / 8  # Of the allowed draws. Before that, retuning often raises the pace tenfold.
_FEWEST_ALLOWED, _FEWEST_JUDGED = 25, 4  # Times `min_draws`.


def costs(problem: Problem, scan: Scan) -> Array:
    """Of one step of each move in each update, (updates, moves)."""
    space, found = problem.space, scan.tries.astype(float)
    found[(scan.blocks > THETA) & (scan.blocks < len(space.blocks))] /= len(problem.experiments)
    found[:, INDEX["ridge"] : INDEX["ridge"] + 1] = ridge.cost(space)  # Old scans have none.
    return found


def is_futile(problem: Problem, settings: Adaptive) -> bool:
    """Whether the fit has failed before it begins, as that of a record with no signal has."""
    return may_give_up(settings) and verdict(problem.notices) == "failed"


def allowed_to_learn(problem: Problem, settings: Adaptive) -> int:
    return _MOST_IF_FUTILE if is_futile(problem, settings) else _MOST_TO_LEARN


def affordable_attempts(scan: Scan) -> int:
    """At jumps like these. With the learning between them, each costs some three shortest runs."""
    return _MOST_WORK // (3 * max(int(scan.tries.max()), _USUAL_TRIES))


def allowed_draws(problem: Problem, settings: Adaptive, scan: Scan) -> int:
    """In each chain."""
    if not may_give_up(settings):
        return settings.max_draws
    if is_futile(problem, settings):
        return settings.min_draws
    affordable = _MOST_WORK * settings.min_draws / np.sum(scan.shares * costs(problem, scan))
    return int(min(max(affordable, _FEWEST_ALLOWED * settings.min_draws), settings.max_draws))


def is_hopeless(problem: Problem, settings: Adaptive, finished: Stage, least_ess: float) -> bool:
    """Whether the allowed draws are spent, or at this pace would still be too few."""
    draws, allowed = finished.positions.shape[1], allowed_draws(problem, settings, finished.scan)
    is_judged = draws >= max(_EVIDENCE * allowed, _FEWEST_JUDGED * settings.min_draws)
    is_too_slow = not least_ess * allowed / draws > ENOUGH_ESS
    return may_give_up(settings) and (draws >= allowed or (is_judged and is_too_slow))
