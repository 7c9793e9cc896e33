"""NIST's nonlinear regression problems, from boxes that are far too wide.

Set NIST_STRD to the folder of that name in lmfit's source distribution.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import eigencal as ec

FOLDER = os.environ.get("NIST_STRD")
FILES = sorted(Path(FOLDER).glob("*.dat")) if FOLDER else []


def read(path):
    """The model, inputs, observations, certified values and certified sum of squares."""
    lines = path.read_text().splitlines()
    head = " ".join(lines[:60])
    formula = re.search(r"Model:.*?\s(?:y|log.y.)\s+=(.*?)\+\s+e\s", head)[1]
    formula = re.sub(r"b(\d)", r"b[\1-1]", formula.replace("[", "(").replace("]", ")"))
    code = compile(re.sub(r"x(\d)", r"x[:, \1-1]", formula).strip(), path.name, "eval")
    names = {name: getattr(np, name) for name in ("exp", "sin", "cos", "arctan", "pi")}
    certified = [float(line.split()[-2]) for line in lines[:60] if re.match(r"\s+b\d =", line)]
    table = np.loadtxt(lines[60:])
    y = np.log(table[:, 0]) if re.search("log.y. =", head) else table[:, 0]
    squares = float(re.search(r"Residual Sum of Squares:\s+(\S+)", head)[1])
    return (
        (lambda x, b: eval(code, names, {"x": x, "b": b})),
        table[:, 1:].squeeze(),
        y,
        certified,
        squares,
    )


def boxes(certified, width, signed):
    ends = [sorted((-0.7 * width * value if signed else 0, width * value)) for value in certified]
    return {f"b{number}": ec.Uniform(*pair) for number, pair in enumerate(ends, 1)}


@pytest.mark.parametrize(("width", "signed"), [(10, False), (100, False), (30, True)])
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_certified_minimum_or_a_warning(path, width, signed):
    model, x, y, certified, squares = read(path)
    priors = boxes(certified, width, signed)
    fit = ec.calibrate(ec.Experiment(model, x, y), priors, seed=1)
    draws = np.array([fit.draws[name].ravel()[::10] for name in priors]).T
    least = min(((model(x, draw) - y) ** 2).sum() for draw in draws)
    codes = {each["code"] for each in fit.summary()["notices"]}
    floor = (
        len(y) * (1e-7 * np.ptp(y)) ** 2
    )  # Of the default prior on the noise: Lanczos1 is below.
    assert least < 1.5 * max(squares, floor) or codes & {"search-unsure", "not-converged"}
