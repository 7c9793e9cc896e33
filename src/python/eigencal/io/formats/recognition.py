"""Reads a data file of any format as one qubit's table. The content decides, not the name."""

import os

from eigencal.core.errors import InputError
from eigencal.core.text import shorten
from eigencal.io.formats.netcdf import parse_hdf5, parse_netcdf3
from eigencal.io.formats.numpy_files import parse_npy, parse_npz
from eigencal.io.formats.text import parse_table
from eigencal.io.tables.decoding import read_bytes
from eigencal.io.tables.qubits import select_qubit
from eigencal.io.tables.table import Table

_BINARY_FORMATS = (
    (b"\x93NUMPY", ".npy", parse_npy),
    ((b"PK\x03\x04", b"PK\x05\x06"), ".npz", parse_npz),
    (b"\x89HDF", "HDF5", parse_hdf5),
    ((b"CDF\x01", b"CDF\x02"), "NetCDF", parse_netcdf3),
)


def load_table(
    path: str | os.PathLike[str],
    qubit: str | int | None,
    decimal: str | None,
    has_columns: bool,
    calibration_points: int,
) -> Table:
    """`has_columns` says that the user names the columns, which may settle the qubit."""
    if isinstance(qubit, bool) or not isinstance(qubit, str | int | None):
        raise InputError(f'qubit: expected a name or a number, such as "q0", got {qubit!r}.')
    name = None if qubit is None else str(qubit)
    return select_qubit(
        _parse(read_bytes(path), str(path), name, decimal, calibration_points), name, has_columns
    )


def _parse(
    data: bytes, source: str, qubit: str | None, decimal: str | None, calibration_points: int
) -> Table:
    for signature, kind, parse in _BINARY_FORMATS:
        if data.startswith(signature):
            try:
                return parse(data, source, qubit)
            except (InputError, ImportError):
                raise
            except Exception as error:  # On damaged bytes, the libraries raise nearly every kind.
                raise InputError(
                    f"{source}: is a damaged or incomplete {kind} file ({shorten(str(error))}). "
                    "Copy or save it again."
                ) from error
    return parse_table(data, source, decimal=decimal, calibration_points=calibration_points)
