"""Tables that sweep more than the delay."""

import pytest

from eigencal import InputError
from eigencal.io.reading import read_record


def read(tmp_path, text):
    (tmp_path / "table").write_text(text)
    return read_record(tmp_path / "table")


@pytest.mark.parametrize(
    ("heading", "states"),
    [
        ("neighbour", "01"),
        ("control_state", "ge"),
        ("Spectator", "IX"),
        ("neighbor", ["|0>", "|1>"]),
    ],
)
def test_two_further_sweeps(tmp_path, heading, states):
    rows = [(t, d, k) for k in (0, 1) for d in (-500, 250) for t in (1, 2, 3)]
    lines = [f"{states[k]},{t},{d},{t + k}" for t, d, k in rows]
    record = read(tmp_path, "\n".join([f"{heading},t (us),artificial_detuning (kHz),mine", *lines]))
    assert record.settings["detuning"].tolist() == [d / 1000 for _, d, _ in rows]
    assert record.settings["neighbour"].tolist() == [k for _, _, k in rows]
    assert record.y.tolist() == [t + k for t, _, k in rows] and not record.notices


def test_a_row_that_is_left_out_takes_its_settings_with_it(tmp_path):
    text = "t (us),flux (V),p1\n0,1,0\n1,1,\n2,1,0\n0,2,0\n1,2,0\n2,2,0\n"
    assert read(tmp_path, text).settings["flux"].tolist() == [1, 1, 2, 2, 2]


def test_what_is_only_logged_is_no_sweep(tmp_path):
    rows = [f"{t},{t / 9},{0.1 * k},5,{k // 4}" for k, t in enumerate([1, 2, 3, 4] * 2)]
    text = "\n".join(["t (us),p1,detuning (MHz),frequency (GHz),repeat", *rows])
    assert read(tmp_path, text).settings == {}


@pytest.mark.parametrize(
    ("heading", "cells"), [("detuning (MHz)", ["1", "(1)"]), ("neighbour", "ab")]
)
def test_a_setting_that_cannot_be_read_is_not_ignored(tmp_path, heading, cells):
    rows = [f"{t},0.5,{cell}" for cell in cells for t in (1, 2, 3)]
    with pytest.raises(InputError, match="expected a number"):
        read(tmp_path, "\n".join([f"t (us),p1,{heading}", *rows]))
