import signal
import sys

import pytest
from interrupting import interrupt_first_fits, interrupt_warm_fits

from eigencal.core.interrupts import interruptible

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT to a process")


@pytest.fixture(autouse=True)
def default_handler():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def press():
    signal.raise_signal(signal.SIGINT)


@posix
def test_ctrl_c_at_random_moments_of_a_fit():
    assert interrupt_warm_fits(24, seed=1) == {"KeyboardInterrupt": 24}


@posix
def test_ctrl_c_while_numba_loads():
    assert interrupt_first_fits(3, seed=1, within=0.5) == {"KeyboardInterrupt": 3}


@pytest.mark.parametrize(("presses", "expected"), [(0, ["finalised", "on"]), (1, ["finalised"])])
def test_it_waits_for_a_finaliser_and_no_longer(presses, expected):
    steps = []

    class Finalised:
        def __del__(self):
            for _ in range(presses):
                press()
            steps.append("finalised")

    @interruptible
    def work():
        Finalised()
        sorted(steps)
        steps.append("on")

    try:
        work()
    except KeyboardInterrupt:
        presses -= 1
    assert (steps, presses) == (expected, 0)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert sys.getprofile() is None


@pytest.mark.parametrize("disguise", [None, ImportError])
def test_one_that_is_dropped_or_disguised_still_comes_out(disguise):
    @interruptible
    def work():
        try:
            press()
        except KeyboardInterrupt:
            if disguise:
                raise disguise from None

    with pytest.raises(KeyboardInterrupt):
        work()


def test_a_programs_own_handler_is_left_alone():
    calls = []
    signal.signal(signal.SIGINT, lambda *arguments: calls.append(1))
    interruptible(press)()
    press()
    assert calls == [1, 1]
