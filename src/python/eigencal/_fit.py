"""What users hold after a calibration: the result, with its files and its plots."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from eigencal.inference.result import Result
from eigencal.report import choices

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath = str | PathLike[str]
Names = str | Sequence[str] | None
Others = Mapping[str, Result] | Sequence[Result] | Result | None


class Fit(Result):
    """A posterior. `draws[name]` is (chains, draws), and printing a fit gives its table."""

    def extend(self, draws: int, *, threads: int | None = None, progress: bool = False) -> "Fit":
        """A new fit with this one's draws, and so many more in each chain."""
        from eigencal._running import extend

        return extend(self, draws, threads, progress)

    def save(self, path: FilePath) -> None:
        """Write a NetCDF file that `eigencal.load` and ArviZ open."""
        from eigencal.io.store.saved_fit import save

        save(self, path)

    def save_report(self, path: FilePath) -> None:
        """Write the verdict, the tables and the plots as one self-contained HTML page."""
        from eigencal.io.store.atomic import replace_files
        from eigencal.report.page import page

        replace_files({Path(path): page(self).encode()})

    def plot_data(self, experiment: str | None = None) -> "Figure":
        """The observations, the band of a new one, and any bad rows, of one experiment or all."""
        from eigencal.report.records import data

        return data(self, choices.experiments(self, experiment))

    def plot_residuals(self, experiment: str | None = None) -> "Figure":
        """The whitened residuals and their spectrum, of one experiment or all."""
        from eigencal.report.records import residuals

        return residuals(self, choices.experiments(self, experiment))

    def plot_drift(self, experiment: str | None = None) -> "Figure":
        """The frequency's track under the `device` noise model, of one experiment or all."""
        from eigencal.report.records import drift

        return drift(self, choices.experiments(self, experiment))

    def plot_eigenvalues(self, experiment: str | None = None) -> "Figure":
        """The eigenvalues and the information that the rank keeps, of one experiment or all."""
        from eigencal.report.records import eigenvalues

        return eigenvalues(self, choices.experiments(self, experiment))

    def plot_densities(
        self, names: Names = None, *, others: Others = None, label: str = "this fit"
    ) -> "Figure":
        """Marginal densities.

        Args:
            names: The quantities; by default, all.
            others: Fits to overlay: a dict by label, or a list.
            label: This fit's, beside theirs.
        """
        from eigencal.report.posterior import densities

        fits = choices.overlaid(self, label, others)
        return densities(fits, choices.quantities(fits.values(), names))

    def plot_pairs(
        self, names: Names = None, *, others: Others = None, label: str = "this fit"
    ) -> "Figure":
        """The 68% and 95% regions of each pair of `names`, by default the first five that vary.

        Other fits are overlaid as in `plot_densities`.
        """
        from eigencal.report.posterior import pairs

        fits = choices.overlaid(self, label, others)
        return pairs(fits, None if names is None else choices.quantities(fits.values(), names))

    def plot_traces(self, names: Names = None) -> "Figure":
        """Each chain's draws in order, of `names` or of all."""
        from eigencal.report.posterior import traces

        return traces(self, choices.quantities([self], names))

    def _repr_html_(self) -> str:
        from eigencal.report.markup import overview

        return overview(self._summary)
