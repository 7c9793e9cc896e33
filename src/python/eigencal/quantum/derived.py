"""The quantities that experimentalists quote, from a transmon's parameters."""

from collections.abc import Mapping

import numpy as np

from eigencal.core.checks import Array
from eigencal.quantum.protocols import Echo
from eigencal.quantum.sequence import Protocol
from eigencal.quantum.transmon import SLOW_TIMES


def derive(protocol: Protocol, dephasing: str, draws: Mapping[str, Array]) -> dict[str, Array]:
    upper, drive = protocol.transition + 1, protocol.fringe_drive()
    if isinstance(protocol, Echo):
        return {f"t2echo_{upper}": _coherence_time(upper, dephasing, draws)}
    if drive is None:
        return {}
    lines = [draws[name] for name in protocol.frequencies()]
    derived = {"detuning": np.abs((lines[0] + lines[-1]) / 2 - drive)}
    if upper == 2:
        derived["charge_dispersion"] = np.abs(lines[1] - lines[0]) / 2
    time = _coherence_time(upper, dephasing, draws)
    if (slow := SLOW_TIMES[protocol.transition]) in draws:
        with np.errstate(divide="ignore", invalid="ignore"):  # The root of t/T + (t/T_slow)² = 1.
            time = np.asarray(2 / (1 / time + np.hypot(1 / time, 2 / draws[slow])))
    return derived | {f"t2star_{upper}": time}


def _coherence_time(upper: int, dephasing: str, draws: Mapping[str, Array]) -> Array:
    """Over which the coherence between this level and the one below falls to 1/e in an echo."""
    # The search may look at times under zero, which a normal prior allows.
    with np.errstate(divide="ignore", invalid="ignore"):
        decay = sum(1 / draws[f"t1_{level}"] for level in range(1, upper + 1))
        if dephasing == "pure":
            dephasing_rate = 2 / draws[f"t2_{upper}"]
        else:
            below = draws["t2_1"] ** -0.5 if upper == 2 else 0.0
            dephasing_rate = (draws[f"t2_{upper}"] ** -0.5 - below) ** 2
        return np.asarray(2 / (decay + dephasing_rate))
