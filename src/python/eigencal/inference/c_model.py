"""A C function pointer as a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eigencal.core.checks import Array
from eigencal.models.base import BoundModel, Model
from eigencal.models.c_function import as_pointer
from eigencal.native import cpp


@dataclass(frozen=True)
class CModel(Model):
    function: Any

    def bind(self, t: Array, names: Sequence[str], series: int) -> BoundModel:
        guard = cpp.GuardedModel(*as_pointer(self.function), t.size, len(names), series * len(t))
        return BoundModel(cpp.CALL_GUARDED_MODEL, guard.address, (guard, self.function))
