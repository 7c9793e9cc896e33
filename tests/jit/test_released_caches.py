"""What users' `cache=True` functions, compiled against 0.1.0, ask of us when they are loaded.

The names were read from such a function's cache file.
"""

import subprocess
import sys

LOADING = """
import ctypes, importlib, pickle

find = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int)(
    ("PyCapsule_Import", ctypes.pythonapi)
)
for name in "COVARIANCE EIGENPAIRS LOG_LIKELIHOOD EXPONENTIAL PROPAGATOR EVOLVE".split():
    assert find(f"eigencal._native.core.JIT_{name}_1".encode(), 0)
for name in "_arguments _gp _lindblad _linking".split():
    importlib.import_module(f"eigencal.jit.{name}")
assert issubclass(pickle.loads(b"ceigencal\\nInputError\\n."), ValueError)
"""


def test_a_new_process_finds_every_name():
    finished = subprocess.run([sys.executable, "-c", LOADING], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
