import numpy as np
import pytest

import eigencal as ec
from eigencal.quantum import Ramsey, Transmon


@pytest.fixture(scope="module")
def twin(shared):
    """The simulated record's delays, and its residuals at the true device."""
    t, *observed = np.loadtxt(shared / "data/twin/ramsey01.csv", delimiter=",", skiprows=1).T
    device = Transmon(
        f01=3448.646,
        f12_minus=3240.100,
        f12_plus=3240.399,
        t1_1=258.39,
        t1_2=100.79,
        t2_1=10.36,
        t2_2=2.47,
        dephasing="inverse-rate",
    )
    ramsey = Ramsey(transition=0, drive=3447.6698, pi_time=0.152)
    return t, observed - ramsey.populations(device, t)[:2]


@pytest.mark.parametrize("solver", ["auto", "dense", "block-krylov"])
@pytest.mark.parametrize(
    ("gamma", "rank", "expected"),
    [
        (1, 10, 10.033228),
        (1, 50, 133.086978),
        (1, 500, 1516.697717),
        (1.5, 10, 8.317899),
        (1.5, 50, 131.286350),
        (1.5, 500, 1515.067967),
    ],
)
def test_reference_values(twin, solver, gamma, rank, expected):
    t, residual = twin
    kernel = ec.kernels.Exponential(0.0331, 4.389, gamma)
    actual = ec.log_likelihood(residual, t, kernel, 0.0504, rank, solver)
    assert actual == pytest.approx(expected, abs=1e-5)
