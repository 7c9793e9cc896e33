"""A file from which an interrupted run goes on."""

import io
import json
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eigencal._version import __version__
from eigencal.core.errors import InputError
from eigencal.inference.problem import Problem
from eigencal.inference.samplers.bookmark import Bookmark, from_plain, to_plain
from eigencal.inference.samplers.settings import Sampler
from eigencal.io.store.atomic import replace_files, require_writable
from eigencal.io.store.fingerprint import fingerprint

_FIRST_SECONDS, _SECONDS = 1.0, 2.0
_MOST_SHARE = 0.1  # Of the run's time that writing may take.


class Checkpoint:
    def __init__(self, path: Path, problem: Problem, sampler: Sampler) -> None:
        require_writable(path.parent)
        self.path, self.problem, self.sampler = path, problem, sampler
        self._due = time.monotonic() + _FIRST_SECONDS

    def read(self, seed: int | None) -> Bookmark | None:
        """None if there is no file. With no seed, the file's own will do."""
        if not self.path.exists():
            return None
        try:
            with np.load(self.path, allow_pickle=False) as file:
                header, kept = json.loads(file["header"].tobytes()), file["positions"]
            if header["version"] != __version__:
                raise self._refusal(f"was written by eigencal {header['version']}")
            bookmark: Bookmark = from_plain(header["bookmark"])
            seed = bookmark.seed if seed is None else seed
            if header["fingerprint"] != fingerprint(self.problem, self.sampler, seed):
                what = (
                    f"the seed {bookmark.seed}"
                    if seed != bookmark.seed
                    else "other data or settings"
                )
                raise self._refusal(f"is the checkpoint of a run with {what}")
            positions = np.pad(kept, [(0, 0), (0, header["draws"] - kept.shape[1]), (0, 0)])
        except InputError:
            raise
        except Exception as error:  # An archive answers damage with errors of many types.
            raise self._refusal(f"is damaged, or is not a checkpoint ({error})") from None
        return bookmark._replace(stage=replace(bookmark.stage, positions=positions))

    def write_if_due(self, bookmark: Bookmark | None) -> None:
        if (started := time.monotonic()) > self._due and bookmark is not None:
            self.write(bookmark)
            self._due = started + max(_SECONDS, (time.monotonic() - started) / _MOST_SHARE)

    def write(self, bookmark: Bookmark | None) -> None:
        if bookmark is None:
            return
        # The marks first: the chains may be running, and draws past a mark do no harm.
        marks, stage = list(bookmark.marks), bookmark.stage
        kept = stage.positions[:, : max(mark.done for mark in marks) // stage.thin]
        header = {
            "version": __version__,
            "fingerprint": fingerprint(self.problem, self.sampler, bookmark.seed),
            "draws": stage.positions.shape[1],
            "bookmark": to_plain(bookmark._replace(marks=marks).without_draws()),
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
