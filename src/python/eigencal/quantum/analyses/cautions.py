"""What a single record cannot tell, in words."""

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.text import with_error
from eigencal.quantum.fringe_checks import alias_warning

NO_FRINGE = (
    "No fringe stands out of the noise, so neither its frequency nor its decay is measured, "
    "whatever the intervals say."
)
NO_DECAY = "No decay stands out of the noise, so its time is not measured."


def of_fringe(frequencies: Array, t: Array, of_amplitude: bool = False) -> list[str]:
    frequency = float(np.median(frequencies))
    if frequencies.std() > 0.5 * frequency and frequencies.std() * np.ptp(t) > 1:
        return []  # There is no one fringe to speak of.
    if (periods := frequency * np.ptp(t)) < 1:
        return [
            f"the record holds less than one period of the fringe (about {periods:.1g}), so its "
            "frequency is poorly determined. Sweep further."
        ]
    warning = alias_warning(frequency, t, of_amplitude)
    return [warning] if warning else []


def of_lifetime(name: str, lifetimes: Array, t: Array, unless_within: float = 0.0) -> list[str]:
    if np.median(lifetimes) < 3 * np.ptp(t) or lifetimes.std() < unless_within * lifetimes.mean():
        return []
    return [
        f"{name} is much longer than the record of {np.ptp(t):.3g} us, so it rests on the priors "
        "and on the decay being exponential. Take it as a bound, and measure for longer."
    ]


def of_sign(detunings: Array, drive: float | None) -> str:
    size, sd = float(np.median(detunings)), float(detunings.std())
    if drive is None:
        shown = with_error(size, sd)
        candidates = f"{shown} MHz below the drive and {shown} MHz above it"
    else:
        candidates = f"{with_error(drive - size, sd)} MHz and {with_error(drive + size, sd)} MHz"
    return (
        "one record gives the size of the detuning and not its sign. The candidate frequencies are "
        f"{candidates}; a second drive settles it."
    )
