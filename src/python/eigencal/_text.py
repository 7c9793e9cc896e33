"""Phrases that several messages share."""

import numpy as np
from numpy.typing import ArrayLike

_MOST_RUNS = 20


def name_numbers(noun: str, values: ArrayLike) -> str:
    """As in "line 4" or "lines 4, 7, 8, 20-35". Short runs are spelt out."""
    numbers = np.asarray(values).astype(int)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1)[:_MOST_RUNS] + 1)
    listed = ", ".join(
        f"{run[0]}-{run[-1]}" if len(run) > 8 else ", ".join(map(str, run))
        for run in runs[:_MOST_RUNS]
    )
    more = f" and {len(runs[-1]):,} more" if len(runs) > _MOST_RUNS else ""
    return f"{noun}{'s' * (len(numbers) > 1)} {listed}{more}"
