"""Whether a value moved between repeats by more than its intervals explain."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

_Z95 = 1.959964
_RARE = 0.01  # A chip has tens of values, of which one in twenty would be too many false alarms.


class Stability(NamedTuple):
    common: float  # The one value that suits all the repeats best.
    chi_squared: float
    repeats: int
    probability: float  # Of so large a χ², if the value stood still.

    @property
    def moved(self) -> bool:
        return self.probability < _RARE


def stability(entries: Sequence[Mapping[str, Any]]) -> Stability | None:
    """Each median's distance counts in the arm of its interval that points at the common value.

    A skewed interval's standard deviation would hide a move on its short side, and invent one on
    its long side. There is no test without two intervals that have a width.
    """
    from scipy.special import chdtrc

    ends = np.array([[each[k] for k in ("low", "median", "high")] for each in entries], float)
    ends = ends.reshape(-1, 3)
    low, median, high = ends[ends[:, 2] > ends[:, 0]].T
    if len(median) < 2:
        return None
    # A median may sit at an end, on a value that the prior singles out.
    below, above = (np.where(k > 0, k, high - low) / _Z95 for k in (median - low, high - median))
    least, most = median.min(), median.max()
    for _ in range(60):  # χ² is convex, so bisect its slope.
        common = (least + most) / 2
        sd = np.where(common > median, above, below)
        least, most = (least, common) if np.sum((common - median) / sd**2) > 0 else (common, most)
    chi_squared = float(np.sum(((common - median) / sd) ** 2))
    probability = float(chdtrc(len(median) - 1, chi_squared))
    return Stability(float(common), chi_squared, len(median), probability)
