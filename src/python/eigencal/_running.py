"""Runs a calibration with what surrounds it: the progress bar, checkpoints and Ctrl-C."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from eigencal._fit import FilePath, Fit
from eigencal.core.checks import as_count
from eigencal.core.errors import InputError
from eigencal.core.progress import progress_bar
from eigencal.inference.problem import Problem
from eigencal.inference.samplers.settings import Sampler

if TYPE_CHECKING:
    from eigencal.inference.calibration import Calibration


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a fit. `fit` holds the draws so far, or is None if there were none yet."""

    __module__ = "eigencal"
    _calibration: "Calibration | None" = None

    @cached_property
    def fit(self) -> Fit | None:
        result = None if self._calibration is None else self._calibration.so_far()
        return None if result is None else Fit(**vars(result))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Interrupted, self.args


def fit_problem(
    problem: Problem | Callable[[], Problem],
    sampler: Sampler,
    seed: int | None,
    threads: int | None,
    progress: bool,
    checkpoint: FilePath | None = None,
    resume: bool = True,
) -> Fit:
    seed = None if seed is None else as_count(seed, "seed", 0)
    with progress_bar(progress) as report:
        from eigencal.inference.calibration import Calibration

        if callable(problem):  # Choosing a bare record's model runs the compiled search.
            problem = problem()
        calibration, fresh_seed = Calibration(problem, sampler, threads), secrets.randbits(32)
        if checkpoint is None:
            with _keeping_draws(calibration):
                return Fit(**vars(calibration.run(fresh_seed if seed is None else seed, report)))

        from eigencal.io.store.checkpoint import Checkpoint

        file = Checkpoint(Path(checkpoint), problem, sampler)
        resumed = file.read(seed) if resume else None
        seed = resumed.seed if resumed else fresh_seed if seed is None else seed

        def report_and_save(activity: str, done: int, total: int) -> None:
            report(activity, done, total)
            file.write_if_due(calibration.bookmark)

        with _keeping_draws(calibration):
            try:
                return Fit(**vars(calibration.run(seed, report_and_save, resumed)))
            finally:
                file.write(calibration.bookmark)


def extend(fit: Fit, draws: int, threads: int | None, progress: bool) -> Fit:
    if fit._ending is None:
        raise InputError(
            "Another version of eigencal saved this fit, so its chains cannot go on. Fit it again."
        )
    with progress_bar(progress) as report:
        from eigencal.inference.calibration import Calibration

        calibration = Calibration(fit._problem, fit._sampler, threads)
        with _keeping_draws(calibration):
            return Fit(**vars(calibration.extend(fit, as_count(draws, "draws"), report)))


@contextmanager
def _keeping_draws(calibration: "Calibration") -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        interrupted = Interrupted(
            "The draws so far are in this exception's `fit`: at a prompt, sys.last_value.fit."
        )
        interrupted._calibration = calibration
        raise interrupted from None
