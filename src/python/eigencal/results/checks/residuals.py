"""Whether the whitened residuals bear the noise model out."""

from typing import Any

import numpy as np

from eigencal.core.checks import Array
from eigencal.core.notices import Notice
from eigencal.native.status import SingularError
from eigencal.noise.base import Findings, NoiseModel

_FALSE_ALARMS = 0.004  # For a whole fit. Ljung and Box's tail is somewhat heavier than nominal.
# A long record can prove a misfit of the size that is too small to matter.
_HARMLESS_RMS = (0.8, 1.1)
_FEW_BAD = 0.1
_FEW_POINTS = 12  # A curve can pass closer to so few than their noise suggests.


def residual_findings(
    noise_model: NoiseModel,
    alpha: Array,
    prediction: Array,
    rank: int,
    skipped: Any,
    experiments: int,
) -> Findings:
    try:
        residuals = noise_model.residuals(alpha, prediction, rank)
    except SingularError:  # A check must not cost the user the fit.
        text = "the covariance is too near singular to check the residuals."
        return Findings({"residuals": None}, [Notice("residuals-unchecked", text)])
    record, level = noise_model.record, _FALSE_ALARMS / experiments
    if residuals.shape[1] < len(record):
        return judge(residuals, None, np.zeros(residuals.shape[1], bool), level)
    return judge(residuals, record.x, np.zeros(len(record), bool) | skipped, level)


def judge(residuals: Array, t: Array | None, bad: Any, level: float) -> Findings:
    """`t` is None for components, which have no order. `level` is the chance of a false alarm."""
    from eigencal.results.checks import whiteness

    sound = residuals[:, ~bad]
    if t is not None and bad.sum() / len(bad) > _FEW_BAD:
        residuals, t, bad = sound, t[~bad], bad[~bad]
    # A few zeros keep the spacing of the rest.
    orders = {} if t is None else whiteness.in_each_order(np.where(bad, 0.0, residuals), t)
    tests = {
        "size": whiteness.size(sound),
        "autocorrelation": whiteness.autocorrelation(orders),
        "periodicity": whiteness.periodicity(orders),
        "between_series": whiteness.between_series(sound),
    }
    failed = {key: test for key, test in tests.items() if test and test["p"] < level / len(tests)}
    least = _HARMLESS_RMS[0] if sound.shape[1] > _FEW_POINTS else 0.0
    if "size" in failed and least <= failed["size"]["rms"] < _HARMLESS_RMS[1]:
        del failed["size"]
    if not failed:
        return Findings({"residuals": tests}, [])
    symptoms = "; they ".join(_symptom(key, test) for key, test in failed.items())
    # Where there is next to no noise, any pattern in the residuals is only the curve's own.
    rms = failed.get("size", {"rms": 1.0})["rms"]
    cautious = rms < (1.0 if len(failed) == 1 else 0.3)
    advice = (
        "The intervals may be too wide. Check the stated noise."
        if cautious
        else "The intervals may be too narrow. Look at fit.residuals(), and try another model."
    )
    text = f"the noise model does not fit. The whitened residuals {symptoms}. {advice}"
    return Findings({"residuals": tests}, [Notice("misfit", text)])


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
