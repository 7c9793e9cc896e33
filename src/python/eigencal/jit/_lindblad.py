"""The matrix exponential and the Lindblad equation, for jitted callers."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from eigencal.core.errors import InputError
from eigencal.jit._arguments import by_type, doubles, number, square, stacked
from eigencal.jit._linking import call_kernel, is_out_of_range
from eigencal.native.jit import entry_point
from eigencal.quantum.lindblad import HERMITIAN_TOLERANCE, MOST_LEVELS

_TOO_MANY_LEVELS = f"H: the limit is {MOST_LEVELS} levels."


@entry_point
def expm(matrix: Any) -> Any:
    """The exponential of a real or complex square matrix. NaN if its 1-norm is over 1e8."""
    return _exponential(matrix)


@entry_point
def propagator(H: Any, jumps: Any, duration: float) -> Any:
    """As `eigencal.quantum.propagator`. `jumps` is a tuple of matrices, or (count, d, d)."""
    hamiltonian = _hermitian(H)
    levels = len(hamiltonian)
    operators = stacked(jumps, levels)
    result = np.empty((levels**2, levels**2), np.complex128)
    arguments = (hamiltonian, operators, len(operators), levels, number(duration), result)
    if is_out_of_range(call_kernel("JIT_PROPAGATOR_1", arguments)):
        result.fill(complex(np.nan, np.nan))
    return result


@entry_point
def evolve(H: Any, jumps: Any, rho0: Any, times: Any) -> Any:
    """As `eigencal.quantum.evolve`, from a density matrix `rho0`."""
    hamiltonian, state, delays = _hermitian(H), _hermitian(rho0), doubles(times, (1, 1))
    levels = len(hamiltonian)
    if len(state) != levels:
        raise InputError("rho0: expected the shape of H.")
    operators = stacked(jumps, levels)
    states = np.empty((delays.size, levels, levels), np.complex128)
    arguments = (hamiltonian, operators, len(operators), levels, state, delays, delays.size, states)
    if is_out_of_range(call_kernel("JIT_EVOLVE_1", arguments)):
        states.fill(complex(np.nan, np.nan))
    return states


@register_jitable
def _hermitian(matrix: Any) -> Any:
    result = square(matrix, np.complex128)
    if len(result) > MOST_LEVELS:
        raise InputError(_TOO_MANY_LEVELS)
    largest, difference = 0.0, 0.0
    for j in range(len(result)):
        for k in range(j + 1):
            largest = max(largest, abs(result[j, k]))
            difference = max(difference, abs(result[j, k] - result[k, j].conjugate()))
    if difference > HERMITIAN_TOLERANCE * largest:
        raise InputError("H and rho0 must be Hermitian.")
    return result


@by_type
def _exponential(matrix: Any) -> Any:
    def of_real(matrix: Any) -> Any:
        result = square(matrix, np.float64)
        if is_out_of_range(call_kernel("JIT_EXPONENTIAL_1", (result, len(result), result))):
            result.fill(np.nan)
        return result

    def of_complex(matrix: Any) -> Any:
        # A + iB multiplies as the real matrix [[A, −B], [B, A]] does.
        result = square(matrix, np.complex128)
        n = len(result)
        real = np.empty((2 * n, 2 * n))
        for j, k in np.ndindex(n, n):
            real[j, k] = real[n + j, n + k] = result[j, k].real
            real[n + j, k], real[j, n + k] = result[j, k].imag, -result[j, k].imag
        real = _exponential(real)
        for j, k in np.ndindex(n, n):
            result[j, k] = complex(real[j, k], real[n + j, k])
        return result

    return of_complex if isinstance(getattr(matrix, "dtype", None), types.Complex) else of_real
