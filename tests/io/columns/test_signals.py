import numpy as np
import pytest

from eigencal import InputError
from eigencal.io.reading import read_record


@pytest.fixture
def read(tmp_path):
    def read(text, axis="time", **options):
        path = tmp_path / "record.csv"
        path.write_text(text, encoding="utf-8")
        return read_record(path, axis=axis, **options)

    return read


@pytest.mark.parametrize(
    ("headings", "cells", "y", "unit"),
    [
        ("signal", "3", 3, ""),
        ("Voltage [mV],temperature", "3,20", 3, "mV"),
        ("V", "3", 3, ""),
        ("lock-in out,note", "3,fine", 3, ""),
        ("I,Q", "3,4", 3 + 4j, ""),
        ("q_mV,i_V", "4000,3", 3 + 4j, "V"),
        ("Re(S21),Im(S21)", "3,4", 3 + 4j, ""),
        ("Voltage (I),Voltage (Q)", "3,4", 3 + 4j, ""),
        ("I,Q,magnitude,phase", "3,4,5,53", 3 + 4j, ""),
        ("amplitude (V),phase (°)", "2,90", 2j, "V"),
        ("mag,phase_rad", f"2,{np.pi}", -2, ""),
        ("counts", "30", 30, ""),
        ("p1 (mV)", "0.5", 0.5, "mV"),
        ("p1", "517", 517, ""),
    ],
)
def test_signals(read, headings, cells, y, unit):
    sweep = read(f"delay (ns),{headings}\n40,{cells}\n20,{cells}\n")
    assert (sweep.x.tolist(), sweep.x_unit, sweep.source) == ([0.04, 0.02], "us", "record.csv")
    np.testing.assert_allclose(sweep.y, [y, y], atol=1e-15)
    assert (sweep.y_unit, sweep.is_population, sweep.errors) == (unit, False, None)


@pytest.mark.parametrize(
    ("headings", "cells", "options", "shots"),
    [
        ("probability", "0.25", {}, None),
        ("percent", "25", {}, None),
        ("p1 (%),shots", "25,200", {}, [200]),
        ("p0,p1,p2", "0.7,0.25,0.05", {}, None),
        ("p0,p1,p2", "0.7,0.05,0.25", {"level": 2}, None),
        ("counts", "50", {"shots": 200}, [200]),
        ("Shots,Counts", "200,50", {}, [200]),
        ("counts_0,counts_1", "150,50", {}, [200]),
        ("ground,excited", "150,50", {}, [200]),
    ],
)
def test_populations(read, headings, cells, options, shots):
    sweep = read(f"t (us),{headings}\n1,{cells}\n", **options)
    assert (sweep.y.tolist(), sweep.y_unit, sweep.is_population) == ([0.25], "", True)
    assert (None if sweep.shots is None else sweep.shots.tolist()) == shots


@pytest.mark.parametrize(
    ("headings", "cells", "error"),
    [
        ("signal (V),sd (mV)", "1,20", 0.02),
        ("p1 (%),error", "50,2", 0.02),
        ("p0,p0_err,p1,p1_err", "0.5,0.01,0.5,0.02", 0.02),
        ("counts,shots,std", "50,100,2", 0.02),
        ("I,Q,I_err,Q_err", "1,1,1,7", 5),
    ],
)
def test_errors_take_the_signals_unit(read, headings, cells, error):
    assert read(f"t (us),{headings}\n1,{cells}\n").errors == pytest.approx([error])


def test_missing_values_and_nan_drop_their_rows(read):
    sweep = read("# title\nt (us),I,Q\n0,1,2\n1,,2\n\n2,1,NaN\n3,1,2\n")
    assert (sweep.rows.tolist(), sweep.lines.tolist()) == ([1, 4], [3, 7])
    assert "lines 4, 6" in sweep.notices[0].text


@pytest.mark.parametrize("delay", ["", "nan", "-1", "inf", "0", "cal", "|1>"])
@pytest.mark.parametrize("levels", [None, [1]])
def test_calibration_points_are_counted_before_rows_are_dropped(read, delay, levels):
    text = f"wait_us,p1 (%)\n0,90\n1,\n2,50\n3,40\n{delay},2\n{delay},98\n9,NA\n"
    record = read(text, calibration_points=3, levels=levels)
    assert (record.x.tolist(), record.series.tolist()) == ([0, 2, 3], [[0.9, 0.5, 0.4]])
    np.testing.assert_array_equal(record.calibration.ravel(), [0.02, 0.98, np.nan])
    assert [each.code for each in record.notices] == ["left-out"]


def test_labelled_calibration_points_are_no_footer(read):
    record = read("t (us),I,Q\n0,1,2\n1,3,4\n2,5,6\ng,7,8\ne,9,1\nmean,5,4\n", calibration_points=2)
    assert (record.x.tolist(), record.calibration.tolist()) == ([0, 1, 2], [7 + 8j, 9 + 1j])


