"""Draws of the discrepancy δ, from its prior or given residuals.

A conditioned draw is a prior draw at the data and the new points together, plus the conditional
mean of what separates the residuals from that draw and its own simulated noise.
"""

from collections.abc import Iterator

import numpy as np

from eigencal.core.checks import Array, as_inputs
from eigencal.core.errors import InputError
from eigencal.core.memory import require_memory
from eigencal.gp.factor import factorise
from eigencal.gp.kernels import Kernel
from eigencal.native import cpp

_BATCH = 2**20  # Values drawn at once, which bounds the workspace however many rows there are.


def draw_discrepancy(
    kernel: Kernel, new_t: Array, generator: np.random.Generator, count: int
) -> Array:
    """Prior draws, (count, m), at new_t, (m,) or (m, d). Hyperparameters must be numbers."""
    new_t = as_inputs(new_t)
    draws = _room_for(count, len(new_t))
    if kernel.is_state_space(new_t):
        order = np.argsort(new_t, kind="stable")
        for rows in _batches(count, len(new_t)):
            draws[rows, order] = _draw_chain(kernel, new_t[order], generator, len(draws[rows]))
    else:
        factor, _ = factorise(kernel, new_t)
        np.matmul(generator.standard_normal((count, len(factor))), factor, out=draws)
    return draws


def draw_conditioned(
    kernel: Kernel,
    t: Array,
    residuals: Array,
    noise: float,
    errors: Array | None,
    new_t: Array,
    generator: np.random.Generator,
) -> Array:
    """One draw of δ(new_t) given each row of `residuals`, (rows, n), as (rows, m).

    The residuals are δ(t) plus white noise, whose standard deviation is `noise` and the known
    `errors`, (n,) or (rows, n), in quadrature. Both may be zero.
    """
    t, new_t = as_inputs(t), as_inputs(new_t)
    if new_t.shape[1:] != t.shape[1:]:
        raise InputError(f"t: expected points like the data's {t.shape}, got {new_t.shape}.")
    draws = _room_for(len(residuals), len(new_t))
    points = np.concatenate([t, new_t])
    process = (_Chain if kernel.is_state_space(t) else _Factored)(kernel, points, len(t))
    for rows, known in _rows_by_errors(np.zeros(len(t)) if errors is None else errors, len(draws)):
        draws[rows] = process.draw(residuals[rows], np.hypot(noise, known), generator)
    return draws


class _Chain:
    """A state-space kernel at the n points of the data and the new ones after them."""

    def __init__(self, kernel: Kernel, points: Array, n: int) -> None:
        order = np.argsort(points, kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        self.kernel, self.points = kernel, points[order]
        self.observed, self.new = places[:n], places[n:]

    def draw(self, residuals: Array, scatter: Array, generator: np.random.Generator) -> Array:
        kernel, points = self.kernel, self.points
        white = np.full(len(points), np.inf)
        white[self.observed] = scatter**2
        draws = np.empty((len(residuals), len(self.new)))
        for rows in _batches(len(residuals), len(points)):
            prior = _draw_chain(kernel, points, generator, len(draws[rows]))
            noise = scatter * generator.standard_normal(residuals[rows].shape)
            misses = np.zeros(prior.shape)
            misses[:, self.observed] = residuals[rows] - prior[:, self.observed] - noise
            prior += cpp.smooth_chain(kernel.families(), kernel.values(), points, white, misses)
            draws[rows] = prior[:, self.new]
        return draws


class _Factored:
    """Any kernel at the same points, as δ = w F with standard normal weights w."""

    def __init__(self, kernel: Kernel, points: Array, n: int) -> None:
        factor, self.rounding = factorise(kernel, points)
        self.observed, self.new = factor[:, :n], factor[:, n:]

    def draw(self, residuals: Array, scatter: Array, generator: np.random.Generator) -> Array:
        weights = generator.standard_normal((len(residuals), len(self.observed)))
        if not weights.size:
            return weights @ self.new
        noise = scatter * generator.standard_normal(residuals.shape)
        # No point pins the weights more tightly than the factor is exact.
        spread = np.maximum(scatter, np.sqrt(self.rounding))
        misses = (residuals - weights @ self.observed - noise) / spread
        return (weights + _ridge(self.observed / spread, misses)) @ self.new


def _ridge(design: Array, targets: Array) -> Array:
    """For each row of `targets`, the w that minimises |w design − target|² + |w|²."""
    from scipy import linalg

    rank, n = design.shape
    # The normal equations are several times faster at full rank, but square the condition number.
    if 2 * rank > n and np.einsum("ij,ij", design, design) < 1e10:
        gram = design.T @ design
        gram.flat[:: n + 1] += 1.0
        root = linalg.cho_factor(gram.T, overwrite_a=True, check_finite=False)
        return (design @ linalg.cho_solve(root, targets.T, check_finite=False)).T
    stacked = np.hstack([design, np.eye(rank)]).T
    padded = np.hstack([targets, np.zeros((len(targets), rank))])
    projected, triangle = linalg.qr_multiply(stacked, padded, overwrite_a=True)
    return linalg.solve_triangular(triangle, projected.T, check_finite=False).T


def _draw_chain(kernel: Kernel, t: Array, generator: np.random.Generator, count: int) -> Array:
    families = kernel.families()
    normals = generator.standard_normal((count, len(t), cpp.state_size(families)))
    return cpp.draw_chain(families, kernel.values(), t, normals)


def _rows_by_errors(errors: Array, count: int) -> Iterator[tuple[list[int], Array]]:
    """Rows with the same errors share the costly part of the work."""
    if errors.ndim == 1:
        yield list(range(count)), errors
        return
    groups: dict[bytes, list[int]] = {}
    for row in range(count):
        groups.setdefault(errors[row].tobytes(), []).append(row)
    yield from ((rows, errors[rows[0]]) for rows in groups.values())


def _batches(count: int, points: int) -> Iterator[slice]:
    step = max(1, _BATCH // points)
    return (slice(start, start + step) for start in range(0, count, step))


def _room_for(count: int, points: int) -> Array:
    require_memory(16 * count * points, f"{count:,} draws at {points:,} points", "Ask for fewer.")
    return np.empty((count, points))
