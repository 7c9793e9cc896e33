"""Tells whether two fits have the same data, settings and seed."""

import hashlib
import json
from typing import Any

import numpy as np

from eigencal.inference.problem import Problem
from eigencal.inference.samplers.settings import Sampler
from eigencal.io.store.codec import encode


def fingerprint(problem: Problem, sampler: Sampler, seed: int) -> str:
    """Of a user's function it knows only the name."""
    arrays: dict[str, Any] = {}
    settings = encode([problem.experiments, problem.priors, sampler, seed], arrays)
    digest = hashlib.sha256(json.dumps(settings).encode())
    for array in arrays.values():
        digest.update(repr(array.shape).encode() + np.asarray(array, "<f8").tobytes())
    return digest.hexdigest()
