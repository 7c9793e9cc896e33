"""Gathers what the models themselves have to say about a posterior."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.priors import Law
from eigencal.inference.problem import Problem
from eigencal.models.base import Remarks

_SAME_CANDIDATE = 0.05  # Of the distance between the candidates.


def model_remarks(problem: Problem, draws: Mapping[str, Array]) -> Remarks:
    space = problem.space
    values = {name: np.array(value) for name, value in space.fixed.items()} | dict(draws)
    ranges = {name: (value, value) for name, value in space.fixed.items()}
    ranges |= {unknown.name: _plausible_range(unknown.law) for unknown in space.unknowns}
    remarks = [
        model.remarks(experiment.t, problem.models, values, ranges)
        for model, experiment in zip(problem.models, problem.experiments.values(), strict=True)
    ]
    return Remarks(
        list(dict.fromkeys(warning for each in remarks for warning in each.warnings)),
        {name: listed for each in remarks for name, listed in each.candidates.items()},
    )


def unexplained(rivals: list[dict[str, Any]], remarks: Remarks) -> list[dict[str, Any]]:
    """The rival modes that are not among the candidates, which have their own warning."""
    known = np.array([value for listed in remarks.candidates.values() for value in listed])

    def is_candidate(values: dict[str, float]) -> bool:
        matches = [
            np.abs(known - values[name]).min() <= _SAME_CANDIDATE * np.ptp(listed)
            for name, listed in remarks.candidates.items()
            if name in values
        ]
        return bool(matches) and all(matches)

    return [rival for rival in rivals if not is_candidate(rival["values"])]


def _plausible_range(law: Law) -> tuple[float, float]:
    if math.isinf(law.sd):
        return law.support
    low, high = sorted(law.value(law.quantile(np.array([1e-3, 1 - 1e-3]))).tolist())
    return low, high
