"""Covariances, eigenpairs and likelihoods, for jitted callers."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from eigencal.core.errors import InputError
from eigencal.core.limits import KERNEL_TERMS
from eigencal.jit._arguments import as_rank, doubles, number, text
from eigencal.jit._linking import call_kernel, is_out_of_range
from eigencal.native.jit import entry_point

# As Misuse in jitted_gp.cpp.
_UNKNOWN_KERNEL, _WRONG_VALUE_COUNT, _COSINE_OFF_LINE, _TOO_LARGE, _TOO_MANY_TERMS = range(
    -1, -6, -1
)
_TERMS_MESSAGE = f"kernel: is above the limit of {KERNEL_TERMS.most} {KERNEL_TERMS.what}."


@entry_point
def covariance(kernel: str, values: Any, t: Any) -> Any:
    """K, (n, n), at the inputs t, (n,) or (n, d).

    Args:
        kernel: The name of a class in `eigencal.kernels`, or a sum: "Matern32 + DampedCosine".
        values: Every hyperparameter of each term in turn, in the order of its class's arguments.
    """
    described = _describe(kernel, values, t)
    matrix = np.empty((len(t), len(t)))
    if _is_out_of_range(call_kernel("JIT_COVARIANCE_1", (*described, matrix))):
        matrix.fill(np.nan)
    return matrix


@entry_point
def eigenpairs(kernel: str, values: Any, t: Any, rank: int) -> Any:
    """As `eigencal.eigenpairs`, with a kernel as in `covariance`."""
    described = _describe(kernel, values, t)
    kept = as_rank(rank, len(t))
    eigenvalues, rows = np.empty(kept), np.empty((kept, len(t)))
    if _is_out_of_range(call_kernel("JIT_EIGENPAIRS_1", (*described, kept, eigenvalues, rows))):
        eigenvalues.fill(np.nan)
        rows.fill(np.nan)
    return eigenvalues, rows.T


@entry_point
def log_likelihood(
    residual: Any, t: Any, kernel: str | None, values: Any, noise: float, rank: Any = "full"
) -> float:
    """As `eigencal.log_likelihood`, with a kernel as in `covariance`, or None and no values."""
    described = _describe(kernel, values, t)
    rows, result = doubles(residual, (1, 2)), np.empty(1)
    if rows.size == 0 or rows.shape[-1] != len(t):
        raise InputError("residual: expected shape (n,) or (series, n) to match t.")
    series, kept = rows.size // len(t), as_rank(rank, len(t))
    arguments = (*described, rows, series, number(noise), kept, result)
    return np.nan if _is_out_of_range(call_kernel("JIT_LOG_LIKELIHOOD_1", arguments)) else result[0]


@register_jitable
def _describe(kernel: Any, values: Any, t: Any) -> Any:
    """The arguments that all three C functions start with. They take points axis after axis."""
    numbers, axes = doubles(values, (1, 1)), doubles(np.asarray(t).T, (1, 2))
    if axes.size == 0:
        raise InputError("t: is empty.")
    return text(kernel), numbers, numbers.size, axes, len(t), axes.size // len(t)


@register_jitable
def _is_out_of_range(status: int) -> bool:
    if status == _UNKNOWN_KERNEL:
        raise InputError(
            "kernel: expected Exponential, SquaredExponential, Matern32, Matern52 or DampedCosine,"
            " or several joined by +."
        )
    if status == _WRONG_VALUE_COUNT:
        raise InputError(
            "values: expected sigma and tau for each term, and after them gamma for Exponential"
            " or frequency for DampedCosine."
        )
    if status == _COSINE_OFF_LINE:
        raise InputError("DampedCosine needs inputs in one dimension.")
    if status == _TOO_LARGE:
        raise InputError("This would not fit in memory. Use fewer points or a lower rank.")
    if status == _TOO_MANY_TERMS:
        raise InputError(_TERMS_MESSAGE)
    return is_out_of_range(status)
