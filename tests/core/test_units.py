from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigencal import InputError
from eigencal.core.units.conversion import convert, parse_quantity, shift_decimal


@pytest.mark.parametrize(
    "text",
    ["20 us", "20\u00b5s", "20 \u03bcs", "20 USEC", "20 microseconds", " 2e4 ns ", "0.02 MS"]
    + ["2E-5 s", "+20\u00a0us", "20000000 ps", ".02 msec"],
)
def test_spellings_of_a_time(text):
    assert parse_quantity(text, "time", "start") == 20.0


@pytest.mark.parametrize(
    "text", ["3.447646 GHz", "3447.646mhz", "3447646 KHZ", "3447646000 Hz", "3.447646 gigahertz"]
)
def test_spellings_of_a_frequency(text):
    assert parse_quantity(text, "frequency", "drive") == 3447.646


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (3400, "with its unit"),
        ("3400", "no unit"),
        ("20 ns", "a unit of time"),
        ("3 furlongs", "furlongs"),
        ("3400 mHz", "mHz"),
        ("nan MHz", "nan"),
        ("1e999 MHz", "too large"),
        ("3,4 GHz", "decimal point"),
        ("", "with its unit"),
    ],
)
def test_bad_quantities(text, cause):
    with pytest.raises(InputError, match=f"^drive: .*{cause}"):
        parse_quantity(text, "frequency", "drive")


@given(
    st.lists(st.integers(0, 10**9), min_size=1),
    st.integers(-12, 0),
    st.sampled_from([-6, -3, -2, 3, 6]),
)
def test_arrays_are_scaled_as_decimals(digits, exponent, power):
    written = [Decimal(number).scaleb(exponent) for number in digits]
    scaled = shift_decimal(np.array(written, dtype=float), power)
    assert scaled.tolist() == [float(number.scaleb(power)) for number in written]


def test_long_values_keep_their_digits():
    values = np.random.default_rng(0).uniform(0, 1e-5, 100)
    np.testing.assert_allclose(shift_decimal(values, 6), values * 1e6, rtol=3e-16)


@pytest.mark.parametrize(
    ("value", "unit", "to", "expected"),
    [
        (20.1, "ns", "us", 0.0201),
        (20.1, "µs", "Seconds", 2.01e-5),
        (1.5, "min", "ms", 90_000),
        (3.447646, "GHz", "MHz", 3447.646),
        (3.447646, "ghz", "mhz", 3447.646),
        (0.3, "THz", "GHz", 300),
        (7.0, "mHz", "Hz", 0.007),
        (7.0, "MHz", "Hz", 7e6),
        (-20.1, "mV", "volts", -0.0201),
        (20.1, "MV", "kV", 20_100),
        (20.1, "mA", "A", 0.0201),
        (20.1, "pA", r"$\mu$A", 2.01e-5),
        (20.1, "mK", "Kelvin", 0.0201),
        (20.1, "mT", "T", 0.0201),
        (2.0, "MOhm", "mΩ", 2e9),
        (2.0, "kPa", "Pa", 2000),
        (2.0, "mmol", "mol", 0.002),
        (2.0, "cm", "mm", 20),
        (180.0, "deg", "rad", np.pi),
        (np.pi, "radians", "°", 180),
        (-3.0, "dBm", "dBm", -3),
        (3.0, "pixels", "pixels", 3),
        (3.0, "", "", 3),
    ],
)
def test_conversion_is_exact(value, unit, to, expected):
    assert convert(np.array([value]), unit, to, "x").tolist() == [expected]


@pytest.mark.parametrize(
    "pair",
    [
        "min in",
        "dBm Bm",
        "dBm dB",
        "dBm mW",
        "Pa a",
        "Pa pA",
        "mol ol",
        "pixels ixels",
        "ns GHz",
        "mA mV",
        "ma A",
        "mH h",
        "Vpp V",
    ],
)
def test_units_of_different_kinds_are_refused(pair):
    unit, to = pair.split()
    with pytest.raises(InputError, match=f'^x: .*"{unit}".*"{to}"'):
        convert(np.ones(2), unit, to, "x")


def test_no_unit_is_not_any_unit():
    with pytest.raises(InputError, match=r'^x: cannot convert from no unit to "mA"'):
        convert(np.ones(2), "", "mA", "x")
