"""Turns a run file, and the records that it names, into a problem and a sampler."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from eigencal.core.checks import as_choice, as_count
from eigencal.core.errors import InputError
from eigencal.core.notices import Notice
from eigencal.core.priors import Prior
from eigencal.io.claims import of_other_protocol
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
from eigencal.problem.experiment import Experiment
from eigencal.problem.problem import Priors, Problem
from eigencal.quantum.checks import of_time_unit
from eigencal.quantum.experiments import NOISE_MODELS, make_experiment
from eigencal.quantum.protocols import Rabi, StandardProtocol
from eigencal.sampling.settings import Adaptive, Published, Sampler

# How each key under [noise] is read, if it is not passed on as it stands.
_NOISE: dict[str, Reader] = {
    **dict.fromkeys(["noise_precision", "sigma_precision", "gamma", "drift_length"], number),
    "tau": duration,
    "drift": frequency,
}


def records_named_in(path: Path) -> list[Path]:
    """A faulty run file names none. Nor does a pipe, which can be read only once."""
    with suppress(InputError, OSError):
        if path.is_file():
            return [path.parent / each.file for each in parse_run_file(path).experiment]
    return []


def read_run_file(path: str | PathLike[str]) -> tuple[Problem, Sampler]:
    path = Path(path)
    run = parse_run_file(path)
    with located(str(path)):
        places = [f"[experiment {each.name or n}]" for n, each in enumerate(run.experiment, 1)]
        protocols, experiments, notices = [], [], list[Notice]()
        if not places:
            raise InputError("there is no [[experiment]].")
        for place, section in zip(places, run.experiment, strict=True):
            with located(place):
                protocols.append(read_protocol(section))
        with located("[device]"):
            priors = device_priors(run.device, protocols, notices)
        with located("[noise]"):
            noise = _noise_settings(run.noise)
        several = sum(isinstance(each, Rabi) for each in protocols) > 1
        for place, section, protocol in zip(places, run.experiment, protocols, strict=True):
            with located(place):
                experiments.append(_experiment(section, protocol, run, noise, path.parent, notices))
                if isinstance(protocol, Rabi):
                    name = f"{experiments[-1].name}." * several + "pi_amplitude"
                    priors[name] = setting(section.pi_amplitude, "pi_amplitude", number)
        with located("[sampler]"):
            sampler = _sampler(run, priors)
        return Problem(experiments, priors, notices, run.title), sampler


def _noise_settings(noise: Noise) -> dict[str, Any]:
    stated, settings = noise.stated(), dict[str, Any]()
    model = as_choice(stated.pop("model"), "model", NOISE_MODELS)
    _refuse_others(stated, NOISE_MODELS[model].run_file_keys, f'model = "{model}"')
    for key, value in stated.items():
        if key.endswith("_precision"):
            settings[key.removesuffix("_precision")] = from_precision(value, key)
        else:
            settings[key] = setting(value, key, _NOISE[key]) if key in _NOISE else value
    return settings


def _experiment(
    section: ExperimentSection,
    protocol: StandardProtocol,
    run: RunFile,
    noise: dict[str, Any],
    folder: Path,
    notices: list[Notice],
) -> Experiment:
    read, unit = (number, "") if protocol.sweeps_amplitude else (duration, " us")
    shots = None if section.shots is None else as_count(section.shots, "shots")
    lower, upper = protocol.transition, protocol.transition + 1
    record = read_record(
        folder / section.file,
        axis="amplitude" if protocol.sweeps_amplitude else "time",
        time_unit=section.time_unit,
        columns=section.columns,
        decimal=section.decimal,
        qubit=section.qubit,
        shots=shots,
        levels={1: [upper], 2: [lower, upper], 3: [0, 1, 2]},
    )
    notices += [*record.notices, *(of_time_unit(record.x) if unit else [])]
    notices += of_other_protocol(record, section.protocol)
    delays = record.x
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
    kind, record = NOISE_MODELS[run.noise.model], replace(record.take(used), source=section.file)
    with located(section.file):
        return make_experiment(protocol, record, kind, run.device.dephasing, section.name, **noise)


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
    if not (noise_model := NOISE_MODELS[run.noise.model]).suits_fixed_steps:
        suited = " or ".join(f'"{k}"' for k, each in NOISE_MODELS.items() if each.suits_fixed_steps)
        raise InputError(f'kind = "published" needs model = {suited} under [noise].')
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
    for key in ("noise_precision", "sigma_precision", "tau"):
        if key in noise_model.run_file_keys and key not in settings:
            raise InputError(f'kind = "published" needs {key} under [noise].')
    return widths


def _refuse_others(stated: dict[str, Any], allowed: Sequence[str], owner: str) -> None:
    for key in stated:
        if key not in allowed:
            raise InputError(f'"{key}" has no meaning with {owner}. Remove it.')
