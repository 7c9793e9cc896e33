"""Files as NetCDF's own library and xarray write them, and as that library reads them back."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

from eigencal import InputError
from eigencal.io.reading import read_record

pytestmark = pytest.mark.filterwarnings("ignore:Setting the shape:DeprecationWarning")

T = np.arange(1.0, 9.0)
FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
STORED = {
    "aborted": ("f8", [1, 2, 3, 4, 5], {}),
    "aborted floats": ("f4", [1, 2, 3, 4, 5], {}),
    "aborted and packed": ("i2", [1, 2, 3], {"scale_factor": 0.5, "add_offset": 3.0}),
    "aborted integers": ("i4", [0, 2, 3], {}),
    "own fill": ("f4", [1, 2, -9, 4], {"_FillValue": -9}),
    "missing values": ("i2", [1, 7, 8, 4], {"missing_value": np.int16([7, 8])}),
    "unsigned": ("i1", [1, -1, -127, -128, 5, 6, 7, 8], {"_Unsigned": "true"}),
    "unsigned fill": ("i2", [1, -1, -2, 3], {"_Unsigned": "true", "_FillValue": -1}),
    "range": ("i2", [-1, 0, 5, 6], {"valid_range": np.int16([0, 5]), "scale_factor": 2.0}),
    "least": ("f8", [-1, 0, 5, 6], {"valid_min": 0.0}),
    "most": ("f4", [-1, 0, 5, 6], {"valid_max": np.float32(5)}),
}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("case", STORED)
def test_values_are_those_that_netcdf_gives(tmp_path, format, case):
    kind, values, attributes = STORED[case]
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format=format) as file:
        file.createDimension("n", None if "aborted" in case else len(T))
        file.createVariable("delay_us", "f8", "n")[:] = T
        signal = file.createVariable("signal", kind, "n", fill_value=attributes.get("_FillValue"))
        signal[: len(values)] = values
        signal.setncatts({key: each for key, each in attributes.items() if key != "_FillValue"})
    with netCDF4.Dataset(path) as file:
        expected = file["signal"][:]
    record = read_record(path)
    assert record.y.tolist() == expected.compressed().tolist()
    assert record.x.tolist() == T[~np.ma.getmaskarray(expected)].tolist()
    if format != "NETCDF4":
        path.write_bytes(path.read_bytes()[:-5])
        with pytest.raises(InputError, match="incomplete"):
            read_record(path)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf", "scipy"])
@pytest.mark.parametrize("form", ["strings", "characters", "coordinate", "dimension", "index"])
def test_qubits_are_kept_apart(tmp_path, engine, form):
    names, signals = ["q0", "q11"], np.array([T, -T])
    data = xarray.Dataset({"signal": (("qubit", "t_us"), signals)}, {"t_us": T, "qubit": names})
    if form != "dimension":
        qubits = np.repeat(names, len(T)).astype("S" if form == "characters" else object)
        axis = "qubit" if form == "index" else "n"
        columns = {"t_us": np.tile(T, 2), "signal": signals.ravel(), "qubit": qubits}
        data = xarray.Dataset({key: (axis, each) for key, each in columns.items()})
    data = data.set_coords("qubit") if form == "coordinate" else data
    data.to_netcdf(path := tmp_path / "a.nc", engine=engine)
    with pytest.raises(InputError, match='several qubits: "q0", "q11"'):
        read_record(path)
    record = read_record(path, qubit="q11")
    assert (record.qubit, record.x.tolist(), record.y.tolist()) == ("q11", [*T], [*-T])


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_one_qubit_is_never_given_for_another(tmp_path, engine):
    data = xarray.Dataset({"signal": ("t_us", T)}, {"t_us": T, "qubit": "q0"})
    data.to_netcdf(path := tmp_path / "a.nc", engine=engine)
    assert read_record(path).qubit == "q0"
    with pytest.raises(InputError, match='holds "q0"'):
        read_record(path, qubit="q1")


@pytest.mark.parametrize("points", [None, len(T)])
def test_the_unwritten_names_of_an_aborted_sweep_are_no_qubit(tmp_path, points):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("n", points)
        file.createVariable("t_us", "f8", "n")[:] = T
        file.createVariable("signal", "f8", "n")[:3] = [4, 5, 6]
        file.createVariable("qubit", str, "n")[:3] = np.array(["q0"] * 3, object)
    assert read_record(path).y.tolist() == [4, 5, 6]


@pytest.mark.parametrize("block", [0, 512, 4096])
def test_hdf5s_own_fill_value_and_user_block(tmp_path, block):
    with h5py.File(path := tmp_path / "a.h5", "w", userblock_size=block) as file:
        file.create_dataset("t_us", data=T - 1, fillvalue=0)
        file.create_dataset("signal", T.shape, "f4", fillvalue=-1)[:3] = [0, 1, 2]
    record = read_record(path)
    assert (record.x.tolist(), record.y.tolist()) == ([0, 1, 2], [0, 1, 2])
