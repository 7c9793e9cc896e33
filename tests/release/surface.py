"""Describes what programs can rely on. Run under a release, it prints the list to freeze."""

import dataclasses
import importlib
import inspect
import json
import tempfile
from pathlib import Path

import h5netcdf
import numpy as np

import eigencal as ec
from eigencal.cli import main

T = np.linspace(0.1, 8, 60)
NOISE = 0.02 * np.random.default_rng(0).normal(size=len(T))


def decay(t, theta):
    return np.exp(-t / theta[0])


def arguments(function):
    """Positional ones have their place, so that a new one cannot come before them."""
    listed = []
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if each.kind is each.KEYWORD_ONLY else place
        default = "" if each.default is each.empty else f"={each.default!r}"
        listed += [f"{where}:{each.name}{default}"] * (not each.name.startswith("_"))
        listed += [f"{where}:{each.name}={{}}"] * (each.kind is each.VAR_KEYWORD)
    return listed


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def signatures():
    found = {}
    for module in (ec, ec.jit, ec.kernels, ec.quantum, ec.samplers):
        found[module.__name__] = sorted(module.__all__)
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing) and issubclass(thing, BaseException):
                found[f"{module.__name__}.{name} bases"] = [each.__name__ for each in thing.__mro__]
            elif callable(thing):
                found[f"{module.__name__}.{name}()"] = arguments(thing)
            if inspect.isclass(thing):
                found |= members(thing, f"{module.__name__}.{name}")
    return found


def members(thing, name):
    found = {name: public(thing)}
    kind = thing if inspect.isclass(thing) else type(thing)
    if dataclasses.is_dataclass(kind):
        found[name] += [each.name for each in dataclasses.fields(kind) if each.name[0] != "_"]
    for member in public(kind):
        if inspect.isfunction(method := getattr(kind, member)):
            found[f"{name}.{member}()"] = arguments(method)
    return found | {name: sorted(set(found[name]))}


def flags():
    return {
        f"eigencal {name}": [flag for p in command.params for flag in p.opts + p.secondary_opts]
        for name, command in main.commands.items()
    }


def run_file_keys(schema):
    sections = importlib.import_module(schema).Section.__subclasses__()
    return {f"run file {each.__name__}": list(each.__struct_encode_fields__) for each in sections}


def keys(tree, prefix=""):
    for key, value in tree.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys(value, f"{prefix}{key}/")


def results():
    experiment = ec.Experiment(decay, T, decay(T, [2]) + NOISE, ec.kernels.Exponential(0.01, 1.0))
    priors, ramsey = {"lifetime": ec.Uniform(0.5, 8)}, ec.quantum.Ramsey(0, 4999.5, pi_time=0.1)
    device = {"f12_minus": 4750, "f12_plus": 4750, "t1_1": 99, "t1_2": 50, "t2_1": 9, "t2_2": 9}
    signal = ramsey.populations(ec.quantum.Transmon(f01=5000, **device), T)[1] + NOISE
    qubit = ec.quantum.experiment(ramsey, T, signal, shots=1000)
    short = {"sampler": ec.samplers.Adaptive(chains=2, min_draws=100, max_draws=100), "seed": 1}
    fits = {
        "function": ec.calibrate(experiment, priors, **short),
        "device": ec.calibrate(qubit, device | {"f01": ec.Uniform(4999.8, 5000.2)}, **short),
        "bare": ec.fit(T, experiment.y, "t1", seed=1),
    }
    fit = fits["function"]
    found = members(fit.predict(T, draws=5), "Prediction")
    found |= members(ec.laplace(experiment, priors), "Laplace")
    found |= members(ec.LogPosterior(experiment, priors), "LogPosterior")
    found |= members(ec.compare([fit, fit], folds=2), "Comparison")
    for name, fit in fits.items():
        summary = fit.summary()
        last = list(summary["parameters"])[1:]  # The first shows the keys that each has.
        summary["parameters"] |= dict.fromkeys(last)
        found[f"summary, {name}"] = list(keys(summary))
        with tempfile.TemporaryDirectory() as folder:
            fit.save(Path(folder, "posterior.nc"))
            with h5netcdf.File(Path(folder, "posterior.nc")) as file:
                variables = [
                    f"{k}/{v}" for k, group in file.groups.items() for v in group.variables
                ]
                found[f"posterior.nc, {name}"] = [*file.attrs, *variables]
    return found


def surface(schema="eigencal.io.runfile.schema"):
    return signatures() | flags() | run_file_keys(schema) | results()


if __name__ == "__main__":
    import sys

    entries = surface(*sys.argv[1:]).items()
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries) + "\n}")
