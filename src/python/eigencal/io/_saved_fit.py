"""A fit as a NetCDF file in ArviZ's layout."""

import hashlib
import io
import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from eigencal._errors import InputError
from eigencal._version import __version__
from eigencal.inference._problem import Problem
from eigencal.inference._result import Result
from eigencal.inference._summary import FORMAT
from eigencal.io._atomic import replace_files
from eigencal.io._codec import decode, encode


def save(fit: Result, path: str | PathLike[str]) -> None:
    replace_files({Path(path): to_netcdf(fit)})


def to_netcdf(fit: Result) -> bytes:
    problem, arrays = fit._problem, dict[str, Any]()
    settings = {
        "experiments": encode(problem.experiments, arrays),
        "priors": encode(problem.priors, arrays),
        "sampler": encode(fit._sampler, arrays, "sampler"),
        "notes": problem.notes,
        "title": problem.title,
    }
    texts = {
        "settings": json.dumps(settings),
        "summary": json.dumps(fit._summary),
        "chains": json.dumps(fit._ending),
    }
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update(
            format=str(FORMAT),
            inference_library="eigencal",
            inference_library_version=__version__,
            seed=str(fit._summary["sampler"]["seed"]),
            checksum=_checksum(texts),
            **texts,
        )
        posterior = file.create_group("posterior")
        shape = next(iter(fit.draws.values())).shape
        for dimension, size in zip(("chain", "draw"), shape, strict=True):
            _add(posterior, dimension, np.arange(size), (dimension,))
        for name, draws in fit.draws.items():
            variable = _add(posterior, _variable_name(name), draws, ("chain", "draw"))
            variable.attrs["units"] = fit._summary["parameters"][name]["unit"]
        observed, constant = file.create_group("observed_data"), file.create_group("constant_data")
        for name, array in arrays.items():
            stored = _variable_name(name)
            dimensions = tuple(f"{stored}_dim_{axis}" for axis in range(array.ndim))
            _add(observed if name.endswith(".y") else constant, stored, array, dimensions)
    return buffer.getvalue()


def _checksum(texts: Any) -> str:
    joined = "".join(texts[name] for name in ("settings", "summary", "chains"))
    return hashlib.sha256(joined.encode()).hexdigest()


def _add(group: Any, name: str, array: Any, dimensions: tuple[str, ...]) -> Any:
    for dimension, size in zip(dimensions, array.shape, strict=True):
        if dimension not in group.dimensions:
            group.dimensions[dimension] = size
    # With a checksum, damage to the numbers is an error instead of a different posterior.
    return group.create_variable(name, dimensions, data=array, fletcher32=True)


def _variable_name(name: str) -> str:
    """Percent-encodes what NetCDF would read as a path or as a dimension."""
    special = r"[%/\x00-\x1f]|^\.|^(?=chain$|draw$|_nc4_)."
    return re.sub(special, lambda match: f"%{ord(match[0]):02X}", name)


class _Variables(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise KeyError(f"no variable {name}")

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(_variable_name(name))[...]


def load(path: str | PathLike[str]) -> Result:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        with h5netcdf.File(io.BytesIO(content), "r") as file:
            if file.attrs.get("inference_library") != "eigencal":
                raise ValueError("eigencal did not write it")
            written = int(file.attrs["format"])
            if written <= FORMAT:
                return _read(file)
    except Exception as error:  # HDF5 answers damage with errors of nearly every type.
        raise InputError(f"{path} is damaged, or is not a saved fit: {error}") from None
    raise InputError(
        f"{path} has format {written}, and this eigencal reads up to {FORMAT}. Upgrade eigencal."
    )


def _read(file: Any) -> Result:
    if _checksum(file.attrs) != file.attrs["checksum"]:
        raise ValueError("its settings or its summary have changed")
    settings, summary = json.loads(file.attrs["settings"]), json.loads(file.attrs["summary"])
    arrays = _Variables({**file["observed_data"].variables, **file["constant_data"].variables})
    experiments = list(decode(settings["experiments"], arrays).values())
    priors = decode(settings["priors"], arrays)
    problem = Problem(experiments, priors, settings["notes"], settings["title"])
    posterior = _Variables(file["posterior"].variables)
    draws = {name: posterior[name] for name in summary["parameters"]}
    # The chains' state is the sampler's own affair, and no part of the format.
    ours = file.attrs["inference_library_version"] == __version__
    ending = json.loads(file.attrs["chains"]) if ours else None
    return Result(draws, summary, problem, decode(settings["sampler"], arrays), ending)
