"""The points at which a simulator and its discrepancy are evaluated."""

from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_array


def as_inputs(t: ArrayLike, name: str = "t") -> Array:
    """Points on a line, (n,), or in d > 1 dimensions, (n, d). A single column becomes (n,)."""
    points = as_array(t, name, (1, 2))
    return points.reshape(-1) if points.size == len(points) else points
