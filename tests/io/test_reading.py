"""Every qubit of a file at once."""

import pytest

from eigencal import InputError
from eigencal.io.reading import read_records


@pytest.mark.parametrize("columns", [None, ["t", "signal"]])
def test_a_bad_qubit_costs_only_itself(tmp_path, columns):
    (tmp_path / "chip").write_text("t (us),q0_signal,q1_signal,q2_signal\n0,1,2,3\n1,4,inf,6\n")
    found = read_records(tmp_path / "chip", columns=columns)
    assert list(found) == ["q0", "q1", "q2"] and isinstance(found["q1"], InputError)
    assert found["q0"].y.tolist() == [1, 4] and found["q2"].y.tolist() == [3, 6]


def test_a_file_that_names_no_qubit(tmp_path):
    (tmp_path / "one").write_text("t (us),signal\n0,1\n1,4\n")
    assert read_records(tmp_path / "one")[""].y.tolist() == [1, 4]
