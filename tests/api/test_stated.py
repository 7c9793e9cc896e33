"""What a user states beside a record reaches its analysis, or a notice says that it does not."""

import numpy as np
import pytest
from click.testing import CliRunner

import eigencal as ec
from eigencal.api import bare_fit
from eigencal.api.data_file import DataOptions
from eigencal.api.stated import with_frequencies
from eigencal.cli import commands, main
from eigencal.core.record import Record
from eigencal.io.runfile.reader import read_run_file

T = np.linspace(0, 60, 41)
Y = np.round(0.1 + 0.8 * np.exp(-T / 14) + np.random.default_rng(0).normal(0, 0.01, 41), 4)


def written(folder, heading, *columns, name="data.csv"):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    (folder / name).write_text("\n".join([heading, *rows]))
    return folder / name


@pytest.fixture
def builder(monkeypatch):
    """Stops `ec.fit` before it fits, and gives what would build its problem."""
    monkeypatch.setattr(bare_fit, "fit_problem", lambda problem, *_: problem.args[0])
    return ec.fit


def test_a_constant_detuning_and_the_drive_reach_the_record(builder, tmp_path, monkeypatch):
    path, records = written(tmp_path, "delay (us),p1", T, Y), []
    records.append(builder(T, Y, "ramsey", detunings=-1.5, drive=4900).given)
    records.append(builder(ec.read(path)[0], "ramsey", detunings=-1.5, drive=4900).given)
    records += DataOptions.checked("ramsey", detunings=-1.5, drive=4900).records(path).values()
    monkeypatch.setattr(commands, "_fit_and_write", lambda made, *_: records.extend(made.args))
    flags = ["--protocol", "ramsey", "--artificial-detuning", "-1500 kHz", "--drive", "4.9 GHz"]
    CliRunner().invoke(main, ["fit", str(path), *flags], catch_exceptions=False)
    assert [(set(each.settings["detuning"]), each.drive) for each in records] == [
        ({-1.5}, 4900)
    ] * 4


@pytest.mark.parametrize(
    ("own", "expected", "codes"),
    [
        ([2, 2], [2, 2], []),
        ([1, 1], [2, 2], ["assumed-reading"]),
        ([-1, 1], [-2, 2], ["assumed-reading"]),
        ([1, 3], [1, 3], ["unused-option"]),
    ],
)
def test_a_stated_detuning_overrides_the_files_but_not_its_sweep(own, expected, codes):
    record = Record(T[:2], Y[:2], settings={"detuning": np.array(own, float)}, drive=4900.0)
    record = with_frequencies(record, 2.0, None)
    assert (record.settings["detuning"].tolist(), record.drive) == (expected, 4900)
    assert [each.code for each in record.notices] == codes
    moved = with_frequencies(record, None, 4901.0)
    assert moved.drive == 4901 and "file's 4900 MHz" in moved.notices[-1].text


def codes(notices):
    return [each.code for each in notices]


@pytest.mark.parametrize(
    ("name", "header", "is_an_echo"),
    [
        ("q3_echo_100us.csv", "delay (us),p1", True),
        ("HahnEcho.csv", "delay (us),p1", True),
        ("data.csv", "echo delay (us),p1", True),
        ("data.csv", "# Spin echo on q3, second cooldown\ndelay (us),p1", True),
        ("data.csv", "T2E measurement: qubit 3\ndelay (us),p1", True),
        ("data.csv", "# sequence = hahn_echo\n# T1: 50 us\ndelay (us),p1", True),
        ("t1.csv", "# protocol: echo\ndelay (us),p1", True),
        ("echo.csv", "# protocol: t1\ndelay (us),p1", False),
        ("t1_and_echo.csv", "delay (us),p1", False),
        ("Rb87_lifetime.csv", "delay (us),p1", False),
        ("data.csv", "# echo: false\n# Rabi period: 40 ns\n# T2 = 9 us\ndelay (us),p1", False),
        ("t10.csv", "# The pi pulse is from the Rabi.\nt2 (us),p1", False),
    ],
)
def test_a_file_that_calls_itself_an_echo_is_no_t1(builder, tmp_path, name, header, is_an_echo):
    path = written(tmp_path, header, T, Y, name=name)
    for protocol, warns in {"t1": is_an_echo, **({"echo": False} if is_an_echo else {})}.items():
        (in_batch,) = DataOptions.checked(protocol).records(path).values()
        for record in (in_batch, builder(ec.read(path)[0], protocol).given):
            assert ("other-protocol" in codes(record.notices)) == warns


def test_a_run_files_record_may_clash_too(tmp_path):
    written(tmp_path, "# Hahn echo\ndelay (us),p1", T, Y)
    (tmp_path / "run.toml").write_text(
        '[device]\nt1_1 = ["2 us", "60 us"]\n[[experiment]]\nprotocol = "t1"\ntransition = 0\n'
        'file = "data.csv"\ndrive = "5 GHz"\npi_time = "20 ns"'
    )
    assert codes(read_run_file(tmp_path / "run.toml")[0].notices) == ["other-protocol"]


def test_a_clash_of_protocols_spoils_the_verdict(builder, tmp_path):
    path = written(tmp_path, "delay (us),p1", T, Y, name="echo.csv")
    command = ["fit", path, "--protocol", "t1", "--strict", "--no-report", "--out", tmp_path / "o"]
    done = CliRunner().invoke(main, list(map(str, command)))
    assert done.exit_code == 4 and 'its name is "echo.csv"' in " ".join(done.output.split())
    record = builder(ec.Record(T, Y, protocol="ramsey"), "echo").given
    assert codes(record.notices) == ["other-protocol"]


