"""What a fit of a user's formula may get wrong, whatever the formula is."""

import math

import numpy as np

from eigencal.core.arrays import median, robust_sd
from eigencal.core.notices import Notice
from eigencal.models.base import Outcome
from eigencal.quantum.checks import curve_stands_out, has_signal
from eigencal.quantum.device.shots import FEWEST_TO_LEARN_NOISE

_BAD = 6.0  # Standard deviations of a residual.
_NO_SIGNAL = Notice(
    "no-signal",
    "Nothing of the formula's shape stands out of the noise, so its parameters are not measured, "
    "whatever the intervals say. If the data show a signal, check the formula, and keep the priors "
    "to what the sweep can show.",
)


def of_signal(outcome: Outcome, nonlinear: int) -> list[Notice]:
    """Parameters that enter linearly are measured even if they are zero. The others are not."""
    record, residuals = outcome.record, outcome.record.series - outcome.fitted
    looks = 4 * len(record) * math.exp(max(nonlinear - 2, 0))
    if len(record) < FEWEST_TO_LEARN_NOISE:
        is_plain = nonlinear and record.y.ndim == 1
        return [_NO_SIGNAL] if is_plain and not has_signal(record, residuals[0], looks) else []
    sizes = np.abs(residuals - median(residuals)[:, None])
    bad = (sizes > _BAD * robust_sd(sizes)[:, None]).any(axis=0) & record.is_gaussian
    y, fitted = (
        (each[:, ~bad] - each[:, ~bad].mean(axis=1, keepdims=True)).ravel()
        for each in (record.series, outcome.fitted)
    )
    return [_NO_SIGNAL] if nonlinear and not curve_stands_out(y, fitted, looks) else []
