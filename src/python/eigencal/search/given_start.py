"""Whether the fit that a user's start led to is poor, at far less than the cost of a search.

White residuals clear it. A pattern in them condemns it, unless the noise model expects one: then a
discrepancy could hide what a wrong mode fails to fit, and the pattern must be looked into.
"""

import numpy as np

from eigencal.core.arrays import conditional_sds, point_scatter
from eigencal.core.notices import Notice
from eigencal.problem.problem import Problem
from eigencal.search.least_squares import LeastSquares, Minimum
from eigencal.search.patterns import CHANCE, FEWEST_POINTS, chance_of_white, residuals_in_order
from eigencal.search.room import Room
from eigencal.search.structure import linear_parameters

_FALSE_ALARMS = 1e-3  # For a whole fit.
_BEYOND_STATED = 2.0  # Times the most noise that an experiment allows.
# These sorted right starts from wrong ones on simulated peaks, fringes and decays.
_MOST_UNEXPLAINED = 0.3  # Of the data's variance.
_BEYOND_SCATTER = 10.0  # Times the scatter between neighbouring points.
# In radians of `Room`: a parameter's sd with the others held, and free, and its prior's width.
_UNPLACED, _ILL_PLACED, _ROOMY = 0.3, 0.15, 3.0
_DEEPER, _TRIED = 5.0, 2  # In nats, and the best points of each sweep that are descended from.

_FROM_START = Notice(
    "from-start", "The fit began at the start that was given, and other modes were not sought."
)


def start_notices(problem: Problem, end: Minimum, generator: np.random.Generator) -> list[Notice]:
    if not (symptom := _symptom(problem, end, generator)):
        return [_FROM_START]
    text = (
        f"The fit from this start is poor: {symptom}. It may be in a wrong mode, so fit once "
        "without a start."
    )
    return [_FROM_START, Notice("poor-start", text)]


def _symptom(problem: Problem, end: Minimum, generator: np.random.Generator) -> str | None:
    fits, is_doubtful, has_pattern, is_coarse = LeastSquares.of(problem), False, False, False
    residuals = residuals_in_order(problem, fits, end.coordinates)
    for each, left in zip(problem.noise_models.values(), residuals, strict=True):
        weights, _, most = each.search_weights()
        size, chance = np.sqrt(np.mean(left**2)), chance_of_white(left) * len(residuals)
        is_plain = each.is_gaussian and not each.is_correlated
        if is_plain and size > _BEYOND_STATED * most and len(left) > 2:
            return f"its residuals are {size / most:.2g} times the stated noise"
        if chance < _FALSE_ALARMS:
            if is_plain:
                return "its residuals have a pattern"
            series = each.record.series
            varied = (series - series.mean(axis=1, keepdims=True)) * weights.reshape(series.shape)
            if (share := size**2 / np.mean(varied**2)) > _MOST_UNEXPLAINED:
                return f"it leaves {min(share, 1):.0%} of the data's variance to the noise model"
            has_pattern = True
            is_coarse |= bool(size > _BEYOND_SCATTER * point_scatter(left))
        is_doubtful |= chance < CHANCE or len(left) < FEWEST_POINTS
    if not is_doubtful or any(each.is_local for each in problem.models):
        return None
    return _probed(problem, fits, end, has_pattern, is_coarse, generator)


def _probed(
    problem: Problem,
    fits: LeastSquares,
    end: Minimum,
    has_pattern: bool,
    is_coarse: bool,
    generator: np.random.Generator,
) -> str | None:
    """In a wrong mode some part of the model fits only leftovers, and so is ill placed."""
    space, room, point = problem.space, Room(problem, fits), end.coordinates
    unknowns = space.unknowns[: fits.size]
    start = fits.point_at(problem.start, point)
    room.linear = linear_parameters(fits, *space.prior_draws(2, generator)[:, : fits.size])
    # A misplaced part has shrunk on the way, and a sweep needs it at its full size.
    room.measure(start)
    if is_coarse and (np.abs(point - start) * room.rates > 1).any():
        return "it ends far from the start, and its residuals far exceed the points' own scatter"
    scale = conditional_sds(end.curvature)
    is_roomy = room.turns > _ROOMY
    if has_pattern and (alone := scale * room.rates * is_roomy).max() > _UNPLACED:
        name = unknowns[alone.argmax()].name
        return f"its residuals have a pattern, while the data hardly fix {name}"
    unit = end.curvature * np.outer(scale, scale) + 1e-12 * np.eye(fits.size)
    angles = np.sqrt(np.linalg.inv(unit).diagonal()) * scale * room.rates
    tried = []
    for index in np.flatnonzero((angles > _ILL_PLACED) & is_roomy).tolist():
        points, misfits = room.sweep(start, index, room.steps[index], generator)
        tried.append(points[np.argsort(misfits)[:_TRIED]])
    others = fits.descend_abreast(np.vstack(tried), end.misfit - _DEEPER) if tried else []
    if (
        best := min(others, key=lambda each: each.misfit, default=end)
    ).misfit < end.misfit - _DEEPER:
        moved = unknowns[index := int((np.abs(best.coordinates - point) * room.rates).argmax())]
        value = float(moved.prior.value(best.coordinates[index]))
        return f"there is a better one with {moved.name} near {value:.4g}"
    return None
