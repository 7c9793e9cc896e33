"""Settings as JSON and arrays, and back. Decoding builds only the classes listed here.

Their names and fields are part of the format of saved fits.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from eigencal import kernels, samplers
from eigencal.core import priors as _priors
from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.inference.experiment import Experiment
from eigencal.models.base import BoundModel, Model
from eigencal.models.c_function import is_c_function
from eigencal.quantum.analyses.models import IdealDecay, IdealRabi, IdealRamsey
from eigencal.quantum.device_noise import DeviceExperiment
from eigencal.quantum.model import TransmonModel
from eigencal.quantum.protocols import T1, Echo, Rabi, Ramsey
from eigencal.quantum.sequence import Delay, Pulse, PulseSequence
from eigencal.quantum.signal import TransmonSignal


@dataclasses.dataclass(frozen=True)
class AbsentFunction(Model):
    """Stands in for a user's function, since a file holds no code."""

    name: str

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        return self()

    def __call__(self, *inputs: Any, **values: float) -> NoReturn:
        raise InputError(f'A saved fit does not hold the code of "{self.name}".')


_CLASSES: dict[str, Any] = {
    each.__name__: each
    for each in [
        *(getattr(module, name) for module in (kernels, samplers) for name in module.__all__),
        *_priors.Prior.__subclasses__(),
        *(Experiment, AbsentFunction, TransmonModel, Ramsey, DeviceExperiment, TransmonSignal),
        *(IdealDecay, IdealRabi, IdealRamsey),
        *(T1, Echo, Rabi, PulseSequence, Pulse, Delay),
    ]
}


def encode(value: Any, arrays: dict[str, Any], name: str = "") -> Any:
    """Arrays are moved to `arrays`, under names made of the keys that lead to them."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return encode(value.item(), arrays)
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple) and not is_c_function(value):  # SciPy's is a tuple.
        return [encode(each, arrays, f"{name}.{index}") for index, each in enumerate(value)]
    if isinstance(value, Mapping):
        return {"items": _encode_each(value, arrays, name)}
    if _CLASSES.get(type(value).__name__) is not type(value):
        return encode(AbsentFunction(getattr(value, "__name__", type(value).__name__)), arrays)
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, kernels.Custom):
        fields = {"function": value.function, **value.hyperparameters}
    return {"class": type(value).__name__, "fields": _encode_each(fields, arrays, name)}


def _encode_each(items: Mapping[str, Any], arrays: dict[str, Any], name: str) -> dict[str, Any]:
    return {
        key: encode(each, arrays, f"{name}.{key}" if name else key) for key, each in items.items()
    }


def decode(encoded: Any, arrays: Mapping[str, Any]) -> Any:
    match encoded:
        case list():
            return tuple(decode(each, arrays) for each in encoded)
        case {"array": name}:
            return arrays[name]
        case {"float": text}:
            return float(text)
        case {"items": items}:
            return {key: decode(each, arrays) for key, each in items.items()}
        case {"class": name, "fields": fields}:
            return _CLASSES[name](**decode({"items": fields}, arrays))
    return encoded
