"""Notices for the parts of a posterior that the prior decides, and not the data."""

import math
from collections.abc import Mapping

import numpy as np

from eigencal.core.arrays import inner
from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.priors import CoordinatePrior, Prior, Scale
from eigencal.core.text import with_error
from eigencal.problem.problem import Problem
from eigencal.problem.space import THETA, Space, Unknown
from eigencal.results.checks.confounding import stencil_of
from eigencal.sampling.sample import Sample

LOWER, UPPER = 0, 1
_MOST_DRAWS = 8000
# The distance from an edge to the nearest 2.5% of the draws, over that to their median. It is 0.05
# for a flat density, and 0.12 for a Gaussian that is cut 1.7 standard deviations from its centre.
_AT_A_BOUND, _AT_AN_OPEN_END = 0.12, 0.06
_DRAGGED = 0.15  # Held five standard deviations off, it then moves another by nearly one.


@np.errstate(all="ignore")
def prior_notices(problem: Problem, sample: Sample) -> list[Notice]:
    notices, ascending = [], dict(zip(sample.draws, sample.ascending, strict=True))
    for unknown in problem.space.unknowns:
        if unknown.prior.scale == Scale.TABLE or any(
            m.checks_itself(unknown.name) for m in problem.models
        ):
            continue
        # A hyperparameter that says how much there is of something. Little is no cause to warn.
        if unknown.block == THETA or problem.hyperparameters[unknown.name].role == "amplitude":
            if len(values := ascending[unknown.name]) > _MOST_DRAWS:
                values = np.sort(sample.draws[unknown.name].flat[:: -(-len(values) // _MOST_DRAWS)])
            check = _parameter_notice if unknown.block == THETA else _size_notice
            notices.append(check(problem, unknown, values))
    return [_with_dragged(problem, sample.draws, each) for each in notices if each]


def _with_dragged(problem: Problem, draws: Mapping[str, Array], notice: Notice) -> Notice:
    """A parameter that a bound holds off its value drags along those that can stand in for it.

    Its draws then vary too little to show that, so the model's derivatives must.
    """
    if notice.code != "prior-bound" or not notice.quantities:
        return notice
    thetas, _ = stencil_of(problem, problem.space.values_of(draws))
    names = [each.name for each in problem.space.unknowns[problem.space.blocks[THETA]]]
    parts = []
    for name, each in problem.noise_models.items():
        fitted = problem.simulator(name, len(each.record.series))(thetas)
        parts.append((fitted[1:] - fitted[0]) / np.std(each.record.y.ravel() - fitted[0]))
    slopes = np.hstack(parts)
    if not np.isfinite(slopes).all():
        return notice.about()
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    covariance = np.linalg.inv(inner(slopes, slopes) + 1e-6 * np.eye(len(names)))
    sds, own = covariance.diagonal().copy() ** 0.5, names.index(notice.quantities[0])
    is_dragged = np.abs(covariance[own]) > _DRAGGED * sds * sds[own]
    return notice.about(*(name for name, each in zip(names, is_dragged, strict=True) if each))


def _size_notice(problem: Problem, unknown: Unknown, values: Array) -> Notice | None:
    if (
        not _leans(unknown.prior, values, UPPER)
        or np.median(_prior_levels(problem.space, unknown, values)) < 0.75
    ):
        return None
    return Notice(
        "prior-bound",
        f"{unknown.name} presses against {_bound(problem, unknown, UPPER)}, so the other "
        "intervals may be too narrow. Raise the bound, or look for what the model lacks.",
    )


def _parameter_notice(problem: Problem, unknown: Unknown, values: Array) -> Notice | None:
    name, prior, stated = unknown.name, unknown.prior, problem.priors[unknown.name]
    assert isinstance(stated, Prior)
    nuisance = problem.role(name) == "nuisance"
    # Where an ordered pair meets, the prior was cut short of the user's. That is no bound.
    sides = [side for side in (LOWER, UPPER) if prior.support[side] == stated.support[side]]
    bounds = [side for side in sides if _leans(prior, values, side)]
    if nuisance and not bounds:
        return None
    levels = _prior_levels(problem.space, unknown, values)
    distances = (levels, 1 - levels[::-1])
    unlimited = bounds or [side for side in sides if _reaches(distances[side], _AT_AN_OPEN_END)]
    an_end_is_excluded = len(unlimited) == 1 and distances[1 - unlimited[0]][0] > 0.01
    if _is_uniform(levels) and not an_end_is_excluded:
        advice = "Fix it, or add an experiment that depends on it."
        uninformed = f"The data did not inform {name}: its posterior is much like its prior."
        return None if nuisance else Notice("uninformed", f"{uninformed} {advice}", (name,))
    if len(unlimited) == 2:
        text = f"{name} reaches both ends of its prior, which therefore sets its interval."
        return Notice("prior-bound", text, (name,))
    if not unlimited:
        return None
    (side,) = unlimited
    # The spread near the limit sets its digits. The far tail may be decades longer.
    end, inner = np.quantile(values, (0.05, 0.25) if side == UPPER else (0.95, 0.75))
    limit = with_error(end, min(abs(inner - end), abs(end) or math.inf))
    cause = (
        f"leans on {_bound(problem, unknown, side)}"
        if bounds
        else f"is held from {('below', 'above')[side]} by its prior alone"
    )
    return Notice(
        "prior-bound",
        f"{name} {cause}. The data give only {('an upper', 'a lower')[side]} limit: "
        f"{_with_unit(problem, name, limit)} at 95%, under this prior. Widen the prior if "
        f"{('smaller', 'larger')[side]} values are possible.",
        (name,),
    )


def _bound(problem: Problem, unknown: Unknown, side: int) -> str:
    value = _with_unit(problem, unknown.name, f"{unknown.prior.support[side]:.10g}")
    return f"the {('lower', 'upper')[side]} bound of its prior, {value}"


def _with_unit(problem: Problem, name: str, number: str) -> str:
    return f"{number} {problem.quantity(name).unit}".strip()


def _leans(prior: CoordinatePrior, values: Array, side: int) -> bool:
    bound = (prior.low, prior.high)[1 - side if prior.scale == Scale.PRECISION else side]
    if not math.isfinite(bound):
        return False
    return _reaches(np.abs(prior.coordinate(values[:: -1 if side else 1]) - bound), _AT_A_BOUND)


def _reaches(distances: Array, ratio: float) -> bool:
    """Whether draws at these ascending distances from an edge are still dense at it."""
    count = len(distances)
    nearest, near, tenth, median = distances[[0, count // 40, count // 10, count // 2]].tolist()
    # A wide posterior can end just short of the edge. Then it leaves a gap.
    return near < ratio * median and nearest < max(0.05, 200 / count) * tenth


def _is_uniform(levels: Array) -> bool:
    if levels[-1] - levels[0] < 0.5:  # They ascend, and could not have the spread.
        return False
    shares = np.bincount((20 * levels).astype(int).clip(0, 19), minlength=20) / len(levels)
    return bool(np.abs(shares - 1 / 20).sum() < 0.4 and levels.std() > 0.9 / math.sqrt(12))


def _prior_levels(space: Space, unknown: Unknown, values: Array) -> Array:
    """The prior's probability below each value: uniform, if the data said nothing."""
    index = space.unknowns.index(unknown)
    grid, below = space.priors[index].distribution()
    for pair in space.ordered:
        if index in pair:
            partner = space.priors[pair[1 - pair.index(index)]]
            partner_below = np.interp((grid[1:] + grid[:-1]) / 2, *partner.distribution())
            masses = np.diff(below) * (1 - partner_below if index == pair[0] else partner_below)
            if masses.sum() > 0:
                below = np.r_[0, np.cumsum(masses)] / masses.sum()
    return np.interp(values, grid, below)
