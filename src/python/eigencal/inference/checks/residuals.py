"""Whitened residuals, and whether they bear the noise model out."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.inference.draws import ExperimentDraws
from eigencal.inference.findings import Findings
from eigencal.inference.observations import row_numbers
from eigencal.native.status import SingularError

_FALSE_ALARMS = 0.004  # For a whole fit. Ljung and Box's tail is somewhat heavier than nominal.
# A long record can prove a misfit of the size that is too small to matter.
_HARMLESS_RMS = (0.8, 1.1)


def whitened_residuals(draws: ExperimentDraws, rank: int) -> Array:
    """At a typical draw: (series, n), or (series, rank) where only the kept components exist."""
    experiment, typical = draws.experiment, draws.typical()
    alpha, (prediction,) = typical.alphas[0], typical.at_data()
    shape = (len(experiment._series), -1)
    if rank < len(experiment.t) and experiment._has_full_rank():
        with suppress(SingularError):
            return experiment._likelihood("full", alpha).whiten(alpha, prediction).reshape(shape)
    return experiment._likelihood(rank, alpha).whiten(alpha, prediction).reshape(shape)


def residual_findings(draws: ExperimentDraws, rank: int, bad_rows: Sequence[int]) -> Findings:
    experiment = draws.experiment
    try:
        residuals = whitened_residuals(draws, rank)
    except SingularError:  # A check must not cost the user the fit.
        warning = f"{draws.name}: the covariance is too near singular to check the residuals."
        return Findings({"residuals": None}, [warning])
    level = _FALSE_ALARMS / len(draws.problem.experiments)
    if residuals.shape[1] < len(experiment.t):
        return judge(draws.name, residuals, None, np.zeros(residuals.shape[1], bool), level)
    bad = np.isin(row_numbers(experiment), bad_rows)
    return judge(draws.name, residuals, experiment.t, bad, level)


def judge(name: str, residuals: Array, t: Array | None, bad: Any, level: float) -> Findings:
    """`t` is None for components, which have no order. `level` is the chance of a false alarm."""
    from eigencal.inference.checks import whiteness

    # Zeros keep the spacing of the rest.
    cleaned = np.where(bad, 0.0, residuals)
    tests = {
        "size": whiteness.size(residuals[:, ~bad]),
        "autocorrelation": None if t is None else whiteness.autocorrelation(cleaned, t),
        "periodicity": None if t is None else whiteness.periodicity(cleaned, t),
        "between_series": whiteness.between_series(residuals[:, ~bad]),
    }
    failed = {key: test for key, test in tests.items() if test and test["p"] < level / len(tests)}
    if "size" in failed and _HARMLESS_RMS[0] < failed["size"]["rms"] < _HARMLESS_RMS[1]:
        del failed["size"]
    if not failed:
        return Findings({"residuals": tests}, [])
    symptoms = "; they ".join(_symptom(key, test) for key, test in failed.items())
    cautious = list(failed) == ["size"] and failed["size"]["rms"] < 1
    advice = (
        "The intervals may be too wide. Check the stated noise."
        if cautious
        else "The intervals may be too narrow. Look at fit.residuals(), and try another model."
    )
    warning = f"{name}: the noise model does not fit. The whitened residuals {symptoms}. {advice}"
    return Findings({"residuals": tests}, [warning])


def _symptom(key: str, test: dict[str, Any]) -> str:
    if key == "size":
        return f"are {test['rms']:.3g} times the expected size"
    if key == "between_series":
        return (
            f"have the correlation {test['correlation']:.2f} between series, as when the same "
            "shots are counted twice"
        )
    order = "row order" if test["order"] == "rows" else f"order of {test['order']}"
    if key == "periodicity":
        return f"repeat every {test['period']:.3g} points in {order}"
    return f"are correlated in {order} ({test['correlation']:.2f} at lag {test['lag']})"
