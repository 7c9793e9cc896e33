"""The leading eigenpairs of a covariance matrix."""

from numpy.typing import ArrayLike

from eigencal._checks import Array, as_choice, as_count
from eigencal._native import core
from eigencal.gp._inputs import as_inputs
from eigencal.gp._kernels import Kernel, as_kernel

# In the order of Solver in gp.hpp.
SOLVERS = ("auto", "dense", "block-krylov")


def eigenpairs(
    kernel: Kernel, t: ArrayLike, rank: int, solver: str = "auto"
) -> tuple[Array, Array]:
    """The largest eigenvalues of K, (rank,), largest first, and their eigenvectors, (n, rank).

    Args:
        kernel: With numbers for hyperparameters.
        t: The inputs, (n,) or (n, d), in any order.
        rank: How many pairs, 1 to n.
        solver: "dense" is direct, and costs O(n³). "block-krylov" iterates until the eigenvalues
            are good to 1e-6 relative, or to rounding, and raises if it cannot. "auto" takes the
            closed form for γ = 1 on a uniform grid, and otherwise the faster of those two.
    """
    kernel, t = as_kernel(kernel), as_inputs(t)
    rank = as_count(rank, "rank", high=len(t))
    values, rows = core.eigenpairs(
        kernel._families(), kernel._values(), t, rank, solver_code(solver)
    )
    return values, rows.T


def solver_code(solver: str) -> int:
    return SOLVERS.index(as_choice(solver, "solver", SOLVERS))