@pytest.mark.parametrize(
    ("header", "option", "is_needless"),
    [
        ("delay (us),p1", {"unit": "us"}, True),
        ("delay,p1", {"unit": "us"}, False),
        ("delay (us),p1", {"decimal": "."}, True),
        ("delay (us),p1", {"columns": "1,2"}, True),
        ("delay (us),p1", {"calibration_points": 0}, False),
        ("delay (us),p1", {"calibration_points": 2}, False),
        ("delay (us),p1", {"shots": 900}, False),
        ("delay (us),p1,shots", {"shots": 900}, True),
        ("delay (us),q3_p1", {"qubit": "q3"}, True),
        ("delay (us),q3_p1,q4_p1", {"qubit": "q3"}, False),
    ],
)
def test_an_option_that_the_file_has_no_use_for(tmp_path, header, option, is_needless):
    path = written(tmp_path, header, *[T, Y, 0 * T + 900][: header.count(",") + 1])
    options = DataOptions.checked("t1", **option)
    records = [options.record(path), *options.records(path).values()]
    for record in (*records, ec.read(path, **option)[0]._read):
        said = [each.text for each in record.notices if each.code == "needless-option"]
        assert [next(iter(option)) in text for text in said] == [True] * is_needless


def problem(protocol, **options):
    x, y = T, Y
    if protocol not in ("t1", "echo"):
        x = np.tile(T / 30, 2)
        detunings = np.repeat([1.0, 2.0], len(T))
        turns = (detunings if "detunings" in options else 1.0) * x
        y = 0.5 - 0.4 * np.cos(2 * np.pi * turns) + np.random.default_rng(0).normal(0, 0.01, len(x))
        options |= {"detunings": detunings} if "detunings" in options else {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bare_fit, "fit_problem", lambda problem, *_: problem())
        return ec.fit(x, y, protocol, **options)


@pytest.mark.parametrize(
    ("protocol", "options", "unused"),
    [
        ("t1", {"detunings": 1.0}, "detunings"),
        ("t1", {"neighbour": 1}, "neighbour"),
        ("t1", {"shape": "gaussian", "priors": {"stretch": 1.0}}, "shape"),
        ("t1", {"shape": "exponential", "transition": 1, "priors": {"t1.offset": 0.1}}, None),
        ("echo", {"shape": "gaussian", "transition": 1}, None),
        ("rabi", {"transition": 1}, "transition"),
        ("zz", {"neighbour": 1}, "neighbour"),
        ("zz", {"shape": "gaussian"}, None),
        ("ramsey", {"shape": "gaussian", "transition": 1}, None),
        ("ramsey", {"detunings": ..., "shape": "gaussian"}, "shape"),
        ("ramsey", {"detunings": ..., "transition": 1}, "transition"),
        ("ramsey", {"detunings": ..., "transition": 1, "drive": 4700}, None),
        ("ramsey", {"detunings": ..., "priors": {"t2star_1": ec.Uniform(5, 50)}}, "priors"),
    ],
)
def test_an_option_that_the_analysis_has_no_use_for(protocol, options, unused):
    said = [k.text for k in problem(protocol, **options).notices if k.code.endswith("-option")]
    assert [text.startswith(unused or "?") for text in said] == [True] * bool(unused)


def test_the_upper_transition_of_a_record_that_was_read_for_the_lower(builder, tmp_path):
    (record,) = ec.read(written(tmp_path, "delay (us),p1,p2", T, Y, 1 - Y))
    assert codes(builder(record, "t1", transition=1).given.notices) == ["unused-option"]


def test_each_row_has_its_own_shots(builder, tmp_path):
    shots = np.where(np.arange(len(T)) % 2, 4000, 100)
    counts = np.rint(Y * shots)
    path = written(tmp_path, "delay (us),counts,shots", T, counts, shots)
    np.savez(tmp_path / "data.npz", delay_us=T, p1=counts / shots, n_shots=shots)
    records = [
        builder(T, counts / shots, "t1", shots=shots).record,
        builder(ec.Record(T, counts / shots, shots=shots.tolist()), "t1").record,
        builder(ec.read(path)[0], "t1").record,
        DataOptions.checked("t1").record(tmp_path / "data.npz"),
        ec.quantum.experiment(
            ec.quantum.T1(0, 5000, 0.02), T, counts / shots, shots=shots
        ).noise_model.record,
    ]
    for record in records:
        np.testing.assert_array_equal([record.y, record.shots], [counts / shots, shots])
    aborted = builder(T, Y, "t1", shots=shots * (T < 50)).given
    assert aborted.x.max() < 50 and codes(aborted.notices) == ["left-out"]


def test_a_stated_detuning_answers_the_readers_question(builder, tmp_path):
    path = written(tmp_path, "# artificial detuning: 2\ndelay (us),p1", T, Y)
    for stated, expected in (
        ({}, ["assumed-reading"]),
        ({"drive": 4900.0}, ["unstated-detuning"]),
        ({"drive": 4900.0, "detunings": 0.0}, []),
    ):
        in_batch = DataOptions.checked("ramsey", **stated).record(path)
        for record in (in_batch, builder(ec.read(path)[0], "ramsey", **stated).given):
            assert codes(record.notices) == expected
