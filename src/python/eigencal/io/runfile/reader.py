"""Turns a run file, and the records that it names, into a problem and a sampler."""

from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from eigencal.core.checks import as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.core.priors import Prior
from eigencal.gp.kernels import Exponential
from eigencal.inference.experiment import Experiment
from eigencal.inference.problem import Priors, Problem
from eigencal.inference.samplers.settings import Adaptive, Published, Sampler
from eigencal.io.reading import read_record
from eigencal.io.runfile.protocols import DEVICE, device_priors, read_protocol
from eigencal.io.runfile.schema import ExperimentSection, Noise, RunFile, parse_run_file
from eigencal.io.runfile.values import (
    Reader,
    duration,
    frequency,
    from_precision,
    located,
    number,
    setting,
)
from eigencal.quantum.experiments import NOISE_MODELS, make_experiment
from eigencal.quantum.protocols import Rabi, StandardProtocol

_NOISE: dict[str, Reader] = {
    **dict.fromkeys(["noise_precision", "sigma_precision", "gamma"], number),
    "tau": duration,
}
_NOISE_KEYS = {
    "white": [],
    "gp": ["sigma_precision", "tau", "gamma", "rank", "threshold"],
    "device": ["sigma_precision", "tau", "drift", "drift_length"],
}


def read_run_file(path: str | PathLike[str]) -> tuple[Problem, Sampler]:
    path = Path(path)
    run = parse_run_file(path)
    with located(str(path)):
        places = [f"[experiment {each.name or n}]" for n, each in enumerate(run.experiment, 1)]
        protocols, experiments, notes = [], [], list[str]()
        if not places:
            raise InputError("there is no [[experiment]].")
        for place, section in zip(places, run.experiment, strict=True):
            with located(place):
                protocols.append(read_protocol(section))
        with located("[device]"):
            priors = device_priors(run.device, protocols, notes)
        with located("[noise]"):
            noise = _noise_arguments(run.noise)
        several = sum(isinstance(each, Rabi) for each in protocols) > 1
        for place, section, protocol in zip(places, run.experiment, protocols, strict=True):
            with located(place):
                experiments.append(_experiment(section, protocol, run, noise, path.parent, notes))
                if isinstance(protocol, Rabi):
                    name = f"{experiments[-1].name}." * several + "pi_amplitude"
                    priors[name] = setting(section.pi_amplitude, "pi_amplitude", number)
        with located("[sampler]"):
            sampler = _sampler(run, priors)
        return Problem(experiments, priors, notes, run.title), sampler


def _noise_arguments(noise: Noise) -> dict[str, Any]:
    arguments: dict[str, Any] = {"noise": from_precision(noise.noise_precision, "noise_precision")}
    model = as_choice(noise.model, "model", NOISE_MODELS)
    _refuse_others(
        noise.stated(), ["model", "noise_precision", *_NOISE_KEYS[model]], f'model = "{model}"'
    )
    if model == "white":
        return arguments
    discrepancy = {
        "sigma": from_precision(noise.sigma_precision, "sigma_precision"),
        **_settings(noise, {"tau": duration, "gamma": number}),
    }
    if model == "device":
        return (
            arguments | discrepancy | _settings(noise, {"drift": frequency, "drift_length": number})
        )
    kernel = Exponential(**discrepancy)
    rank = "auto" if noise.rank is None else noise.rank
    return arguments | {"discrepancy": kernel, "rank": rank, "threshold": noise.threshold}


def _experiment(
    section: ExperimentSection,
    protocol: StandardProtocol,
    run: RunFile,
    noise: dict[str, Any],
    folder: Path,
    notes: list[str],
) -> Experiment:
    read, unit = (number, "") if protocol.sweeps_amplitude else (duration, " us")
    shots = None if section.shots is None else as_count(section.shots, "shots")
    lower, upper = protocol.transition, protocol.transition + 1
    measurement = read_record(
        folder / section.file,
        axis="amplitude" if protocol.sweeps_amplitude else "time",
        time_unit=section.time_unit,
        columns=section.columns,
        decimal=section.decimal,
        qubit=section.qubit,
        shots=shots,
        levels={1: [upper], 2: [lower, upper], 3: [0, 1, 2]},
    )
    notes += [notice.text for notice in measurement.notices]
    delays = measurement.x
    start = -np.inf if section.start is None else read(section.start, "start")
    stop = np.inf if section.stop is None else read(section.stop, "stop")
    slack = 1e-12 * np.abs(delays).max()  # Both ends are included, even when written with rounding.
    used = (delays >= start - slack) & (delays <= stop + slack)
    if not used.any():
        raise InputError(
            f"start and stop leave no {'delay' if unit else 'amplitude'}: {section.file} runs "
            f"from {delays.min():g} to "
            f"{delays.max():g}{unit}."
        )
    populations = dict(zip(measurement.levels, measurement.y[:, used], strict=True))
    if run.noise.model == "device":
        rows = measurement.rows[used]
        lines = rows if measurement.lines is None else measurement.lines[used]
        counted = None if measurement.shots is None else measurement.shots[used]
        noise = noise | {"shots": counted, "rows": rows, "lines": lines, "source": section.file}
    with located(section.file):
        return make_experiment(
            protocol,
            delays[used],
            populations,
            run.noise.model,
            run.device.dephasing,
            section.name,
            **noise,
        )


def _settings(noise: Noise, readers: dict[str, Reader]) -> dict[str, Any]:
    stated = noise.stated()
    return {key: setting(stated[key], key, read) for key, read in readers.items() if key in stated}


def _sampler(run: RunFile, priors: Priors) -> Sampler:
    stated = run.sampler.stated()
    kinds: dict[str, Any] = {"adaptive": Adaptive, "published": Published}
    kind = as_choice(stated.pop("kind"), "kind", kinds)
    _refuse_others(stated, [field.name for field in fields(kinds[kind])], f'kind = "{kind}"')
    if kind == "published":
        stated["widths"] = _widths(run, priors)
    return kinds[kind](**stated)


def _widths(run: RunFile, priors: Priors) -> dict[str, float]:
    """By the names of the sampled quantities. A width for a fixed one is simply not used."""
    if run.noise.model == "device":
        raise InputError('kind = "published" needs model = "white" or "gp" under [noise].')
    readers = DEVICE | _NOISE | {"pi_amplitude": number}
    settings = run.noise.stated()
    widths = {}
    for key, stated in (run.sampler.widths or {}).items():
        width = readers[as_choice(key, "widths", readers)](stated, f"widths.{key}")
        if isinstance(settings.get(key), list | dict):
            widths[key.removesuffix("_precision")] = width
        for name, prior in priors.items():  # Several Rabi records each have NAME.pi_amplitude.
            if name.rpartition(".")[2] == key and isinstance(prior, Prior):
                widths[name] = width
    needed = ["noise_precision"] + ["sigma_precision", "tau"] * (run.noise.model == "gp")
    for key in needed:
        if key not in settings:
            raise InputError(f'kind = "published" needs {key} under [noise].')
    return widths


def _refuse_others(stated: dict[str, Any], allowed: list[str], owner: str) -> None:
    for key in stated:
        if key not in allowed:
            raise InputError(f'"{key}" has no meaning with {owner}. Remove it.')
