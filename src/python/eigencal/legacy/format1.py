"""Reads format 1, which stored the names of release 0.1.0's classes and had no notices."""

import re
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.core.record import Record
from eigencal.core.stored import build_tagged, decode
from eigencal.legacy.released import released_signal
from eigencal.problem.experiment import Experiment, experiment_of
from eigencal.problem.problem import Problem
from eigencal.quantum.device.noise import Device
from eigencal.quantum.model import TransmonSignal
from eigencal.results.checks.sampling import chain_notices
from eigencal.results.summary import parameters
from eigencal.results.verdicts import judgement
from eigencal.sampling.sample import Sample
from eigencal.sampling.settings import Sampler

# The other classes have their fields as they are today, and their name as a tag: "log-uniform".
_TAGS = {
    "Adaptive": "adaptive-sampler",
    "Published": "published-sampler",
    "Matern32": "matern-3/2",
    "Matern52": "matern-5/2",
    "Sum": "kernel-sum",
    "PulseSequence": "sequence",
}
# Only here does a text decide a code. The first that matches counts.
_CODES = {
    "^The chains did not converge": "not-converged",
    "^The run was interrupted": "interrupted",
    "^No (fringe|decay) stands out": "no-signal",
    "^A rival mode": "rival-mode",
    "^One Ramsey drive": "mirror-frequency",
    "^f12 was taken": "assumed-f12",
    "of the information about": "low-rank",
    "proposals were rejected": "rejected-proposals",
    "the noise model does not fit": "misfit",
    "to check the residuals": "residuals-unchecked",
    "not isolated faults": "many-outliers",
    "and carry no weight": "outliers",
    "too far between rows": "fast-drift",
    "a second drive settles it": "detuning-sign",
    "may be an alias": "alias",
    "less than one period|much longer than the record": "short-record",
    "did not inform": "uninformed",
    "of its prior|by its prior": "prior-bound",
    "the shots are not used": "unused-shots",
    "[Ll]eft out": "left-out",
    "All rows are one record": "several-sweeps",
    "": "doubtful-reading",
}


def _notice(text: str) -> Notice:
    return Notice(next(code for words, code in _CODES.items() if re.search(words, text)), text)


def _build(name: str, fields: dict[str, Any]) -> Any:
    match name:
        case "Experiment":
            return Experiment(**fields)
        case "DeviceExperiment":
            columns = ["y", "errors", "shots", "rows", "lines", "suspects", "source"]
            record = Record(fields["t"], **{key: fields[key] for key in columns})
            settings = ["noise", "sigma", "tau", "drift", "drift_length", "signal_range"]
            device = Device(fields["model"], record, **{key: fields[key] for key in settings})
            return experiment_of(device, fields["name"])
        case "TransmonSignal":
            return TransmonSignal(**vars(fields["populations"]))
        case "IdealDecay" | "IdealRamsey" | "IdealRabi":
            return released_signal(name, **fields)
        case "Custom":
            name, fields = (
                "CustomKernel",
                {"function": fields.pop("function"), "hyperparameters": fields},
            )
        case "Bookmark" | "Stage" | "Proposal" | "ChainMark":
            return SimpleNamespace(**fields)
    return build_tagged(_TAGS.get(name) or re.sub(r"\B(?=[A-Z])", "-", name).lower(), fields)


def setup(settings: dict[str, Any], arrays: Mapping[str, Array]) -> tuple[Problem, Sampler]:
    parts = decode({"items": settings}, arrays, _build)
    experiments, notices = list(parts["experiments"].values()), list(map(_notice, parts["notes"]))
    return Problem(experiments, parts["priors"], notices, parts["title"]), parts["sampler"]


def summary(stored: dict[str, Any], draws: dict[str, Array], problem: Problem | None) -> Any:
    """With the keys that it lacks. Those that it has stay as they are."""
    sample = Sample.of(draws)
    notices = list(map(_notice, stored["warnings"]))
    added = parameters(problem, sample)
    notices += chain_notices(sample) if stored["converged"] else []
    entries = {name: added[name] | entry for name, entry in stored["parameters"].items()}
    answers = {k: each for k, each in entries.items() if each["role"] != "nuisance"}
    only = {k: {key: each[key] for key in ("median", "low", "high")} for k, each in answers.items()}
    gained = {"shapes": {}, "modes": [{"mass": 1.0, "parameters": only}]}
    judged = judgement(notices, entries)
    return gained | judged | stored | {"parameters": judged["parameters"]}


def state(plain: Any) -> Any:
    from eigencal.sampling.moves import funnel, jump, table
    from eigencal.sampling.state import ChainState, RunState, Stage

    def modern(value: Any) -> Any:
        match value:
            case {"kind": kind, **rest}:
                return rest | {"dtype": {"f": "f8", "i": "i8", "V": funnel.TERM.descr}[kind]}
            case {"part": part, "fields": fields}:
                return {"class": part, "fields": {key: modern(fields[key]) for key in fields}}
        return list(map(modern, value)) if isinstance(value, list) else value

    run = decode(modern(plain), {}, _build)
    old, stage, tried = run.stage.proposal, run.stage, np.sum([m.moves for m in run.marks], axis=0)
    sampled = tried.any(axis=(1, 2)) | ~tried.any() if old.fixed else old.weights[0]
    blocks = np.flatnonzero(sampled)[::-1].tolist()
    updates = [table.Update(block, {"fixed": 1.0}) for block in blocks if old.fixed]
    for block in [] if old.fixed else blocks:
        chance = old.jump_probability[block]
        in_funnel = block in old.funnels.terms["block"] if block else len(old.funnels.centres) > 0
        for prefix in ["funnel-"] * in_funnel + [""] * (block > 0 or not in_funnel):
            updates.append(
                table.Update(block, {f"{prefix}jump": chance, f"{prefix}walk": 1 - chance})
            )
    log_heights = np.where(old.weights > 0, old.log_heights, -np.inf)
    scan = table.make_scan(
        updates,
        fixed=table.Fixed(old.step_kind, old.step_size),
        modes=table.Modes(
            np.ones(1), run.start.mode.position[None], old.walk_factor[None], np.zeros((1, 1))
        ),
        jump=jump.Jump(
            old.weights, old.centres, old.factors, log_heights, old.symmetric, old.walk_factor
        ),
        funnels=old.funnels,
    )
    chains = []
    for each in run.marks:
        tally = np.zeros((len(tried) + 1, len(table.INDEX), 2), np.int64)
        tally[:-1, [table.INDEX["fixed" if old.fixed else "walk"], table.INDEX["jump"]]] = (
            each.moves
        )
        counts = (
            each.events,
            tally,
            np.append(np.minimum(each.walk_scale, 0.6), 0.0),
            each.generator,
        )
        chains.append(ChainState(each.done, each.position, each.log_density, *counts))
    stage = Stage(stage.name, scan, stage.positions, stage.thin, stage.tuning)
    return RunState(run.seed, run.start, stage, run.rounds, run.generator, chains)
