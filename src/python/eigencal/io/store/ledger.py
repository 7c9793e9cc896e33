"""What was written to a folder, and from which inputs. Only that may be replaced."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

LEDGER = ".eigencal.json"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def digest_of(file: Path) -> str:
    """Empty unless it is a plain file that can be read."""
    with suppress(OSError, ValueError):
        if file.is_file():
            with file.open("rb") as opened:
                return hashlib.file_digest(opened, "sha256").hexdigest()
    return ""


@dataclass(frozen=True)
class Source:
    """A data file, or a run file and the records that it names."""

    path: Path
    records: Sequence[Path] = ()

    @cached_property
    def _content(self) -> list[str]:
        digests = [digest_of(each) for each in (self.path, *self.records)]
        return [digest("".join(digests).encode())] if all(digests) else []

    def marks(self, folder: Path) -> list[str]:
        """Any one identifies it, so that it may be edited or moved, and the results too."""
        places = [os.path.realpath(self.path)]
        with suppress(ValueError):  # Windows has no path from one drive to another.
            places.append(os.path.relpath(places[0], os.path.realpath(folder)))
        return places + self._content


class Ledger:
    """A folder's, as these sources see it. One that is damaged or missing vouches for nothing."""

    def __init__(self, folder: Path, sources: Iterable[Source], qubit: str = "") -> None:
        self._folder, self._sources, self._qubit = folder, list(sources), qubit
        self._entries: dict[str, Any] = {}
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            self._entries = {
                name: _entry(each["digest"], each["sources"], each["qubit"])
                for name, each in json.loads((folder / LEDGER).read_bytes()).items()
            }

    @cached_property
    def _marks(self) -> list[list[str]]:
        return [each.marks(self._folder) for each in self._sources]

    def _is_of_others(self, entry: dict[str, Any]) -> bool:
        own = {mark for marks in self._marks for mark in marks}
        return any(own.isdisjoint(marks) for marks in entry["sources"])

    def has_others(self) -> bool:
        """Whether the folder holds results of any other source."""
        present = (each for k, each in self._entries.items() if os.path.lexists(self._folder / k))
        return any(map(self._is_of_others, present))

    def is_own(self, name: str) -> bool:
        """Whether this file was written for these very sources, and has not changed since."""
        entry = self._entries.get(name)
        return (
            entry is not None
            and entry["qubit"] == self._qubit
            and not self._is_of_others(entry)
            and entry["digest"] == digest_of(self._folder / name)
        )

    def after(self, written: dict[str, bytes], removed: Iterable[str]) -> bytes:
        """Its own content, once those changes are made."""
        kept = {name: each for name, each in self._entries.items() if name not in removed}
        new = {k: _entry(digest(each), self._marks, self._qubit) for k, each in written.items()}
        return json.dumps(kept | new).encode()


def _entry(content: str, sources: Iterable[Iterable[str]], qubit: str) -> dict[str, Any]:
    return {"digest": content, "sources": [list(map(str, k)) for k in sources], "qubit": qubit}
