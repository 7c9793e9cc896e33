"""The models and priors of release 0.1.0, which its stored fits and checkpoints still need."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.priors import LogUniform, Normal, Uniform
from eigencal.core.record import Record
from eigencal.core.stored import stored
from eigencal.models.base import Quantity
from eigencal.problem.experiment import experiment_of
from eigencal.problem.problem import Problem
from eigencal.quantum.analyses import decay, fringe, rabi, ramsey
from eigencal.quantum.analyses.signal import SIGNAL_FIELDS, Signal
from eigencal.quantum.device.noise import Device
from eigencal.quantum.model import TransmonModel, TransmonSignal


@stored("half-period-rabi", f"{SIGNAL_FIELDS} swept input_unit")
@dataclass(frozen=True, kw_only=True)
class HalfPeriodRabi(rabi.Rabi):
    formula: ClassVar[Any] = fringe.fringe
    kernel = fringe.Fringe.kernel

    def quantities(self) -> dict[str, Quantity]:
        return super().quantities() | {
            "rabi.frequency": Quantity(self.input_unit and f"1/{self.input_unit}")
        }

    def value(self, argument: str, draws: Mapping[str, Array]) -> Any:
        return (
            0.5 / draws["rabi.frequency"] if argument == "peak" else super().value(argument, draws)
        )

    def derive(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        return {"pi_amplitude": self.value("peak", draws)}


def released_signal(
    kind: str,
    origin: float,
    lifetime: str | None,
    span: float = 0.0,
    lines: Any = (),
    **fields: Any,
) -> Signal:
    arguments: dict[str, Any] = {"origin": origin} | (
        {"lifetime": {lifetime: 1.0}} if lifetime else {}
    )
    own = ("start", "end") if kind == "IdealDecay" else ("cosine", "sine", "offset", "lag")
    arguments |= {key: {name: 1.0} for key, name in zip(own, fields["priors"], strict=False)}
    if kind == "IdealDecay":
        return decay.Decay(arguments=arguments | {"span": span}, **fields)
    arguments["frequency"] = dict.fromkeys(lines, 1 / len(lines))
    if len(lines) == 2:
        arguments["dispersion"] = {lines[0]: -0.5, lines[1]: 0.5}
    return (ramsey.Ramsey if kind == "IdealRamsey" else HalfPeriodRabi)(
        arguments=arguments, **fields
    )


def released_problems(problem: Problem) -> Iterator[Problem]:
    """What that release may have made of the same input. A checkpoint's densities tell which."""
    if isinstance(problem.models[0], Signal):
        (noise_model,) = problem.noise_models.values()
        yield from _bare_problems(problem, noise_model.model, noise_model.record)
        return
    noise_models = []
    for each in problem.noise_models.values():
        if isinstance(each.model, TransmonModel):  # A run file's stated errors went unused.
            each = replace(each, record=replace(each.record, errors=None))
        if isinstance(each.model, TransmonSignal):
            each = (
                replace(each, shot_share=0.0, spacing=None)
                if isinstance(each, Device)
                else Device(each.model, each.record)
            )
        noise_models.append(each)
    yield problem.with_experiments(map(experiment_of, noise_models, problem.experiments))


def _bare_problems(problem: Problem, model: Any, record: Record) -> Iterator[Problem]:
    name, span, gaps = model.name, record.span, np.diff(np.unique(record.x))
    gaps = gaps[gaps > 1e-6 * span / len(record)]
    step = float(max(np.quantile(gaps, 0.1, method="higher"), gaps.mean() / 4))
    distances = np.abs(record.y - np.median(record.y))
    tame = record.y[
        distances <= 20 * (np.sort(distances)[-1 - max(2, len(record) // 50)] or np.inf)
    ]
    size, origin = float(np.ptp(tame)), float(record.x.min())
    level, swing = (
        Uniform(tame.min() - 3 * size, tame.max() + 3 * size),
        Uniform(-3 * size, 3 * size),
    )
    frequency, wave = (
        Uniform(0.02 / span, 0.5 / step),
        {"cosine": swing, "sine": swing, "offset": level},
    )
    lifetime = None if name == "rabi" else next(iter(model.terms("lifetime")), None)

    def made(kind: str, own: dict[str, Any], noise: dict[str, Any], **fields: Any) -> Problem:
        own = {f"{name}.{key}": prior for key, prior in own.items()}
        fields = {"origin": origin, "name": name, "signal_unit": record.y_unit} | fields
        signal = released_signal(kind, lifetime=lifetime, priors=own, **fields)
        priors: dict[str, Any] = dict.fromkeys(fields.get("lines", ()), frequency)
        priors |= {lifetime: LogUniform(step / 2, 100 * span)} if lifetime else {}
        experiment = experiment_of(Device(signal, record, signal_range=size, **noise), name)
        return Problem(experiment, priors, problem.notices, problem.title)

    if name == "rabi":
        fields = {
            "lines": ["rabi.frequency"],
            "origin": origin + span / 2,
            "input_unit": record.x_unit,
        }
        yield made("IdealRabi", wave, {"tau": LogUniform(step / 2, 2 * step)}, **fields)
    elif name == "ramsey":
        noise, lag = (
            {"drift_length": LogUniform(1, len(record) / 2)},
            Uniform(-0.1 * span, 0.1 * span),
        )
        fields = {"transition": model.transition, "drive": model.drive}
        yield made("IdealRamsey", wave, noise, lines=["detuning"], **fields)
        lines = ["ramsey.low_line", "ramsey.high_line"]
        yield made("IdealRamsey", wave | {"lag": lag}, noise, lines=lines, **fields)
    elif name in ("t1", "echo"):
        yield made("IdealDecay", {"start": level, "end": level}, {}, span=span)
        for limit in (0.0, 0.5, 1.0):
            yield made(
                "IdealDecay", {"start": level, "offset": Normal(limit, 0.1)}, {}, span=math.inf
            )
