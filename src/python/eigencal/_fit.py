"""What users hold after a calibration: the result, with its files and its plots."""

from os import PathLike
from pathlib import Path

from eigencal.inference._result import Result

FilePath = str | PathLike[str]


class Fit(Result):
    """A posterior. `draws[name]` is (chains, draws), and printing a fit gives its table."""

    def save(self, path: FilePath) -> None:
        """Write a NetCDF file that `eigencal.load` and ArviZ open."""
        from eigencal.io._saved_fit import save

        save(self, path)

    def save_report(self, path: FilePath) -> None:
        """Write the verdict, the tables and the plots as one self-contained HTML page."""
        from eigencal.io._atomic import replace_files
        from eigencal.report._page import page

        replace_files({Path(path): page(self).encode()})

    def _repr_html_(self) -> str:
        from eigencal.report._html import overview

        return overview(self._summary)
