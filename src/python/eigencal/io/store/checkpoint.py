"""A file from which an interrupted run goes on."""

import io
import json
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eigencal.core.errors import InputError
from eigencal.inference.problem import Problem
from eigencal.inference.samplers.settings import Published, Sampler
from eigencal.inference.samplers.state import RunState
from eigencal.io.store import format1
from eigencal.io.store.atomic import replace_files, require_writable
from eigencal.io.store.codec import FORMAT, decode_state, encode, fingerprint

_FIRST_SECONDS, _SECONDS = 1.0, 2.0
_MOST_SHARE = 0.1  # Of the run's time that writing may take.


class Checkpoint:
    def __init__(self, path: Path, problem: Problem, sampler: Sampler) -> None:
        require_writable(path.parent)
        self.path, self.problem, self.sampler = path, problem, sampler
        self._due, self._began_in = time.monotonic() + _FIRST_SECONDS, FORMAT

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self.problem, self.sampler)

    def read(self, seed: int | None) -> RunState | None:
        """None if there is no file. With no seed, the file's own will do."""
        if not self.path.exists():
            return None
        try:
            with np.load(self.path, allow_pickle=False) as file:
                header, kept = json.loads(file["header"].tobytes()), file["positions"]
            if header.get("format", 1) > FORMAT:
                raise self._refusal("was written by a later eigencal")
            if header.get("began_in", header.get("format", 1)) == 1:
                self.problem, self._began_in = format1.as_released(self.problem), 1
            state = decode_state(header["state"]) if "format" in header else self._format1(header)
            positions = np.pad(kept, [(0, 0), (0, header["draws"] - kept.shape[1]), (0, 0)])
        except (InputError, MemoryError):
            raise
        except Exception as error:  # An archive answers damage with errors of many types.
            raise self._refusal(f"is damaged, or is not a checkpoint ({error})") from None
        if seed not in (None, state.seed):
            raise self._refusal(f"is the checkpoint of a run with the seed {state.seed}")
        if header["fingerprint"] != self._fingerprint:
            raise self._refusal("is the checkpoint of a run with other data or settings")
        return state.with_positions(positions)

    def _format1(self, header: dict[str, Any]) -> RunState:
        """Its fingerprint is of classes that are gone. Each chain's density is checked instead."""
        state = format1.state(header["bookmark"])
        chains, _, size = state.stage.positions.shape
        found = (chains, size, len(state.start.truncations), state.stage.scan.shares[0, 0] == 1)
        sizes = (self.sampler.chains, self.problem.space.size, len(self.problem.models))
        if found == (*sizes, isinstance(self.sampler, Published)):
            header["fingerprint"] = self._fingerprint
        return state

    def write_if_due(self, state: RunState | None) -> None:
        if (started := time.monotonic()) > self._due and state is not None:
            self.write(state)
            self._due = started + max(_SECONDS, (time.monotonic() - started) / _MOST_SHARE)

    def write(self, state: RunState | None) -> None:
        if state is None:
            return
        # The chains' states first: they may be running, and draws past a state do no harm.
        chains, stage = list(state.chains), state.stage
        kept = stage.positions[:, : max(each.done for each in chains) // stage.thin]
        header = {
            "format": FORMAT,
            "began_in": self._began_in,
            "fingerprint": self._fingerprint,
            "draws": stage.positions.shape[1],
            "state": encode(state._replace(chains=chains).without_draws()),
        }
        buffer = io.BytesIO()
        np.savez(
            buffer,
            header=np.frombuffer(json.dumps(header).encode(), np.uint8),
            positions=kept.copy(),
        )
        with suppress(InputError):  # A disk that is full for a while must not cost the run.
            replace_files({self.path: buffer.getvalue()})

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self.path} {cause}. Delete it, or leave out --resume, to start afresh."
        )
