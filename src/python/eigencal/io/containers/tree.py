"""What a binary file holds, as plain Python objects."""

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from eigencal.core.errors import InputError
from eigencal.core.limits import LARGEST_FILE
from eigencal.core.memory import require_memory
from eigencal.core.text import shorten

_COPIES = 3  # Of the arrays: as read, on their way to the parent, and there.
_SPLIT = "Average the shots or split the file."


@dataclass(frozen=True, eq=False)
class Variable:
    values: NDArray[Any]  # As stored: nothing is masked or scaled.
    attributes: dict[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()  # The name of each axis, if the file has them.
    fill: Any = None  # What the container itself puts where nothing was written.
    is_verified: bool = False  # Whether it is stored whole, under a checksum.


@dataclass(eq=False)
class Group:
    variables: dict[str, Variable] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, "Group"] = field(default_factory=dict)
    fault: str = ""  # Why it is not read whole. It matters only if the group is used.
    has_objects: bool = False  # Whether pickled objects were left out.


class SizeLimit:
    """Adds up the sizes that a file declares, before any memory is given to them."""

    def __init__(self, source: str, file_size: int = 0) -> None:
        self._source, self._bytes = source, 0
        self._most = LARGEST_FILE if file_size <= LARGEST_FILE else 2 * file_size  # A saved fit.

    def add(self, shape: tuple[int, ...], item_size: int) -> None:
        total = self._bytes + abs(math.prod(shape)) * max(item_size, 8)  # Values become doubles.
        if total > self._most:
            raise InputError(f"{self._source}: declares arrays above the limit of 1 GiB. {_SPLIT}")
        if total > 2**20:
            require_memory(_COPIES * total, f"Reading {self._source}", _SPLIT)
        self._bytes = total


def damaged(source: str, kind: str, error: Exception) -> str:
    cause = shorten(str(error))
    return f"{source}: is a damaged or incomplete {kind} file ({cause}). Copy or save it again."


def as_text(attribute: Any) -> str:
    """Empty for what is no text."""
    if getattr(attribute, "size", None) == 1:
        attribute = attribute.item()
    if isinstance(attribute, bytes):
        return attribute.decode(errors="replace")
    return attribute if isinstance(attribute, str) else ""
