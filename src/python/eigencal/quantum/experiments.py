"""Makes an experiment of a protocol and the populations that were measured with it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_array, as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.core.record import MARGIN
from eigencal.gp.kernels import Exponential
from eigencal.inference.experiment import Experiment
from eigencal.quantum import device_results, observations  # noqa: F401  (They register.)
from eigencal.quantum.device_noise import DeviceExperiment
from eigencal.quantum.model import TransmonModel
from eigencal.quantum.sequence import Protocol, as_protocol
from eigencal.quantum.signal import TransmonSignal
from eigencal.quantum.transmon import LEVELS

NOISE_MODELS = ("device", "white", "gp")


def experiment(
    protocol: Protocol,
    t: ArrayLike,
    populations: ArrayLike | Mapping[int, ArrayLike],
    *,
    shots: int | None = None,
    noise_model: str = "device",
    dephasing: str = "pure",
    name: str | None = None,
) -> Experiment:
    """A record of a transmon, for `eigencal.calibrate`. The priors are a `Transmon`'s numbers.

    Args:
        protocol: What was played.
        t: The delays in µs, or the amplitudes, (n,), in the order in which they were measured.
        populations: (levels, n) from the ground state up, or a dict by level, or (n,) for the
            transition's upper level alone.
        shots: Behind each point. Only the "device" noise model uses them.
        noise_model: "device", or the paper's "white" or "gp".
        dephasing: As in `Transmon`.
        name: Prefixes the experiment's own parameters; by default such as "ramsey01".
    """
    options: dict[str, Any] = {}
    if as_choice(noise_model, "noise_model", NOISE_MODELS) == "gp":
        options["discrepancy"] = Exponential()
    elif noise_model == "device" and shots is not None:
        options["shots"] = as_count(shots, "shots")
    t = as_protocol(protocol)._inputs(t)
    by_level = _by_level(populations, protocol._levels()[-1], len(t))
    return make_experiment(protocol, t, by_level, noise_model, dephasing, name, **options)


def make_experiment(
    protocol: Protocol,
    t: Array,
    populations: Mapping[int, Array],
    noise_model: str,
    dephasing: str,
    name: str | None,
    **options: Any,
) -> Experiment:
    levels = tuple(level for level in protocol._levels() if level in populations)
    if not levels:
        wanted = " or ".join(f"p{level}" for level in protocol._levels())
        raise InputError(f"this transition needs the population {wanted}.")
    name = name or protocol._name()
    model = TransmonModel(protocol, levels, dephasing, name)
    series = np.array([populations[level] for level in levels])
    if noise_model != "device":
        return Experiment(model, t, series, name=name, **options)
    # Two levels that share the shots are one measurement.
    signal = series[0] if len(levels) == 1 else (1 + series[1] - series[0]) / 2
    return DeviceExperiment(TransmonSignal(model, name), t, signal, name=name, **options)


def _by_level(populations: Any, upper: int, points: int) -> dict[int, Array]:
    if not isinstance(populations, Mapping):
        array = as_array(populations, "populations", (1, 2))
        if array.ndim == 2 and array.shape[1] != points:
            raise InputError(f"populations: expected shape (levels, {points}), got {array.shape}.")
        populations = {upper: array} if array.ndim == 1 else dict(enumerate(array))
    by_level = {}
    for level, values in populations.items():
        name = f"p{as_count(level, 'A level of populations', 0, LEVELS - 1)}"
        by_level[level] = as_array(values, name)
        if len(by_level[level]) != points:
            raise InputError(f"{name}: expected {points} values to match t, got {len(values)}.")
        if np.abs(by_level[level] - 0.5).max() > 0.5 + MARGIN:
            raise InputError(f"{name}: a population lies between 0 and 1. Divide counts by shots.")
    return by_level
