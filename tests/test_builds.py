"""The other tests use the fastest build. This holds the rest to the same references."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from eigencal.native import BUILD, available_builds

REFERENCE_TESTS = [
    "gp/test_eigenpairs.py",
    "gp/test_families.py",
    "gp/test_kernels.py",
    "gp/test_likelihood.py",
    "gp/test_reference_likelihoods.py",
    "gp/test_state_space.py",
    "quantum/test_device_filter.py",
    "quantum/test_exponential.py",
    "quantum/test_lindblad.py",
    "quantum/test_protocols.py",
    "quantum/test_reference.py",
    "quantum/test_sequences.py",
    "native/test_guards.py",
]


@pytest.mark.parametrize("build", [build for build in available_builds() if build != BUILD])
def test_the_reference_tests_pass_on_another_build(build):
    finished = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *REFERENCE_TESTS],
        cwd=Path(__file__).parent,
        env=os.environ | {"EIGENCAL_KERNELS": build, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr


def test_the_name_of_the_released_avx512_build_chooses_the_fastest():
    command = [sys.executable, "-c", "from eigencal.native import BUILD; print(BUILD)"]
    chosen = subprocess.check_output(command, env=os.environ | {"EIGENCAL_KERNELS": "avx512"})
    assert chosen.decode().strip() == available_builds()[0]
