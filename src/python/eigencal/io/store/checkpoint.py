"""A file from which an interrupted run goes on."""

import io
import json
import math
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from eigencal.core.errors import InputError
from eigencal.io.store.atomic import replace_files, require_writable
from eigencal.io.store.codec import FORMAT, decode_state, encode, fingerprint
from eigencal.legacy import format1
from eigencal.legacy.released import released_problems
from eigencal.noise.discrepancy import Discrepancy
from eigencal.problem.problem import Problem
from eigencal.sampling.settings import Adaptive, Sampler
from eigencal.sampling.state import RunState

_FIRST_SECONDS, _SECONDS = 1.0, 2.0
_SEARCH = 2  # Its edition. A change to the search changes an orthogonal kernel's last digits.
_OTHER_DIRECTIONS = 0.05  # The nats that those can make.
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
            old = "format" not in header
            state = format1.state(header["bookmark"]) if old else decode_state(header["state"])
            positions = np.pad(kept, [(0, 0), (0, header["draws"] - kept.shape[1]), (0, 0)])
        except (InputError, MemoryError):
            raise
        except Exception as error:  # An archive answers damage with errors of many types.
            raise self._refusal(f"is damaged, or is not a checkpoint ({error})") from None
        if seed not in (None, state.seed):
            raise self._refusal(f"is the checkpoint of a run with the seed {state.seed}")
        self._began_in = 1 if old else header["began_in"]
        is_ours = self._began_in > 1 and header["fingerprint"] == self._fingerprint
        if self._began_in == 1:
            is_ours = self._find_by_density(state, released_problems(self.problem), 1e-3)
        elif not is_ours and header.get("search") != _SEARCH and _has_directions(self.problem):
            is_ours = self._find_by_density(state, [self.problem], _OTHER_DIRECTIONS)
        if not is_ours:
            raise self._refusal("is the checkpoint of a run with other data or settings")
        return state.with_positions(positions)

    def _find_by_density(self, state: RunState, problems: Iterable[Problem], slack: float) -> bool:
        """A chain's density replaces a fingerprint that can no longer be made.

        Format 1's is of classes that are gone. That of 0.2.0 has an orthogonal kernel's directions
        to the last bit, as its search found them.
        """
        chain, adapts = state.chains[0], not state.stage.scan.shares[0, 0]
        if (len(state.chains), adapts) != (self.sampler.chains, isinstance(self.sampler, Adaptive)):
            return False
        for problem in problems:
            sizes = (problem.space.size, len(problem.models))
            if sizes == (len(chain.position), len(state.start.truncations)):
                (posterior,) = state.start.posteriors(problem, 1, adapts)
                if math.isclose(
                    posterior.move_to(chain.position), chain.log_density, abs_tol=slack
                ):
                    self.problem = problem
                    return True
        return False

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
            "search": _SEARCH,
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


def _has_directions(problem: Problem) -> bool:
    noise_models = problem.noise_models.values()
    return any(isinstance(k, Discrepancy) and k.discrepancy.needs_directions for k in noise_models)
