"""What a batch keeps of each fit: a dictionary that is small beside the fit."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from datetime import datetime
from pathlib import Path
from typing import Any

from eigencal.core.errors import InputError
from eigencal.core.notices import Notice

Outcome = dict[str, Any]

CONVERGED, UNCONVERGED, FAILED, UNFINISHED = "converged", "not converged", "failed", "unfinished"
WITH_RESULTS = (CONVERGED, UNCONVERGED)


def unfinished(name: str, path: Path) -> Outcome:
    return {
        "name": name,
        "run_file": str(path),
        "status": UNFINISHED,
        "skipped": False,
        "verdict": "failed",
        "notices": [],
        "parameters": {},
        "warnings": [],
        "error": None,
        "qubit": None,
        "transition": 0,
        "measured_at": "",
    }


def time_of(row: Outcome) -> datetime | None:
    try:
        time = datetime.fromisoformat(row["measured_at"])
        time.timestamp()  # Not every system can place every year.
    except (ValueError, OverflowError, OSError):
        return None
    return time


def fitted(summary: dict[str, Any], added: Sequence[Notice] = ()) -> Outcome:
    """The parameters are the device's, without those that describe one record's errors."""
    records = tuple(f"{name}." for name in summary["experiments"])
    return {
        "status": CONVERGED if summary["converged"] else UNCONVERGED,
        "parameters": {
            name: entry
            for name, entry in summary["parameters"].items()
            if name.endswith(".pi_amplitude")
            or (not name.startswith(records) and entry["role"] != "nuisance")
        },
        "verdict": summary["verdict"],
        **with_notices(summary, added),
    }


def with_notices(row: Outcome, added: Sequence[Notice]) -> Outcome:
    return {
        "notices": [*row["notices"], *(each.as_dict() for each in added)],
        "warnings": [*row["warnings"], *(each.text for each in added)],
    }


def failed(error: Exception) -> Outcome:
    if isinstance(error, InputError | ChildProcessError):
        cause = str(error)
    elif isinstance(error, CancelledError):
        cause = "The executor cancelled the fit, or the scheduler was lost."
    else:
        cause = f"{type(error).__name__}: {error}"
    return {"status": FAILED, "error": cause}
