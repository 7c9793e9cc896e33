"""The summary of a fit: the dictionary that summary.json holds, notices included."""

import math
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from eigencal.core.arrays import quantiles
from eigencal.core.notices import Notice
from eigencal.problem.chain import Event
from eigencal.problem.problem import Problem
from eigencal.results.checks.confounding import confounding_notices
from eigencal.results.checks.modes import (
    as_rivals,
    mode_notices,
    model_remarks,
    rival_notices,
    unvisited_rivals,
    visited_modes,
)
from eigencal.results.checks.priors import prior_notices
from eigencal.results.checks.residuals import residual_findings
from eigencal.results.checks.sampling import (
    chain_notices,
    rank_notices,
    rejection_notices,
    undefined_notices,
)
from eigencal.results.verdicts import completed, judgement
from eigencal.sampling.sample import Sample

if TYPE_CHECKING:
    from eigencal.sampling.state import RunState

_FORMAT = 1  # Of the summary, which only ever gains keys.


def summarize(
    problem: Problem, state: "RunState", sample: Sample, first: Sequence[Notice] = ()
) -> dict[str, Any]:
    values, truncations = problem.space.values_of(sample.draws), state.start.truncations
    experiments, found, fitted = {}, list[Notice](), []
    for (name, noise_model), kept in zip(problem.noise_models.items(), truncations, strict=True):
        draws, record = problem.draws_of(name, values), noise_model.record
        points, typical = len(record), noise_model.at_typical(draws)
        rank, own = (
            points if kept.rank == "full" else kept.rank,
            noise_model.examine(draws, *typical),
        )
        checked = residual_findings(noise_model, *typical, rank, own.skipped, len(truncations))
        fitted.append(typical[1][: len(record.series)])
        experiments[name] = {
            "points": points,
            "rank": rank,
            "information_kept": kept.information_kept,
        }
        experiments[name] |= {**own.details, **checked.details}
        found += [each.of(name) for each in (*own.notices, *checked.notices)]
    is_offered = len(state.stage.scan.modes.weights) > 1  # Then the chains have weighed them.
    rivals = [] if is_offered else unvisited_rivals(problem, state.start, sample.draws)
    entries = parameters(problem, sample)
    modes = visited_modes(problem, state.stage.scan, sample, entries)
    remarks = model_remarks(problem, sample.draws, fitted)
    chains, length = next(iter(sample.draws.values())).shape
    events = state.events()
    notices = [
        *first,
        *chain_notices(sample, int(events[Event.PROPOSED]), problem.notices),
        *undefined_notices(problem, sample),
        *remarks.notices,
        *state.start.notices,
        *mode_notices(modes),
        *rival_notices(problem, rivals, sample.draws, remarks.candidates),
        *rank_notices(problem, truncations),
        *rejection_notices(events),
        *found,
        *prior_notices(problem, sample),
        *confounding_notices(problem, values),
        *problem.notices,
    ]
    notices = completed(problem, sample.draws, entries, notices)
    return {
        "format": _FORMAT,
        "title": problem.title,
        "converged": not sample.unconverged(),
        **judgement(notices, entries),
        "priors": _priors(problem),
        "experiments": experiments,
        "shapes": dict(remarks.shapes),
        **remarks.details,
        "modes": modes,
        "rival_modes": as_rivals(modes) + rivals,
        "candidates": dict(remarks.candidates),
        "sampler": {
            "chains": chains,
            "draws": length,
            "seed": state.seed,
            "non_finite_predictions": int(events[Event.NOT_FINITE]),
        },
    }


def parameters(problem: Problem | None, sample: Sample) -> dict[str, dict[str, Any]]:
    entries, ascending = {}, sample.ascending
    means = ascending.mean(axis=1, keepdims=True)
    sds = np.sqrt(np.square(ascending - means).sum(axis=1) / max(ascending.shape[1] - 1, 1))
    table = np.column_stack([quantiles(ascending, 0.5, 0.025, 0.975), means, sds])
    table[np.isnan(means[:, 0])] = np.nan
    for (name, checked), row in zip(sample.diagnostics.items(), table.tolist(), strict=True):
        numbers = dict(zip(("median", "low", "high", "mean", "sd"), row, strict=True))
        numbers |= {"r_hat": checked.r_hat, "ess_bulk": checked.ess, "ess_tail": checked.tail_ess}
        unit, meaning = problem.quantity(name) if problem else ("", "")
        words = {
            "unit": unit,
            "meaning": meaning,
            "role": problem.role(name) if problem else "parameter",
        }
        entries[name] = {key: _or_null(each) for key, each in numbers.items()} | words
    return entries


def _priors(problem: Problem) -> dict[str, Any]:
    """Of all that is sampled, with the ones that were made from the data."""
    settings: dict[str, Any] = {k: each.setting for k, each in problem.hyperparameters.items()}
    settings = problem.priors | settings
    return {
        name: {"distribution": type(prior).__name__}
        | {each.name: _plain(getattr(prior, each.name)) for each in fields(prior) if each.repr}
        for name, prior in settings.items()
        if is_dataclass(prior)
    }


def _plain(setting: Any) -> Any:
    if isinstance(setting, tuple):
        return list(setting)
    return setting if isinstance(setting, str) else _or_null(setting)


def _or_null(number: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(number) if math.isfinite(number) else None
