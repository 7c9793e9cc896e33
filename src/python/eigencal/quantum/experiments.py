"""Makes an experiment of a protocol and the populations that were measured with it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_array, as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.record import MARGIN, Record
from eigencal.core.units.carried import carried
from eigencal.noise.base import NoiseModel
from eigencal.noise.discrepancy import Discrepancy
from eigencal.noise.white import White
from eigencal.problem.experiment import Experiment, experiment_of
from eigencal.problem.observations import as_record, as_shots
from eigencal.quantum.device.noise import Device
from eigencal.quantum.device.repeats import without_repeats
from eigencal.quantum.model import TransmonModel, TransmonSignal
from eigencal.quantum.sequence import Protocol, as_protocol
from eigencal.quantum.transmon import LEVELS

NOISE_MODELS: dict[str, type[NoiseModel]] = {"device": Device, "white": White, "gp": Discrepancy}


def experiment(
    protocol: Protocol,
    t: ArrayLike,
    populations: ArrayLike | Mapping[int, ArrayLike],
    *,
    shots: ArrayLike | None = None,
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
        shots: Behind each point: one number, or (n,). Only the "device" noise model uses them.
        noise_model: "device", or the paper's "white" or "gp".
        dephasing: As in `Transmon`.
        name: Prefixes the experiment's own parameters; by default such as "ramsey01".
    """
    kind = NOISE_MODELS[as_choice(noise_model, "noise_model", NOISE_MODELS)]
    t = as_protocol(protocol).as_sweep(t)
    by_level = _by_level(populations, protocol.levels()[-1], len(t))
    record, _ = as_record({"t": t, "y": list(by_level.values()), "shots": as_shots(shots)})
    record = replace(record, levels=tuple(by_level))
    if shots is not None and kind is not Device:
        text = f'The shots are not used, since the "{noise_model}" noise model has no use for them.'
        record = record.noting(Notice("unused-shots", text))
    # Programs count on the hyperparameters that this has always had, as in `log_posterior`.
    settings = {"shot_share": 0.0} if kind is Device else {}
    return make_experiment(protocol, record, kind, dephasing, name, **settings)


def make_experiment(
    protocol: Protocol,
    record: Record,
    kind: type[NoiseModel],
    dephasing: str,
    name: str | None,
    **settings: Any,
) -> Experiment:
    """Of the record's levels, it reads those that carry the protocol's signal."""
    levels = tuple(level for level in protocol.levels() if level in record.levels)
    if not levels:
        wanted = " or ".join(f"p{level}" for level in protocol.levels())
        raise InputError(f"this transition needs the population {wanted}.")
    name, read = name or protocol.default_name(), list(map(record.levels.index, levels))
    y, errors = record.y[read], None if record.errors is None else record.errors[read]
    if kind.combines_series:  # Two levels that share the shots move as one, and so do their errors.
        y = y[0] if len(levels) == 1 else (1 + y[1] - y[0]) / 2
        errors = None if errors is None else errors.mean(axis=0)
    model = (TransmonSignal if kind.combines_series else TransmonModel)(
        protocol, levels, dephasing, name
    )
    record = replace(record, y=y, errors=errors, is_population=True)
    if y.ndim == 1:  # The user chose these rows, so all of them stay.
        checked = without_repeats(replace(record, source=record.source or name))
        record = replace(record, notices=checked.notices)
    return experiment_of(kind.from_keys(model, record, **settings), name)


def _unit_of_shares(values: Any) -> str | None:
    """Percentages are converted. Any other unit is a label, such as "probability"."""
    return "" if carried(values, "populations").is_percent else None


def _by_level(populations: Any, upper: int, points: int) -> dict[int, Array]:
    if not isinstance(populations, Mapping):
        array = as_array(populations, "populations", (1, 2), _unit_of_shares(populations))
        if array.ndim == 2 and array.shape[1] != points:
            raise InputError(f"populations: expected shape (levels, {points}), got {array.shape}.")
        populations = {upper: array} if array.ndim == 1 else dict(enumerate(array))
    by_level = {}
    for level, values in populations.items():
        name = f"p{as_count(level, 'A level of populations', 0, LEVELS - 1)}"
        by_level[level] = as_array(values, name, unit=_unit_of_shares(values))
        if len(by_level[level]) != points:
            raise InputError(f"{name}: expected {points} values to match t, got {len(values)}.")
        if np.abs(by_level[level] - 0.5).max() > 0.5 + MARGIN:
            raise InputError(f"{name}: a population lies between 0 and 1. Divide counts by shots.")
    return by_level
