"""How often a default `ec.fit` is wrong and `good`, for each kind of mishap, on simulated records.

The whole study takes about 25 core-minutes. RECORDS=30 in the environment shortens it.
"""

import os
from functools import partial

import numpy as np
import pytest
import rabi_mishaps
import ramsey_mishaps
from mishaps import MENDED, MISHAPS, missed

RECORDS = int(os.environ.get("RECORDS", "100"))
KINDS = MISHAPS | MENDED | ramsey_mishaps.MISHAPS | rabi_mishaps.MISHAPS


def outcome(name, seed):
    record = KINDS[name](np.random.default_rng(1000 + seed))
    summary = record.fit(seed, threads=1).summary()
    verdicts = missed(record, summary)
    return bool(verdicts), "good" in verdicts, summary["verdict"] == "good"


@pytest.mark.parametrize("name", KINDS)
def test_mishap(name, pool, report):
    wrong, both, good = 100 * np.mean(list(pool.map(partial(outcome, name), range(RECORDS))), 0)
    detail = f"covered {100 - wrong:.0f}%, good {good:.0f}%"
    report(f"{name}: wrong and good", both, at_most=10, unit="%", detail=detail)
