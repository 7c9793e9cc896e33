"""Large products that a seed's draws depend on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigencal.core.checks import Array


def inner(left: NDArray[Any], right: NDArray[Any]) -> Array:
    """left @ right.T, or left @ right for a vector. BLAS would round by its number of threads."""
    return np.einsum("ik,k->i" if right.ndim == 1 else "ik,jk->ij", left, right)
