"""Small statistics, and stand-ins where NumPy's are slow on short arrays or not reproducible."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array

_WILD = 10.0  # Times the range of the rest.


def quantiles(ascending: Array, *probabilities: float) -> Array:
    """Along the last axis, which they replace. As `numpy.quantile`, but NaN counts as largest."""
    places = np.multiply(probabilities, ascending.shape[-1] - 1)
    below = places.astype(int)
    low, high = ascending[..., below], ascending[..., np.ceil(places).astype(int)]
    return np.where(high == low, low, low + (high - low) * (places - below))


def median(values: Array) -> Any:
    """Along the last axis."""
    ascending, count = np.sort(values), np.shape(values)[-1]
    return (ascending[..., count // 2] + ascending[..., (count - 1) // 2]) / 2


def distinct(values: Array) -> Array:
    """Of finite values, ascending."""
    ascending = np.sort(values, axis=None)
    return np.concatenate([ascending[:1], ascending[1:][ascending[1:] != ascending[:-1]]])


def inner(left: NDArray[Any], right: NDArray[Any]) -> Array:
    """left @ right.T, or left @ right for a vector. BLAS would round by its number of threads."""
    return np.einsum("ik,k->i" if right.ndim == 1 else "ik,jk->ij", left, right)


def conditional_sds(precision: Array) -> Array:
    """Of each variable with the others held. NumPy 1.26 rounds a strided power by its address."""
    return precision.diagonal().copy() ** -0.5


def robust_sd(deviations: Array) -> Any:
    """The standard deviation of Gaussian ones along the last axis, whatever outliers there are."""
    return 1.48 * median(np.abs(deviations))


def point_scatter(values: Array) -> Any:
    """The same of white noise on a slow signal, from the steps between neighbours."""
    return robust_sd(np.diff(values) / 2**0.5)


def wild_points(y: Any) -> Any:
    """Those so far out, such as an instrument's overflow value, that they must set no scale."""
    distances = np.abs(y - (median(y.real) + 1j * median(y.imag)))
    usual = np.sort(distances)[-1 - max(2, len(y) // 50)]
    return distances > 2 * _WILD * usual if usual else np.zeros(len(y), bool)
