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

T = np.linspace(0, 60, 41)
Y = np.round(0.1 + 0.8 * np.exp(-T / 14) + np.random.default_rng(0).normal(0, 0.01, 41), 4)


def written(folder, heading, *columns, name="data.csv"):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    (folder / name).write_text("\n".join([heading, *rows]))
    return folder / name


@pytest.fixture
def builder(monkeypatch):
    """Stops `ec.fit` before it fits, and gives what would build its problem."""
    monkeypatch.setattr(bare_fit, "fit_problem", lambda problem, *_: problem.__self__)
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
