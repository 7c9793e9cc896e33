"""The folder that a command writes its results to."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path

from eigencal.inference._result import Result
from eigencal.io._atomic import replace_files, writing

REPORT = "report.html"


def prepare(folder: Path) -> None:
    """Find out before sampling, not after, that the folder takes files."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\0")


def write_results(fit: Result, folder: Path, others: Mapping[str, bytes]) -> list[str]:
    """Returns the names of the files. An earlier report goes, since it shows another fit."""
    from eigencal.io._saved_fit import to_netcdf

    summary = json.dumps(fit.summary(), indent=2, allow_nan=False) + "\n"
    contents = {**others, "posterior.nc": to_netcdf(fit), "summary.json": summary.encode()}
    replace_files({folder / name: content for name, content in contents.items()})
    if not (stale := folder / REPORT).is_dir():
        with writing(stale):
            stale.unlink(missing_ok=True)
    return list(contents)
