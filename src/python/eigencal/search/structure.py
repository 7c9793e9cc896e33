"""What probing a model reveals: parameters that enter linearly, and parts that can be exchanged."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.problem.space import Space
from eigencal.search.least_squares import LeastSquares

_ROUNDING = 1e-9  # Of a change in the predictions.
_SIMILAR = 0.3  # The share of two priors' joint range that both cover.
_MOST_SUBSETS = 64
_MOST_VALUES = 2**20  # Of the residuals that are held at once.


def _same(first: Array, second: Array) -> bool:
    return bool(np.abs(first - second).max() < _ROUNDING * np.abs(first).max())


def linear_parameters(fits: LeastSquares, point: Array, other: Array) -> list[int]:
    """A set in which the predictions are jointly linear, between two points of the prior."""
    moves = np.diag(other - point)

    def are_straight(moves: Array) -> Any:
        found = fits.residuals(np.vstack([point, point + moves, point + 0.5 * moves]))
        whole, half = (found[1:] - found[0]).reshape(2, len(moves), -1)
        sizes, bends = np.abs(whole).max(axis=1), np.abs(whole - 2 * half).max(axis=1)
        return (bends < _ROUNDING * sizes) & (sizes >= _ROUNDING * np.abs(found[0]).max())

    found = np.flatnonzero(are_straight(moves)).tolist()
    # Of two factors of a product, each is linear alone, and only the first is kept.
    while len(found) > 1 and not (jointly := are_straight(moves[found].cumsum(axis=0)[1:])).all():
        del found[1 + jointly.argmin()]
    return found


def solve_linear(fits: LeastSquares, points: Array, linear: list[int]) -> Array:
    """The points with their linear parameters at their best, within their bounds."""
    if not (count := len(linear)):
        return np.clip(points, fits.low, fits.high)
    steps = (np.where(points - fits.low > fits.high - points, -0.1, 0.1) * fits.spread)[:, linear]
    solved, probes = points.copy(), points[:, None].repeat(count + 1, axis=1)
    probes[:, np.arange(1, count + 1), linear] += steps
    group = max(1, _MOST_VALUES // ((count + 1) * fits.observations))
    for part in (slice(first, first + group) for first in range(0, len(points), group)):
        found = fits.residuals(probes[part].reshape(-1, fits.size))
        found = found.reshape(-1, count + 1, fits.observations)
        found[:, 1:] -= found[:, :1]
        products = np.einsum("pik,pjk->pij", found[:, 1:], found)
        products[~np.isfinite(products).all(axis=(1, 2))] = 0.0
        pulls, curvatures = products[..., :1], products[..., 1:]
        curvatures = curvatures + np.eye(count) * (1e-12 * curvatures + 1e-300)
        solved[part, linear] -= steps[part] * np.linalg.solve(curvatures, pulls)[..., 0]
    return np.clip(np.where(np.isfinite(solved), solved, points), fits.low, fits.high)


def rearranged(space: Space, point: Array, places: Array, sources: Array) -> Array:
    """The point with the values at `sources` put at `places`."""
    result = point.copy()
    for place, source in zip(map(int, places.flat), map(int, sources.flat), strict=True):
        result[place] = space.priors[place].coordinate(space.priors[source].value(point[source]))
    return result


def exchangeable_parts(space: Space, fits: LeastSquares, point: Array) -> list[Array]:
    """Families of like parts, such as peaks: the indices of each, (parts, parameters of a part)."""
    roles, families = _like_roles(space, fits), list[Array]()
    if not roles:
        return []
    here = fits.residuals(point[None])[0]
    for count in sorted({len(role) for role in roles}):
        left = [role for role in roles if len(role) == count]
        for subset in itertools.islice(_subsets(left), _MOST_SUBSETS):
            if all(role in left for role in subset):
                family = np.transpose(subset)
                turned = rearranged(space, point, family, np.roll(family, 1, axis=0))
                if _same(here, fits.residuals(np.clip(turned, fits.low, fits.high)[None])[0]):
                    families.append(family)
                    left = [role for role in left if role not in subset]
    return families


def _subsets(roles: list[list[int]]) -> Iterator[tuple[list[int], ...]]:
    for size in range(1, len(roles) + 1):
        yield from itertools.combinations(roles, size)


def _like_roles(space: Space, fits: LeastSquares) -> list[list[int]]:
    """Where like parts coincide, their matching parameters have the same effect."""
    priors = space.priors[: fits.size]
    low, high = np.transpose([prior.plausible_range() for prior in priors])
    shared = np.minimum.outer(high, high) - np.maximum.outer(low, low)
    joint = np.maximum.outer(high, high) - np.minimum.outer(low, low)
    leaders = (shared >= _SIMILAR * joint).argmax(axis=1)
    if len(set(leaders)) == fits.size:
        return []
    points = np.empty((fits.size + 1, fits.size))
    for index, prior in enumerate(priors):
        start, end = low[leaders == leaders[index]].max(), high[leaders == leaders[index]].min()
        points[:, index] = prior.coordinate(np.array(start + 0.137 * (end - start)))
        points[index + 1, index] = prior.coordinate(np.array(start + 0.291 * (end - start)))
    residuals = fits.residuals(np.clip(points, fits.low, fits.high))
    effects, roles = residuals[1:] - residuals[0], dict[int, list[int]]()
    for index, effect in enumerate(effects):
        first = next((other for other in roles if _same(effect, effects[other])), index)
        roles.setdefault(first, []).append(index)
    return [role for role in roles.values() if len(role) > 1]
