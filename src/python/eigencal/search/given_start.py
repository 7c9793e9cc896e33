"""Whether the fit that a user's start led to is poor, at far less than the cost of a search.

White residuals clear it, if it has found a signal. A pattern in them condemns it, unless the noise
model expects one: then a discrepancy could hide what a wrong mode fails to fit, and the pattern
must be looked into. Only a poor fit pays for the search.
"""

from collections.abc import Callable

import numpy as np

from eigencal.core.arrays import conditional_sds, point_scatter
from eigencal.core.notices import Notice
from eigencal.problem.problem import Problem
from eigencal.search.least_squares import LeastSquares, Minimum
from eigencal.search.minima import Found
from eigencal.search.patterns import CHANCE, FEWEST_POINTS, chance_of_white, residuals_in_order
from eigencal.search.room import Room
from eigencal.search.structure import linear_parameters

_FALSE_ALARMS = 1e-3  # For a whole fit.
_GAIN_OF_NOISE = 7.0  # Nats that the best of a thousand places gains, and one for each parameter.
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


def kept_or_left(
    problem: Problem, found: Found, search: Callable[[], Found], generator: np.random.Generator
) -> Found:
    """What was `found` from the start, unless that is poor and the `search` does clearly better."""
    end, kept = found.minima[0], [*found.notices, _FROM_START]
    if not (symptom := _symptom(problem, end, generator)):
        return Found(found.minima, kept)
    poor = f"The fit from this start is poor: {symptom}."
    if any(each.is_local for each in problem.models):  # An emulator knows nothing further off.
        text = f"{poor} It may be in a wrong mode, so fit once without a start."
        return Found(found.minima, [*kept, Notice("poor-start", text)])
    minima, notices = search()
    if minima[0].misfit > end.misfit - _DEEPER:
        doubts = [each for each in notices if each.code == "search-unsure" and each not in kept]
        return Found(found.minima, kept + doubts)
    text = (
        f"{poor} The start was in a worse mode and was left, so these results come from a search "
        "of the priors. Check that they are the answer that you meant, and correct the start."
    )
    return Found(minima, [*notices, Notice("poor-start", text)])


def _symptom(problem: Problem, end: Minimum, generator: np.random.Generator) -> str | None:
    fits, is_doubtful, has_pattern, is_coarse = LeastSquares.of(problem), False, False, False
    residuals, gain = residuals_in_order(problem, fits, end.coordinates), 0.0
    for each, left in zip(problem.noise_models.values(), residuals, strict=True):
        weights, _, most = each.search_weights()
        size, chance = np.sqrt(np.mean(left**2)), chance_of_white(left) * len(residuals)
        is_plain = each.is_gaussian and not each.is_correlated
        if is_plain and size > _BEYOND_STATED * most and len(left) > 2:
            return f"its residuals are {size / most:.2g} times the stated noise"
        series = each.record.series
        varied = (series - series.mean(axis=1, keepdims=True)) * weights.reshape(series.shape)
        share = size**2 / np.mean(varied**2)
        gain -= len(left) / 2 * np.log(share)
        if chance < _FALSE_ALARMS:
            if is_plain:
                return "its residuals have a pattern"
            if share > _MOST_UNEXPLAINED:
                return f"it leaves {min(share, 1):.0%} of the data's variance to the noise model"
            has_pattern = True
            is_coarse |= bool(size > _BEYOND_SCATTER * point_scatter(left))
        is_doubtful |= chance < CHANCE or len(left) < FEWEST_POINTS
    if any(each.is_local for each in problem.models):
        return None
    # A signal that was missed can look white, as a fast wave does at uneven times.
    if gain < _GAIN_OF_NOISE + fits.size:
        return "it is hardly better than a constant"
    return _probed(problem, fits, end, has_pattern, is_coarse, generator) if is_doubtful else None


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
