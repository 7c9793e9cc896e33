"""The C++ kernels, to call from your own `numba.njit` functions, with `cache` and `nogil` too.

A number out of range (NaN, an overflow, a negative length) gives a result of NaN, so that a model
built on these rejects its θ. A wrong shape raises `InputError`, and a wrong type does not compile.
"""

from eigencal.jit._gp import covariance, eigenpairs, log_likelihood
from eigencal.jit._lindblad import evolve, expm, propagator

__all__ = ["covariance", "eigenpairs", "evolve", "expm", "log_likelihood", "propagator"]
