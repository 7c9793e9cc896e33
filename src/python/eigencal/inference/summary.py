"""The summary of a fit: the dictionary that summary.json holds, warnings included."""

import math
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.priors import Prior
from eigencal.inference.checks.priors import prior_warnings
from eigencal.inference.checks.residuals import residual_findings
from eigencal.inference.checks.sampling import (
    convergence_warnings,
    rank_warnings,
    rejection_warnings,
    rival_warnings,
    unvisited_rivals,
)
from eigencal.inference.draws import ExperimentDraws
from eigencal.inference.findings import Findings, findings
from eigencal.inference.jitted.state import Event, Integers
from eigencal.inference.problem import Problem
from eigencal.inference.remarks import model_remarks, unexplained
from eigencal.inference.samplers.sample import Sample
from eigencal.inference.search.start import Start

FORMAT = 1


def summarize(
    problem: Problem, start: Start, sample: Sample, events: Integers, seed: int
) -> dict[str, Any]:
    parameters = {
        name: _statistics(draws)
        | {"ess_bulk": _or_null(ess), "r_hat": _or_null(r_hat), "unit": problem.units.get(name, "")}
        for (name, draws), (ess, r_hat) in zip(
            sample.draws.items(), sample.diagnostics.values(), strict=True
        )
    }
    rivals = unvisited_rivals(problem, start, sample.draws)
    remarks = model_remarks(problem, sample.draws)
    chains, draws = next(iter(sample.draws.values())).shape
    values = problem.space.values_of(sample.draws)
    ranks = {
        name: len(each.t) if truncation.rank == "full" else truncation.rank
        for (name, each), truncation in zip(
            problem.experiments.items(), start.truncations, strict=True
        )
    }
    found = {
        name: _examine(ExperimentDraws.of(problem, name, values), rank)
        for name, rank in ranks.items()
    }
    return {
        "format": FORMAT,
        "title": problem.title,
        "converged": not sample.unconverged(),
        "warnings": [
            *convergence_warnings(sample),
            *remarks.warnings,
            *rival_warnings(problem, unexplained(rivals, remarks), sample.draws),
            *rank_warnings(problem, start),
            *rejection_warnings(events, chains * draws),
            *(warning for each in found.values() for warning in each.warnings),
            *prior_warnings(problem, sample.draws),
            *problem.notes,
        ],
        "parameters": parameters,
        "priors": _priors(problem),
        "experiments": {
            name: {
                "points": len(each.t),
                "rank": ranks[name],
                "information_kept": truncation.information_kept,
                **found[name].details,
            }
            for (name, each), truncation in zip(
                problem.experiments.items(), start.truncations, strict=True
            )
        },
        "rival_modes": rivals,
        "candidates": remarks.candidates,
        "sampler": {
            "chains": chains,
            "draws": draws,
            "seed": seed,
            "non_finite_predictions": int(events[Event.NOT_FINITE]),
        },
    }


def _examine(draws: ExperimentDraws, rank: int) -> Findings:
    own = findings(draws.experiment, draws)
    checked = residual_findings(draws, rank, own.details.get("bad_rows", []))
    return Findings(own.details | checked.details, own.warnings + checked.warnings)


def _priors(problem: Problem) -> dict[str, Any]:
    """Of all that is sampled, with the ones that were made from the data."""
    settings = problem.priors | {
        f"{name}.{each.name}": each.setting
        for name, experiment in problem.experiments.items()
        for each in experiment._hyperparameters()
    }
    return {
        name: {"distribution": type(prior).__name__}
        | {field: _or_null(value) for field, value in vars(prior).items()}
        for name, prior in settings.items()
        if isinstance(prior, Prior)
    }


def _statistics(draws: Array) -> dict[str, Any]:
    low, high = np.quantile(draws, [0.025, 0.975])
    numbers = {"mean": draws.mean(), "sd": draws.std(ddof=draws.size > 1), "low": low, "high": high}
    return {key: _or_null(number) for key, number in numbers.items()}


def _or_null(number: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(number) if math.isfinite(number) else None
