import contextlib
import io
import zipfile

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

from eigencal import InputError
from eigencal.io.containers.tree import Group
from eigencal.io.formats import recognition
from eigencal.io.reading import read_record

T = np.arange(1.0, 21.0)
Z = np.exp(0.3j * T)
QUANTIFY = {"x0": (T, "Delay time", "µs")}
QUANTIFY |= {"y0": (Z.real, "Voltage I", "V"), "y1": (Z.imag, "Voltage Q", "V")}


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


def records(**fields):
    return np.rec.fromarrays(list(fields.values()), names=list(fields))


def hdf5(variables, add=lambda file: None):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        for key, (values, name, unit) in variables.items():
            file[key] = values
            file[key].attrs.update(long_name=name, units=unit)
        add(file)
    return buffer.getvalue()


def netcdf3(variables):
    with netcdf_file(buffer := io.BytesIO(), "w") as file:
        file.createDimension("dim_0", len(T))
        for key, (values, name, unit) in variables.items():
            variable = file.createVariable(key, "d", ["dim_0"])
            variable[:], variable.long_name, variable.units = values, name, unit.encode()
        file.flush()
        return buffer.getvalue()


def declaring(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


FILES = {
    "columns": saved(np.save, np.column_stack([T, Z])),
    "rows": saved(np.save, np.array([T, Z])),
    "structured": saved(np.save, records(t_us=T, I=Z.real, Q=Z.imag)),
    "named": saved(np.savez_compressed, s21=Z, delay=T, frequency=5e9),
    "unnamed": saved(np.savez, T, Z),
    "hdf5": hdf5(QUANTIFY),
    "netcdf3": netcdf3(QUANTIFY),
    "text": saved(np.savetxt, np.column_stack([T, Z.real, Z.imag]), header="t (us),I,Q"),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("binary") / "record.dat"

    def read(data, **options):
        path.write_bytes(data)
        return read_record(path, axis="time", **options)

    return read


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_sweep(read, name):
    sweep = read(FILES[name], time_unit="us")
    np.testing.assert_array_equal(sweep.x, T)
    np.testing.assert_array_equal(sweep.y, Z)
    assert (sweep.lines is None) == (name != "text")
    assert {each.code for each in sweep.notices} <= {"needless-option"}  # Some state the unit.


def test_qibocal(read):
    both = {'"B1"': records(wait=T, signal=T), '"B2"': records(wait=T, prob=T / 20, errors=T)}
    data = saved(np.savez, **both)
    with pytest.raises(InputError, match='"B1", "B2".*--qubit'):
        read(data)
    sweep = read(data, qubit="B2", time_unit="ns")
    assert (sweep.x[0], sweep.is_population, sweep.errors[1]) == (0.001, True, 2)
    with pytest.raises(InputError, match='"ns", but time_unit'):
        read(data, qubit="B1", time_unit="us")
    with pytest.raises(InputError, match="no unit"):
        read(saved(np.savez, B1=both['"B1"']))


def test_a_new_layout_is_one_function(read, monkeypatch):
    def by_prefix(file, path):
        if "tuid" not in file.attributes:
            return {}
        sweep = {"t_us": file.variables["x0"]}
        return {key: Group(sweep | {"signal": file.variables[key]}) for key in ("y0", "y1")}

    monkeypatch.setattr(recognition, "LAYOUTS", (by_prefix, *recognition.LAYOUTS))
    record = read(hdf5(QUANTIFY, lambda file: file.attrs.update(tuid="x")), qubit="y1")
    assert (record.qubit, record.y.tolist()) == ("y1", Z.imag.tolist())


def test_a_group_that_is_not_used_may_hold_anything(read):
    def add(file):
        file["q0/t_us"], file["q0/y"], file["q0/circle"] = T, -T, file["/"]
        file["q1/y"] = h5py.ExternalLink("absent.h5", "y")

    assert read(hdf5({}, add), qubit=0).y.tolist() == (-T).tolist()
    with pytest.raises(InputError, match="another file"):
        read(hdf5({}, add), qubit=1)


def test_two_qubits_in_netcdf(read):
    data = hdf5(QUANTIFY | {"y2": (T, "Voltage I", "V"), "y3": (-T, "Voltage Q", "V")})
    with pytest.raises(InputError, match='"y0".*"y3".*--columns'):
        read(data)
    assert read(data, columns=["x0", "y2", "y3"]).y[0] == 1 - 1j
    named = {f"y{k}": (T + k, f"Voltage {'IQ'[k % 2]} q{k // 2}", "V") for k in range(4)}
    assert read(hdf5(QUANTIFY | named), qubit="q1").y[0] == 3 + 4j


def test_an_interrupted_measurement(read):
    sweep = read(hdf5(QUANTIFY | {"y1": (np.where(T < 19, T, np.nan), "Voltage Q", "V")}))
    assert sweep.rows.tolist() == list(range(1, 19))
    assert "rows 19, 20" in sweep.notices[0].text


def test_other_files_are_never_opened(read, tmp_path):
    other = tmp_path / "other.h5"
    other.write_bytes(FILES["hdf5"])
    layout = h5py.VirtualLayout(T.shape, "f8")
    layout[:] = h5py.VirtualSource(other, "y0", T.shape)
    for add in (
        lambda file: file.update(y0=h5py.ExternalLink(other, "y0")),
        lambda file: file.create_virtual_dataset("y0", layout),
        lambda file: file.create_dataset("y0", T.shape, "f8", external=[(other, 0, 160)]),
    ):
        with pytest.raises(InputError, match="another file"):
            read(hdf5({"x0": QUANTIFY["x0"]}, add))


GRID = {"x0": (T % 5, "Delay", "s"), "x1": ((T - 1) // 5, "Bias", "V"), "y0": (T, "Signal", "V")}
REFUSED = [
    (b"", "empty"),
    (saved(np.savez), "no NumPy arrays"),
    (zipped("sheet.xml", "<a/>"), "CSV"),
    (saved(np.save, np.zeros((0, 2))), "no arrays of numbers"),
    (saved(np.save, T), "swept values and the measured"),
    (saved(np.savez, t=T, signal=T[1:]), "one length"),
    (saved(np.save, np.array([{"t": T}])), "never unpickled"),
    (saved(np.savez, t=T, signal=T.astype(object)), "never unpickled"),
    (declaring((10**6, 10**6)), "1 GiB"),
    (zipped("t.npy", declaring((10**10,))), "1 GiB"),
    (hdf5(QUANTIFY, lambda file: file.create_dataset("y2", (10**10,), "f8")), "1 GiB"),
    (saved(np.save, np.zeros((20, 20))), "dimensions"),
    (saved(np.savez, t_us=T, amp=T, signal=np.zeros((20, 20))), "dimensions"),
    *((FILES[name][:300], "damaged") for name in ("columns", "named", "hdf5", "netcdf3")),
]


def test_quantifys_second_sweep(read):
    assert read(hdf5(GRID)).settings["Bias"].tolist() == GRID["x1"][0].tolist()


@pytest.mark.parametrize(("data", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("name", FILES)
@given(st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 255)), min_size=1, max_size=6))
def test_mutated_bytes_give_a_sweep_or_an_input_error(read, name, changes):
    data = bytearray(FILES[name])
    for place, byte in changes:
        data[place % len(data)] = byte
    with contextlib.suppress(InputError):
        sweep = read(bytes(data), time_unit="us")
        assert sweep.x.shape == sweep.y.shape == sweep.rows.shape
        assert np.isfinite(sweep.x).all() and np.isfinite(sweep.y).all()


def test_laboratories_files(shared):
    for name in ("t1_iq", "ramsey_iq", "echo_iq", "rabi_magnitude_phase"):
        path = shared / f"data/quantify/{name}.hdf5"
        with h5py.File(path) as file:
            x, a, b = (file[key][:] for key in ("x0", "y0", "y1"))
        is_rabi = name.startswith("rabi")
        sweep = read_record(path, axis="amplitude" if is_rabi else "time", calibration_points=0)
        np.testing.assert_allclose(sweep.x, x if is_rabi else x * 1e6)
        np.testing.assert_allclose(
            sweep.y, a * np.exp(1j * np.radians(b)) if is_rabi else a + 1j * b
        )
        assert sweep.y_unit == "V"
        assert [each.code for each in sweep.notices] == ["unstated-detuning"] * ("ramsey" in name)
    for path in (shared / "data/qibocal/ramsey.npz", shared / "data/qibocal/ramsey_aliased.npz"):
        with np.load(path) as file:
            (record,) = file.values()
        sweep = read_record(path, axis="time")
        np.testing.assert_array_equal([sweep.x, sweep.y], [record["wait"] / 1000, record["signal"]])
    assert read_record(shared / "data/ibm/ramsey_parity.csv", axis="time").is_population
