"""A C function pointer as a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eigencal._checks import Array
from eigencal._native import core
from eigencal.inference._c_pointers import as_pointer
from eigencal.inference._model import BoundModel, Model


@dataclass(frozen=True)
class CModel(Model):
    function: Any

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        guard = core.GuardedModel(*as_pointer(self.function), t.size, len(names), series * len(t))
        return BoundModel(core.CALL_GUARDED_MODEL, guard.address, (guard, self.function))
