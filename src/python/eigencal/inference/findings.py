"""What an experiment's own noise model adds to the summary."""

from functools import singledispatch
from typing import Any, NamedTuple

from eigencal.inference.draws import ExperimentDraws
from eigencal.inference.experiment import Experiment


class Findings(NamedTuple):
    details: dict[str, Any]
    warnings: list[str]


@singledispatch
def findings(experiment: Experiment, draws: ExperimentDraws) -> Findings:
    return Findings({}, [])
