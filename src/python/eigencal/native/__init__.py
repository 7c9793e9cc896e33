"""Loads the build of the C++ kernels that suits this processor, as `cpp`."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def available_builds() -> list[str]:
    """The builds that are installed and that this processor runs, fastest first."""
    supported = import_module(f"{__name__}._cpu").supported_builds()
    return [build for build in supported if find_spec(f"{__name__}._{build}")]


def _choose_build() -> str:
    available = available_builds()
    wanted = os.environ.get("EIGENCAL_KERNELS") or available[0]
    if wanted == "avx512":  # Release 0.1.0 had this build.
        return available[0]
    if wanted not in available:
        raise ImportError(f"EIGENCAL_KERNELS is {wanted!r}, but this machine runs {available}.")
    return wanted


BUILD = _choose_build()
cpp: Any = import_module(f"{__name__}._{BUILD}")
