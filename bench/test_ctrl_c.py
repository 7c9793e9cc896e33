"""A thousand real interrupts of warm fits, and more while Numba imports, loads and compiles."""

from interrupting import interrupt_first_fits, interrupt_warm_fits


def test_warm_fits():
    assert interrupt_warm_fits(1000, seed=2) == {"KeyboardInterrupt": 1000}


def test_first_fits():
    assert interrupt_first_fits(60, seed=2, within=0.8) == {"KeyboardInterrupt": 60}


def test_while_compiling(tmp_path):
    outcomes = interrupt_first_fits(20, seed=2, within=2, NUMBA_CACHE_DIR=str(tmp_path))
    assert outcomes == {"KeyboardInterrupt": 20}
