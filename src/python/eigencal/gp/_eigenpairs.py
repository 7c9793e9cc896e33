"""The leading eigenpairs of a covariance matrix."""

from eigencal._checks import as_choice

# In the order of Solver in gp.hpp.
SOLVERS = ("auto", "dense", "block-krylov")


def solver_code(solver: str) -> int:
    return SOLVERS.index(as_choice(solver, "solver", SOLVERS))
