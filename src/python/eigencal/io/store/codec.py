"""Stored classes as JSON and arrays, and back. Decoding builds only what `core.stored` lists."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.core.stored import BY_CLASS, decode, stored
from eigencal.models import surrogate  # noqa: F401  (It lists its classes.)
from eigencal.models.base import BoundModel, FunctionModel, Model
from eigencal.models.c_function import is_c_function
from eigencal.problem.problem import Problem
from eigencal.sampling.settings import Sampler

FORMAT = 2  # Of saved fits and checkpoints.


@stored("absent-function", "name")
@dataclass(frozen=True)
class AbsentFunction(Model):
    """Stands in for a user's function, since a file holds no code."""

    name: str

    def bind(self, t: Array, names: Sequence[str], rows: int) -> BoundModel:
        return self()

    def __call__(self, *inputs: Any, **values: float) -> NoReturn:
        raise InputError(
            f'A saved fit does not hold the code of "{self.name}". Call it with `fit.draws`, or '
            "fit again."
        )


def encode(value: Any, arrays: dict[str, Array] | None = None, name: str = "") -> Any:
    """Arrays go to `arrays` if it is given, under the outermost key and their own: "NAME.y"."""
    if isinstance(value, np.ndarray):
        if arrays is None:
            kind = value.dtype.descr if value.dtype.names else value.dtype.str
            return {"dtype": kind, "shape": value.shape, "values": value.ravel().tolist()}
        name += "_" * sum(each.rstrip("_") == name for each in arrays)
        arrays[name] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return encode(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if entry := BY_CLASS.get(type(value)):
        stem = name.rpartition(".")[0]
        fields = {
            field: encode(getattr(value, attribute), arrays, f"{stem}.{field}")
            for field, attribute in entry.attributes.items()
        }
        return {"class": entry.tag, "fields": fields}
    if isinstance(value, list | tuple) and not is_c_function(value):  # SciPy's is a tuple.
        return [encode(each, arrays, name) for each in value]
    if isinstance(value, Mapping):
        return {"items": {k: encode(each, arrays, name or f"{k}.") for k, each in value.items()}}
    function = value.function if isinstance(value, FunctionModel) else value
    return encode(AbsentFunction(getattr(function, "__name__", type(function).__name__)))


def encode_setup(problem: Problem, sampler: Sampler, arrays: dict[str, Array]) -> dict[str, Any]:
    return {
        "experiments": encode(problem.experiments, arrays),
        "priors": encode(problem.priors),
        "sampler": encode(sampler),
        "notices": encode(problem.notices),
        "title": problem.title,
        # Only if there are any, which keeps the fingerprints of earlier checkpoints.
        **({"derived": encode(problem.derived)} if problem.derived else {}),
        **({"start": encode(problem.start)} if problem.start else {}),
    }


def decode_setup(settings: dict[str, Any], arrays: Mapping[str, Array]) -> tuple[Problem, Sampler]:
    parts = decode({"items": settings}, arrays)
    experiments = list(parts["experiments"].values())
    rest = (parts["notices"], parts["title"], parts.get("derived"), parts.get("start"))
    return Problem(experiments, parts["priors"], *rest), parts["sampler"]


def decode_state(encoded: Any) -> Any:
    import eigencal.sampling.state  # noqa: F401  (It lists its classes, and loads Numba.)

    return decode(encoded, {})


def fingerprint(problem: Problem, sampler: Sampler) -> str:
    """Of all that decides the draws but the seed. Of a user's function it knows only the name."""
    arrays: dict[str, Array] = {}
    settings = encode_setup(problem, sampler, arrays) | {"notices": None, "title": None}
    digest = hashlib.sha256(json.dumps(settings).encode())
    for array in arrays.values():
        digest.update(repr(array.shape).encode() + np.asarray(array, "<f8").tobytes())
    return digest.hexdigest()
