"""What users hold after a calibration: the result, with its files and its plots."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from eigencal.core.checks import Array, as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.core.interrupts import interruptible
from eigencal.core.terminal import progress_bar
from eigencal.report.table import as_text
from eigencal.results.evidence import Evidence, evidence
from eigencal.results.prediction import Prediction, predict
from eigencal.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath = str | PathLike[str]
Names = str | Sequence[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A posterior. `draws[name]` is (chains, draws), and printing a fit gives its table."""

    draws: dict[str, Array]
    _result: Result

    def __post_init__(self) -> None:
        object.__setattr__(self, "_result", replace(self._result, draws=self.draws))

    @property
    def verdict(self) -> str:
        """Whether to use the numbers: "good", "check" if there is a warning, or "failed"."""
        return self._result.summary["verdict"]

    def summary(self) -> dict[str, Any]:
        """The dictionary that summary.json holds."""
        return copy.deepcopy(self._result.summary)

    def __repr__(self) -> str:
        return as_text(self._result.summary)

    def predict(
        self,
        t: ArrayLike,
        experiment: str | None = None,
        *,
        conditioned: bool = True,
        noise: bool = False,
        draws: int = 1000,
        seed: int = 0,
    ) -> Prediction:
        """Draw f(t; θ) + δ(t) at new inputs.

        Args:
            t: The inputs, laid out as the experiment's. Any unit that they carry is converted.
            experiment: Its name, where there are several.
            conditioned: Whether the discrepancy δ learns from the residuals. False is the paper's
                prediction, which draws δ from its prior at the mean hyperparameters.
            noise: Whether to add the noise of a new observation.
            draws: How many.
            seed: Fixes them.
        """
        name = self._result.experiment_name(experiment)
        return predict(self._result, name, t, conditioned, noise, draws, seed)

    def residuals(self, experiment: str | None = None) -> Array:
        """Whitened residuals at a typical draw: independent standard normals, if the model fits.

        They are shaped like y. Where the full covariance is singular or too costly to factorise,
        the last axis holds the components that the rank keeps. `experiment` is as in `predict`.
        """
        return self._result.residuals(self._result.experiment_name(experiment))

    @interruptible
    def evidence(self) -> Evidence:
        """The density of the observations, averaged over the priors: its `log` and that `error`.

        The same fit always gives the same numbers. Chains far from convergence are refused.
        """
        return evidence(self._result)

    @interruptible
    def extend(self, draws: int, *, threads: int | None = None, progress: bool = False) -> "Fit":
        """A new fit with this one's draws, and so many more in each chain."""
        with progress_bar(progress) as report:
            from eigencal.calibration import extend
            from eigencal.sampling.run import Run

            fit, ended = self._result, self._result.ending()
            fit.problem.try_derived()
            run = Run(fit.problem, fit.sampler, threads, report, ended.seed, ended)
            with keeping_draws(run):
                return fit_of(extend(fit, run, as_count(draws, "draws")))

    def save(self, path: FilePath, *, pointwise: bool | None = None) -> None:
        """Write a NetCDF file that `eigencal.load` and ArviZ open.

        Args:
            path: Where.
            pointwise: Whether to add what `arviz.loo` and `arviz.plot_ppc` need, which runs the
                model again. Left out, it is added if it is small and takes a few seconds at most.
        """
        from eigencal.io.store.saved_fit import save

        save(self._result, path, pointwise)

    def save_report(self, path: FilePath) -> None:
        """Write the verdict, the tables and the plots as one self-contained HTML page."""
        from eigencal.io.store.atomic import replace_files
        from eigencal.report.page import page

        replace_files({Path(path): page(self._result).encode()})

    def plot_data(self, experiment: str | None = None) -> "Figure":
        """The observations, the band of a new one, and any bad rows, of one experiment or all."""
        from eigencal.report.records import data

        return _figure(data(self._result, self._experiments(experiment)))

    def plot_residuals(self, experiment: str | None = None) -> "Figure":
        """The whitened residuals and their spectrum, of one experiment or all."""
        from eigencal.report.records import residuals

        return _figure(residuals(self._result, self._experiments(experiment)))

    def plot_drift(self, experiment: str | None = None) -> "Figure":
        """The frequency's track under the `device` noise model, of one experiment or all."""
        from eigencal.report.records import drift

        return _figure(drift(self._result, self._experiments(experiment)))

    def plot_eigenvalues(self, experiment: str | None = None) -> "Figure":
        """The eigenvalues and the information that the rank keeps, of one experiment or all."""
        from eigencal.report.records import eigenvalues

        return _figure(eigenvalues(self._result, self._experiments(experiment)))

    def plot_densities(
        self, names: Names = None, *, others: "Others" = None, label: str = "this fit"
    ) -> "Figure":
        """Marginal densities.

        Args:
            names: The quantities; by default, all.
            others: Fits to overlay: a dict by label, or a list.
            label: This fit's, beside theirs.
        """
        from eigencal.report.posterior import densities

        fits = self._overlaid(label, others)
        return _figure(densities(fits, _quantities(fits.values(), names)))

    def plot_pairs(
        self, names: Names = None, *, others: "Others" = None, label: str = "this fit"
    ) -> "Figure":
        """The 68% and 95% regions of each pair of `names`, by default the first five that vary.

        Other fits are overlaid as in `plot_densities`.
        """
        from eigencal.report.posterior import pairs

        fits = self._overlaid(label, others)
        return _figure(pairs(fits, None if names is None else _quantities(fits.values(), names)))

    def plot_traces(self, names: Names = None) -> "Figure":
        """Each chain's draws in order, of `names` or of all."""
        from eigencal.report.posterior import traces

        return _figure(traces(self._result, _quantities([self._result], names)))

    def _repr_html_(self) -> str:
        from eigencal.report.notebook import notebook

        return notebook(self._result)

    def _experiments(self, name: str | None) -> list[str]:
        result = self._result
        return (
            list(result.summary["experiments"]) if name is None else [result.experiment_name(name)]
        )

    def _overlaid(self, label: str, others: Any) -> dict[str, Result]:
        if not isinstance(others, Mapping):
            listed = others if isinstance(others, list | tuple) else [others] * (others is not None)
            others = {f"fit {number}": each for number, each in enumerate(listed, 2)}
        fits = {
            str(key): result_of(each, "others") for key, each in [(label, self), *others.items()]
        }
        if len(fits) <= len(others):
            raise InputError("Two fits have the same label. Give each its own.")
        return fits


