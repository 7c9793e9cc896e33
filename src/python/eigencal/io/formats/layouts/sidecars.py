"""The JSON in which a stack keeps a measurement's settings, beside its data file."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from eigencal.core.errors import InputError
from eigencal.io.tables.decoding import decode_text, read_bytes


class Sidecar(NamedTuple):
    name: str
    content: Any = None
    fault: str = ""  # Why it has no content, as in "is missing".

    @classmethod
    def read(cls, path: Path) -> "Sidecar":
        try:
            if not path.exists():
                return cls(path.name, fault="is missing")
            return cls(path.name, json.loads(decode_text(read_bytes(path), path.name)))
        except (InputError, OSError, ValueError, RecursionError):
            return cls(path.name, fault="is damaged or cannot be read")

    def get(self, *keys: str) -> Any:
        """What lies under these keys in turn, or `...`. qibocal writes each key itself in JSON."""
        found = self.content
        for key in keys:
            if not isinstance(found, dict):
                return ...
            found = found.get(key, found.get(json.dumps(key), ...))
        return found

    def number(self, *keys: str) -> float | None:
        value = self.get(*keys)
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return float(value) if is_number and -1e300 < value < 1e300 else None

    def lacking(self, what: str) -> str:
        return f"{self.name} beside it {self.fault or f'gives no {what}'}"
