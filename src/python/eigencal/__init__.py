"""Bayesian calibration of a simulator that is known to be imperfect."""

from typing import TYPE_CHECKING

from eigencal import kernels, quantum, samplers
from eigencal._api import calibrate, load, run
from eigencal._bare_fit import fit
from eigencal._batch.api import batch
from eigencal._errors import InputError
from eigencal._fit import Fit
from eigencal._running import Interrupted
from eigencal._version import __version__
from eigencal.gp._eigenpairs import eigenpairs
from eigencal.gp._likelihood import log_likelihood
from eigencal.inference._compare import compare
from eigencal.inference._experiment import Experiment
from eigencal.inference._laplace import laplace
from eigencal.inference._log_posterior import LogPosterior
from eigencal.inference._priors import (
    LogNormal,
    LogUniform,
    Normal,
    TruncatedNormal,
    Uniform,
    UniformPrecision,
)

__all__ = [
    "Experiment",
    "Fit",
    "InputError",
    "Interrupted",
    "LogNormal",
    "LogPosterior",
    "LogUniform",
    "Normal",
    "TruncatedNormal",
    "Uniform",
    "UniformPrecision",
    "__version__",
    "batch",
    "calibrate",
    "compare",
    "eigenpairs",
    "fit",
    "kernels",
    "laplace",
    "load",
    "log_likelihood",
    "quantum",
    "run",
    "samplers",
]

if TYPE_CHECKING:
    from eigencal import jit as jit
else:

    def __getattr__(name: str) -> object:
        """`jit` loads Numba, so it waits until it is asked for."""
        if name != "jit":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        return import_module("eigencal.jit")
