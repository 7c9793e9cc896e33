"""The folder that holds a simulator's runs: a plan for each round, and a file for each run."""

import io
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.errors import InputError
from eigencal.io.store.atomic import replace_files

_FORMAT, _HEADER = 1, "store.json"
_OWN = re.compile(r"round-\d{3,}|(run|suspect)-\d{5,}-\d+")


class Store:
    """With no folder, it keeps nothing."""

    def __init__(self, folder: Path | None, inputs: dict[str, Any], budget: int) -> None:
        """`first_budget` is the one that the first rounds were planned for."""
        self.folder, self.first_budget = folder, budget
        if folder is None:
            return
        header: dict[str, Any] = {"format": _FORMAT, "budget": budget, "inputs": inputs}
        if not (path := folder / _HEADER).exists() or (_is_header(path) and not self._files()):
            replace_files({path: json.dumps(header).encode()})
        try:
            header = json.loads(path.read_bytes())
            self.first_budget, is_later = int(header["budget"]), header["format"] > _FORMAT
            differing = [key for key, each in inputs.items() if header["inputs"].get(key) != each]
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path} is damaged, or is not a store's ({error}). Choose another store."
            ) from None
        if is_later:
            raise InputError(f"{folder} was written by a later eigencal. Choose another store.")
        if differing:
            raise InputError(
                f"{folder} is the store of a calibration with other inputs: its "
                f"{' and '.join(differing)} differ. Choose another store."
            )

    def _read(self, name: str) -> dict[str, Any] | None:
        if self.folder is None or not (path := self.folder / f"{name}.npz").exists():
            return None
        try:
            with np.load(path, allow_pickle=False) as file:
                return dict(file)
        except Exception as error:  # An archive answers damage with errors of many types.
            raise InputError(f"{path} is damaged ({error}). Delete it to repeat it.") from None

    def _write(self, name: str, **arrays: Any) -> None:
        if self.folder is not None:
            np.savez(buffer := io.BytesIO(), **arrays)
            replace_files({self.folder / f"{name}.npz": buffer.getvalue()})

    def plan(self, number: int) -> Array | None:
        found = self._read(f"round-{number:03}")
        return None if found is None else found["thetas"]

    def keep_plan(self, number: int, thetas: Array) -> None:
        self._write(f"round-{number:03}", thetas=thetas)

    def run(self, name: str, theta: Array) -> Array | str | None:
        """Its output, or why it failed, or None if it has not been made."""
        found = self._read(f"run-{name}")
        if found is None or not np.array_equal(found["theta"], theta):
            return None
        return str(found["failure"]) if "failure" in found else found["output"]

    def keep_run(self, name: str, theta: Array, outcome: Array | str) -> None:
        key = "failure" if isinstance(outcome, str) else "output"
        self._write(f"run-{name}", theta=theta, **{key: outcome})

    def is_suspect(self, name: str) -> bool:
        """Whether an executor broke while it had this run."""
        return self._read(f"suspect-{name}") is not None

    def keep_suspect(self, name: str) -> None:
        self._write(f"suspect-{name}")

    def forget(self) -> None:
        """After nothing but failures, so that a mended simulator starts afresh."""
        for path in self._files():
            path.unlink()

    def _files(self) -> list[Path]:
        found = self.folder.glob("*.npz") if self.folder else ()
        return [each for each in found if _OWN.fullmatch(each.stem)]


def _is_header(path: Path) -> bool:
    """And not a user's file of that name."""
    with suppress(OSError, ValueError, TypeError):
        return set(json.loads(path.read_bytes())) == {"format", "budget", "inputs"}
    return False
