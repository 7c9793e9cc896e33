"""The Lindblad equation of any small system with a constant Hamiltonian."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigencal.core.checks import as_array, as_number
from eigencal.core.errors import InputError
from eigencal.core.units.carried import carried
from eigencal.native import cpp

Complexes = NDArray[np.complex128]

MOST_LEVELS = 32
# The most that a matrix may differ from its adjoint, as a share of its largest entry.
HERMITIAN_TOLERANCE = 1e-10


def propagator(H: Any, jumps: Any, duration: float) -> Complexes:
    """exp(L·duration), (d², d²), for ρ' = Lρ = −i[H, ρ] + Σ (C ρ C† − ½{C†C, ρ}).

    It acts on ρ's stacked columns, `rho.ravel(order="F")`, as QuTiP's superoperators do. Multiply
    propagators for a pulse sequence. Past four levels, the cost grows as d⁶. Rounding errors grow
    with the fastest rate times the duration, which may be at most 1e8, so work in a rotating frame.

    Args:
        H: Hermitian, (d, d) with d up to 32, in radians per unit of time: 2π × MHz for µs.
            Any operator here may be an array, a sparse matrix or a QuTiP `Qobj`.
        jumps: A list of the operators C, each with the square root of its rate in it.
        duration: Zero or more.
    """
    duration = as_number(duration, "duration")
    if duration < 0:
        raise InputError(f"duration: expected 0 or more, got {duration}.")
    return cpp.propagator(*_as_system(H, jumps), duration)


def evolve(H: Any, jumps: Any, rho0: Any, times: ArrayLike) -> Complexes:
    """The density matrix at each time, (len(times), d, d). H and jumps are as in `propagator`.

    Args:
        rho0: The state at time 0: a density matrix, (d, d), or a ket, (d,) or (d, 1). It is not
            normalised for you. QuTiP's `mesolve` differs: it starts at the first of its times.
        times: Zero or more, in any order. Even steps are the fastest.
    """
    hamiltonian, operators = _as_system(H, jumps)
    times = as_array(_warning_of_unit(times), "times")
    if times.min() < 0:
        raise InputError(f"times: expected 0 or more, got {times.min()}.")
    state, levels = _as_complex(rho0, "rho0"), len(hamiltonian)
    if state.shape in ((levels,), (levels, 1)):
        state = np.outer(state, state.conj())
    _require_shape(state, "rho0", levels)
    _require_hermitian(state, "rho0")
    return cpp.evolve(hamiltonian, operators, state, times)


def _warning_of_unit(times: ArrayLike) -> ArrayLike:
    if unit := carried(times, "times").unit:
        text = f"times are in {unit}, so H is taken to be in radians per {unit}."
        warnings.warn(text, stacklevel=3)
    return times


def _as_system(H: Any, jumps: Any) -> tuple[Complexes, Complexes]:
    hamiltonian = _as_complex(H, "H")
    if hamiltonian.ndim != 2 or not 0 < hamiltonian.shape[0] == hamiltonian.shape[1]:
        raise InputError(f"H: expected a square matrix, got shape {hamiltonian.shape}.")
    _require_hermitian(hamiltonian, "H")
    if jumps is None:
        jumps = []
    elif len(getattr(jumps, "shape", ())) == 2 or not np.iterable(jumps):
        jumps = [jumps]
    operators = [_as_complex(jump, f"jumps[{index}]") for index, jump in enumerate(jumps)]
    for index, operator in enumerate(operators):
        _require_shape(operator, f"jumps[{index}]", len(hamiltonian))
    return hamiltonian, np.array(operators, complex).reshape(-1, *hamiltonian.shape)


def _as_complex(value: Any, name: str) -> Complexes:
    if getattr(value, "issuper", False):
        raise InputError(f"{name}: expected an operator, got a superoperator.")
    _require_small(getattr(value, "shape", ()), name)  # Before a sparse matrix is filled in.
    for densify in ("full", "toarray"):  # QuTiP's and SciPy's.
        if hasattr(value, densify):
            value = getattr(value, densify)()
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "biufc":
        raise InputError(
            f"{name}: expected a constant array of numbers or a Qobj, got {type(value).__name__}."
        )
    _require_small(array.shape, name)
    if not np.isfinite(array).all():
        raise InputError(f"{name}: every entry must be finite.")
    return np.asarray(array, complex)


def _require_small(shape: tuple[int, ...], name: str) -> None:
    if max(shape, default=0) > MOST_LEVELS:
        raise InputError(f"{name}: has shape {shape}, but the limit is {MOST_LEVELS} levels.")


def _require_shape(matrix: Complexes, name: str, levels: int) -> None:
    if matrix.shape != (levels, levels):
        raise InputError(f"{name}: expected H's shape, {(levels, levels)}, got {matrix.shape}.")


def _require_hermitian(matrix: Complexes, name: str) -> None:
    difference = np.abs(matrix - matrix.conj().T).max()
    if difference > HERMITIAN_TOLERANCE * np.abs(matrix).max():
        raise InputError(
            f"{name}: expected a Hermitian matrix, but it is {difference:.3g} from its adjoint."
        )
