"""The marginal likelihood of residuals under noise and a discrepancy."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_array, as_count, as_inputs, as_number
from eigencal.core.errors import InputError
from eigencal.core.memory import require_memory
from eigencal.gp.eigenpairs import past_numerical_rank, solver_code, usable_rank, way_out
from eigencal.gp.kernels import Kernel, as_kernel
from eigencal.native import cpp
from eigencal.native.status import SingularError

Rank = int | Literal["full"]


def log_likelihood(
    residual: ArrayLike,
    t: ArrayLike,
    kernel: Kernel | None,
    noise: float,
    rank: Rank = "full",
    solver: str = "auto",
) -> float:
    """The log density of the residuals along the leading eigenvectors of Σ = K + noise² I.

    Args:
        residual: y − f(t; θ), (n,) or (series, n). Series are independent and share Σ.
        t: The inputs, (n,) or (n, d), in any order.
        kernel: The discrepancy's kernel, with numbers for hyperparameters. None is white noise,
            which has no leading directions, so all n are kept.
        noise: σ_ε, the standard deviation of the white noise. It may be zero.
        rank: How many directions to keep, from 1 to K's numerical rank. "full", or n, is the
            ordinary Gaussian likelihood.
        solver: How to find the eigenvectors, as in `eigenpairs`.
    """
    t = as_inputs(t)
    residual = _as_series(residual, "residual", len(t))
    noise = as_number(noise, "noise")
    if noise < 0:
        raise InputError(f"noise: expected a standard deviation of 0 or more, got {noise}.")
    alpha = np.array([noise, *(() if kernel is None else as_kernel(kernel).values())])
    likelihood = _of_checked_arrays(kernel, t, residual, rank, alpha, solver)
    try:
        value = likelihood.evaluate(alpha, np.zeros(residual.shape))
    except SingularError:
        kept = _as_rank(rank, len(t))
        if kernel is None or (usable := usable_rank(kernel, t, kept, solver)) == kept:
            raise
        advice = f' With {"more " * (noise > 0) * (kept == len(t))}noise, rank="full" works too.'
        raise past_numerical_rank(kept, usable, advice) from None
    if np.isnan(value):
        raise InputError("residual: its squares overflow. Rescale it, the kernel and the noise.")
    return value


def make_likelihood(
    kernel: Kernel | None,
    t: ArrayLike,
    y: ArrayLike,
    *,
    rank: Rank,
    anchor: Array,
    solver: str = "auto",
    errors: ArrayLike | None = None,
    hold_subspace: bool = False,
    copies: int = 1,
) -> Any:
    """A `cpp.Likelihood` (doors.hpp) of y, (series, n), whose α is [σ_ε, *kernel's values].

    Args:
        anchor: A typical α. No solver takes a warm start, from it or from anywhere.
        errors: Known standard deviations, (n,) or (series, n), which add to σ_ε in quadrature.
            The directions that are kept are still K's.
        hold_subspace: Whether those directions stay the anchor's, whatever α is.
        copies: How many such likelihoods will be alive at once, for the memory check.
    """
    t = as_inputs(t)
    y = _as_series(y, "y", len(t))
    return _of_checked_arrays(kernel, t, y, rank, anchor, solver, errors, hold_subspace, copies)


def _of_checked_arrays(
    kernel: Kernel | None,
    t: Array,
    y: Array,
    rank: Rank,
    anchor: Array,
    solver: str,
    errors: ArrayLike | None = None,
    hold_subspace: bool = False,
    copies: int = 1,
) -> Any:
    kept = _as_rank(rank, len(t))
    families: tuple[Any, ...]
    if kernel is None:
        families, count, kept = (), 1, len(t)
    else:
        families, count = as_kernel(kernel).families(), 1 + len(kernel.settings())
    if np.shape(anchor) != (count,):
        raise InputError(f"anchor: expected {count} values, got shape {np.shape(anchor)}.")
    known = np.empty((0, len(t))) if errors is None else _as_errors(errors, y)
    values, code = np.asarray(anchor)[1:], solver_code(solver)

    if kept < len(t):
        size = cpp.workspace_bytes(families, values, t, kept, code, hold_subspace, len(known) > 0)
        what = f"The rank-{kept:,} likelihood of {len(t):,} points"
        require_memory(copies * size, what, way_out(solver))
    elif kernel is not None and not kernel.is_state_space(t):
        # A factor for each row of errors, at the current α and at a proposal.
        size = 16 * len(t) ** 2 * max(1, len(known))
        what = f"The dense matrices of the full likelihood of {len(t):,} points"
        require_memory(copies * size, what, f"Give a rank such as rank=50. {way_out('auto')}")
    return cpp.make_likelihood(families, values, t, y, known, kept, code, hold_subspace)


def _as_rank(rank: Any, n: int) -> int:
    if not isinstance(rank, str):
        return as_count(rank, "rank", high=n)
    if rank != "full":
        raise InputError(f'rank: expected 1 to {n:,} or "full", got {rank!r}.')
    return n


def _as_series(values: ArrayLike, name: str, n: int) -> Array:
    array = as_array(values, name, (1, 2))
    if array.shape[-1] != n:
        raise InputError(
            f"{name}: expected shape ({n},) or (series, {n}) to match t, got {array.shape}."
        )
    return array.reshape(-1, n)


def _as_errors(errors: ArrayLike, y: Array) -> Array:
    series, n = y.shape
    known = _as_series(errors, "errors", n)
    if len(known) not in (1, series):
        raise InputError(f"errors: expected shape ({n},) or {y.shape}, got {known.shape}.")
    if known.min() < 0:
        raise InputError(f"errors: expected standard deviations of 0 or more, got {known.min()}.")
    return known
