"""Headings that can be misread: a factor before a unit, a clock, and a second signal."""

import numpy as np
import pytest

from eigencal import InputError
from eigencal.core.notices import WARNING
from eigencal.io.reading import read_all, read_record

X = np.arange(1.0, 21)
Y, OTHER = (np.round(np.exp(-X / lifetime), 3) for lifetime in (7, 3))
CLOCK = np.round(100 + 1.3 * X + 0.2 * np.sin(X), 3)


@pytest.fixture
def read(tmp_path):
    """Gives the record and its warnings. Read without a protocol, it must be the same."""

    def read(header, *columns, **options):
        path = tmp_path / "data.csv"
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        path.write_text("\n".join([header, *rows]), encoding="utf-8")
        record = read_record(path, **options)
        warnings = [each.text for each in record.notices if each.level == WARNING]
        if not warnings:
            np.testing.assert_array_equal(read_all(path, **options)[0].x, record.x)
        return record, warnings

    return read


@pytest.mark.parametrize(
    ("step", "heading"),
    [(1, each) for each in ("t / 1e-6 s", "t/1e-6s", "t [10^-6 s]", "t (×10⁻⁶ s)", "t 1e-6 s")]
    + [(1, each) for each in ("t ($10^{-6}$ s)", "t / 10**-6 s", "t/(1e3 ns)", "t_1e-6_s")]
    + [(0.004, each) for each in ("delay in units of 4 ns", "delay_in_units_of_4_ns", "t/4ns")]
    + [(0.004, each) for each in ("wait (clock cycles of 4 ns)", "t (4 x 10^-9 s)", "n (4 ns)")]
    + [(0.01, "t (x10 ns)"), (0.000222, "delay [dt = 0.222 ns]")]
    + [(1, each) for each in ("2*tau (us)", "delay 1 (us)", "t_12_us", "pi/2 to pi/2 (us)")],
)
def test_a_clear_factor_is_applied(read, step, heading):
    record, warnings = read(f"{heading},p1", X, Y)
    assert record.x == pytest.approx(step * X, 1e-15) and not warnings


@pytest.mark.parametrize("row", ["(4 ns),", "x4 ns,a.u.", "[4e-9 s],[V]"])
def test_a_row_of_units_may_hold_the_factor(read, row):
    assert read(f"t,y\n{row}", X, Y)[0].x == pytest.approx(0.004 * X)


@pytest.mark.parametrize(
    "heading",
    ["tau/2 (us)", "t x 1e6 (s)", "t (ns) x4", "delay_4_ns", "t / 10e-6 s", "half delay (us)"]
    + ["delay in steps of 4 ns", "log10 t (s)", "delay cycles (ns)", "4 x delay (ns)"]
    + ["delay in tens of ns", "HalfDelay (us)", "tau_over_2 (us)", "time e-6 s", "t times 4 (ns)"],
)
def test_a_doubtful_factor_warns_until_the_unit_settles_it(read, heading):
    (warning,) = read(f"{heading},p1", X, Y)[1]
    assert heading in warning and "factor" in warning
    record, warnings = read(f"{heading},p1", X, Y, unit="2 us")
    assert record.x == pytest.approx(2 * X) and not warnings


@pytest.mark.parametrize("heading", ["delay X90-X90 (us)", "2 x tau (us)", "half pi delay (us)"])
def test_a_number_that_is_no_factor(read, heading):
    assert read(f"{heading},p1", X, Y)[1] == []


def test_clock_cycles_need_their_length(read):
    with pytest.raises(InputError, match='length of one, such as "4 ns"'):
        read("delay (clock cycles),p1", X, Y)
    assert read("delay (clock cycles),p1", X, Y, unit="4 ns")[0].x == pytest.approx(0.004 * X)
    assert read("delay (clock cycles),p1", X, Y, unit="ns")[1]
    assert read("t,p1\n4 ns,", X, Y)[1]


def test_a_stated_unit_still_overrides_a_factor(read):
    assert read("t (1e-6 s),p1", X, Y, unit="us")[1] == []
    record, (warning,) = read("delay (20 ns),p1", 20 * X, Y, unit="ns")
    assert record.x == pytest.approx(0.02 * X) and "20 ns" in warning


def test_errors_and_detunings_have_factors_too(read):
    for header in ("t (us),p1,error (1e-3)", "t (us),signal (V),error (10^-3 V)"):
        assert read(header, X, Y, 0 * X + 20)[0].errors == pytest.approx(0.02)
    record, _ = read("t (us),p1,detuning / 100 kHz", [*X, *X], [*Y, *Y], [5] * 20 + [-5] * 20)
    assert set(record.settings["detuning"]) == {0.5, -0.5}


@pytest.mark.parametrize(
    ("clock", "delay"),
    [(each, "t1 delay (us)") for each in ("time (s)", "time", "timestamp (s)", "lab time (ms)")]
    + [("time (s)", each) for each in ("delay (us)", "sweep (us)", "time (us)")]
    + [("acquired", "echo wait [us]"), ("time (min)", "t (us)")],
)
def test_a_clock_is_not_the_delay(read, clock, delay):
    for header, columns in ((f"{clock},{delay}", (CLOCK, X)), (f"{delay},{clock}", (X, CLOCK))):
        record, warnings = read(f"{header},p1", *columns, Y)
        assert record.x.tolist() == X.tolist() and not warnings


@pytest.mark.parametrize("clock", [CLOCK[::-1], np.roll(CLOCK, 7), 0 * X + 3])
def test_a_clock_need_not_rise(read, clock):
    record, warnings = read("time (s),t1 delay (us),p1", clock, X, Y)
    assert record.x.tolist() == X.tolist() and not warnings


@pytest.mark.parametrize(
    ("header", "first", "second", "is_in_doubt"),
    [
        ("time (s),x", CLOCK, X, True),
        ("t (us),t1 delay (us)", CLOCK, X, True),
        ("tau (us),total time (us)", X, 2 * X, True),
        ("t (us),total delay (ns)", X, 1000 * X + 40, False),
        ("time (s),temperature", X, CLOCK, False),
    ],
)
def test_two_possible_delays_warn(read, header, first, second, is_in_doubt):
    assert len(read(f"{header},p1", first, second, Y)[1]) == is_in_doubt


@pytest.mark.parametrize(
    "signals", ["p1,p1.1", "p1,p1_2", "p1,p1 run 2", "signal,signal2", "p,p.1", "counts,counts_b"]
)
def test_a_second_signal_warns_until_one_is_chosen(read, signals):
    (warning,) = read(f"t (us),{signals}", X, Y, OTHER)[1]
    assert all(f'"{each}"' in warning for each in signals.split(","))
    assert read(f"t (us),{signals}", X, Y, OTHER, columns=[1, 3])[1] == []
    assert read(f"t (us),{signals}", X, Y, Y)[1] == []


def test_any_other_signal_is_named_in_a_note(read):
    with pytest.raises(InputError, match="cannot tell which"):
        read("t (us),p1,p1", X, Y, OTHER)
    (note,) = read("t (us),p1,p1_raw", X, Y, OTHER)[0].notices
    assert note.code == "left-out" and "p1_raw" in note.text
    for other in ("p0", "p1_err", "fit", "temperature"):
        assert read(f"t (us),p1,{other}", X, Y, OTHER)[0].notices == ()
