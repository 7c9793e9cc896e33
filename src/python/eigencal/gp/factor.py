"""A square root of any covariance matrix, singular or not, by Cholesky's method with pivots."""

import math

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.memory import memory_limit, require_memory
from eigencal.gp.kernels import Kernel
from eigencal.native import cpp

_MOST_WORK = 3e10  # n r², some seconds, spent in the hope that K has a low rank.
_COPIES = 4  # Arrays of the factor's size that are alive at once while it is made and used.


def factorise(kernel: Kernel, t: Array) -> tuple[Array, float]:
    """F, (rank, n), with K = Fᵀ F, and the variance below which rounding hides the rest of K."""
    n = len(t)
    # Conditions subtract from the variances, which leaves their rounding as it was.
    variances = cpp.covariance_diagonal(kernel.unconditioned().families(), kernel.values(), t)
    rounding = max(n, 16) * np.finfo(float).eps * variances.max()
    most = min(n / 8, math.sqrt(_MOST_WORK / n), memory_limit() / (8 * _COPIES * n))
    factor = None  # Under conditions, one column can cost as much as the matrix.
    if not kernel.is_conditioned:
        factor = _from_columns(kernel, t, variances.copy(), rounding, int(most))
    if factor is None:
        require_memory(
            8 * _COPIES * n**2,
            f"Drawing this kernel's discrepancy at {n:,} points",
            "Use fewer points, or an Exponential (gamma=1), Matern or DampedCosine on a line.",
        )
        factor = _from_matrix(kernel.matrix(t), rounding)
    if (np.einsum("ij,ij->j", factor, factor) - variances).max() > 1e-6 * variances.max():
        raise InputError(f"{kernel!r} is not positive semi-definite, so it is not a covariance.")
    return factor, rounding


def _from_columns(
    kernel: Kernel, t: Array, unexplained: Array, rounding: float, most: int
) -> Array | None:
    """Computes only the columns of K that it needs, and gives up after `most`."""
    families, values, t = kernel.families(), kernel.values(), np.asfortranarray(t)
    factor = np.empty((most, len(t)))
    for rank in range(most):
        pivot = int(unexplained.argmax())
        if unexplained[pivot] <= rounding:
            return factor[:rank]
        column = cpp.covariance_column(families, values, t, pivot)
        column -= factor[:rank, pivot] @ factor[:rank]
        factor[rank] = column / math.sqrt(unexplained[pivot])
        unexplained -= factor[rank] ** 2
    return None


def _from_matrix(matrix: Array, rounding: float) -> Array:
    from scipy.linalg.lapack import dpstrf

    # Products of entries far below rounding could be subnormal and very slow.
    if matrix.diagonal().max() <= rounding:  # LAPACK would take its first pivot regardless.
        return matrix[:0]
    matrix[np.abs(matrix) < 1e-20 * rounding] = 0.0
    packed, pivots, rank, _ = dpstrf(matrix.T, tol=rounding, lower=True, overwrite_a=True)
    return np.triu(packed.T[:rank])[:, np.argsort(pivots)]