Others = Mapping[str, Fit] | Sequence[Fit] | Fit | None


def fit_of(result: Result) -> Fit:
    return Fit(result.draws, result)


def result_of(fit: Any, name: str) -> Result:
    if not isinstance(fit, Fit):
        raise InputError(f"{name}: expected a Fit, got {type(fit).__name__}.")
    return fit._result


def _figure(sheet: Any) -> "Figure":
    from eigencal.report.figure import SheetFigure

    return SheetFigure(sheet)


def _quantities(fits: Iterable[Result], names: Names) -> list[str]:
    known = list(dict.fromkeys(name for fit in fits for name in fit.draws))
    if names is None:
        return known
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not listed:
        raise InputError(f"names: expected one or more of {known}.")
    return [as_choice(name, "names", known) for name in listed]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a fit. `fit` holds the draws so far, or is None if there were none yet."""

    __module__ = "eigencal"
    _run: Any = None

    @cached_property
    def fit(self) -> Fit | None:
        from eigencal.calibration import so_far

        result = None if self._run is None else so_far(self._run)
        return None if result is None else fit_of(result)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Interrupted, self.args


@contextmanager
def keeping_draws(run: Any) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        interrupted = Interrupted(
            "The draws so far are in this exception's `fit`: at a prompt, sys.last_value.fit."
        )
        interrupted._run = run
        raise interrupted from None