def test_calibration_points_are_the_chosen_qubits(read):
    text = "qubit,t (us),y\n" + "".join(
        f"q{q},{t},{q + 4}\n" for q in (0, 1) for t in (1, 2, 3, "g")
    )
    record = read(text, qubit=0, calibration_points=1)
    assert (record.qubit, len(record), record.calibration.tolist()) == ("q0", 3, [4])
    with pytest.raises(InputError, match="leave none of its 4 rows"):
        read(text, qubit=0, calibration_points=4)
    with pytest.raises(InputError, match="line 5"):
        read(text, qubit=0)


def test_headings_of_several_words_between_spaces(read):
    assert read("delay time (ns) readout voltage (uV)\n10 3\n").y_unit == "uV"
    assert read("delay (ns) excited counts n shots\n10 3 4\n").y.tolist() == [0.75]


@pytest.mark.parametrize(("width", "limit"), [(4000, "1,000"), (20_000, "16,384")])
def test_a_table_on_its_side_is_refused_by_a_limit(read, width, limit):
    with pytest.raises(InputError, match=f"limit of {limit} columns"):
        read((",".join(map(str, range(width))) + "\n") * 2, time_unit="ns")


def test_many_other_columns_are_ignored(read):
    others = ",".join(f"shot {k}" for k in range(2000))
    assert read(f"t (us),p1,{others}\n1,0.5{',1' * 2000}\n").y.tolist() == [0.5]


def test_no_header(read):
    assert read("10,0.5\n20,0.7\n", time_unit="ns").y.tolist() == [0.5, 0.7]
    sweep = read("10,1,2\n20,3,4\n", time_unit="ns", columns=[1, 2, 3])
    assert sweep.y.tolist() == [1 + 2j, 3 + 4j]
    assert "I and Q" in sweep.notices[0].text


def test_amplitudes_stay_as_written(read):
    sweep = read("amp (mV),amplitude,phase (deg)\n-50,1,0\n50,2,180\n", axis="amplitude")
    assert (sweep.x.tolist(), sweep.x_unit) == ([-50, 50], "mV")
    np.testing.assert_allclose(sweep.y, [1, -2], atol=1e-15)


def test_a_phase_with_no_unit_is_named(read):
    assert "degrees" in read("t (us),mag,phase\n0,1,10\n1,1,90\n").notices[0].text


@pytest.mark.parametrize(
    "text",
    [
        "t (us),q0_I,q0_Q,q1_I,q1_Q\n1,0,0,3,4\n",
        "t (us),I0,Q0,I1,Q1\n1,0,0,3,4\n",
        "qubit,t (us),I,Q\nq0,1,0,0\nq1,1,3,4\n",
        "qubit,t (us),I,Q\n0,1,0,0\n1,1,3,4\n",
    ],
)
def test_several_qubits(read, text):
    with pytest.raises(InputError, match='0", "q?1".*--qubit'):
        read(text)
    assert read(text, qubit="Q1").y.tolist() == [3 + 4j]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("delay,signal\n1,2\n2,3", {}, "--time-unit"),
        ("1,2\n2,3", {}, "--time-unit"),
        ("5,2,3\n6,3,4", {"time_unit": "us"}, "2, 3 could be the signal.*--columns"),
        ("0,1,9\n1,5,4\n2,6,3", {"time_unit": "us"}, "no header.*--columns"),
        ("x,amplitude\n1,5\n2,3", {"axis": "amplitude"}, "could be the amplitude"),
        ("t (us),a,b\n1,2,3", {}, '"a", "b" could be the signal.*--columns'),
        ("t (us);signal\n1;1,234", {}, "--decimal"),
        ("t (us),signal\n1,2", {"qubit": "q0"}, "no column names a qubit"),
        ("t (us),p0,p1\n1,0.5,0.5", {"level": 2}, "level 2"),
        ("t (us),counts,shots\n1,5,10", {"shots": 20}, "--shots"),
        ("t (us),counts,shots\n1,0,0", {}, "at least one shot"),
        ("t (us),signal,sd\n1,2,-1", {}, "negative"),
        ("t (us),I,Q\n1,2,nan\n2,3,nan", {}, "NaN throughout"),
        ("t (us),mag (dB),phase (deg)\n1,2,3\n2,3,4", {}, "decibels"),
        ("t (us),detuning (MHz),p1\n0,1,0\n1,1,0\n0,2,0\n1,2,0", {"levels": [1]}, "or more dim"),
        ("t (us),detuning,p1\n0,1,0\n1,1,0\n0,2,0\n1,2,0", {}, "no unit of frequency"),
        ("t (us),signal\n1,2\n2,3", {"axis": "amplitude"}, "no column of amplitudes"),
        ("amp (V),signal\n1,2\n2,3", {"time_unit": "us"}, "no column of delays"),
    ],
)
def test_refusals_name_the_way_out(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)
