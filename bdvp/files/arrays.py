"""The numeric variables of a .npy, .npz, MATLAB, HDF5 or CSV file. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdvp.files.channel_csv import read_csv
from bdvp.files.text import check_file
from bdvp.support.errors import BdvpError

MAX_ENTRIES = 1 << 25
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = (
    "double",
    "single",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)


class Variable(NamedTuple):
    """Listed without being read. `shape` is as the program that saved it showed it."""

    shape: tuple[int, ...]
    read: Callable[[], NDArray[Any]]


class Contents(NamedTuple):
    """`is_table` marks a CSV file's rows and columns."""

    variables: dict[str, Variable]
    is_table: bool = False


def list_variables(path: Path) -> Contents:
    """The kind of file is told by its first bytes, not by its name."""
    check_file(path, 1 << 34)
    with path.open("rb") as file:
        head = file.read(520)
    try:
        if head.startswith(b"\x93NUMPY"):
            return Contents({"array": _npy_variable(lambda: path.open("rb"))})
        if head.startswith(b"PK"):
            return Contents(_npz_variables(path))
        if _HDF5_MARK in (head[:8], head[512:]):
            return _hdf5_contents(path, head.startswith(b"MATLAB"))
        if head.startswith(b"MATLAB"):
            return Contents(_mat_variables(path))
    except BdvpError as error:
        raise BdvpError(f"{path}: {error}") from error
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise BdvpError(f"{path} is damaged: {error}") from error
    if head.startswith(b"\x80") or path.suffix.lower() in (".pkl", ".pickle"):
        raise BdvpError(f"{path} is a pickle, which bdvp never loads: save the array with numpy.save")
    if path.suffix.lower() in (".npy", ".npz", ".mat", ".h5", ".hdf5"):
        raise BdvpError(f"{path} is damaged, or not the {path.suffix} file that its name says")
    table = read_csv(path)
    return Contents({"table": Variable(table.shape, lambda: table)}, is_table=table.ndim == 2)


def read_variable(path: Path, name: str, variable: Variable) -> NDArray[Any]:
    if math.prod(variable.shape) > MAX_ENTRIES:
        raise BdvpError(f"{path}: {name} {variable.shape} has more than the limit of {MAX_ENTRIES:,} entries")
    try:
        array = variable.read()
    except Exception as error:
        raise BdvpError(f"{path} is damaged: {error}") from error
    if array.dtype.names:
        return np.asarray(array[array.dtype.names[0]] + 1j * array[array.dtype.names[1]].astype(np.float64))
    return array


def _is_numeric(dtype: np.dtype[Any]) -> bool:
    parts = tuple(name.lower() for name in dtype.names or ())
    return dtype.kind in "iufc" or parts in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


def _npy_variable(opener: Callable[[], IO[bytes]]) -> Variable:
    with opener() as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)
    if dtype.hasobject:
        raise BdvpError("it holds pickled Python objects, which bdvp never loads: save a plain numeric array")
    if not _is_numeric(dtype):
        raise BdvpError(f"it holds {dtype}, not numbers")

    def read() -> NDArray[Any]:
        with opener() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return Variable(shape, read)


def _npz_variables(path: Path) -> dict[str, Variable]:
    archive = zipfile.ZipFile(path)
    variables, refusal = {}, BdvpError("it is a zip archive with no NumPy array; save spreadsheets as CSV")
    for name in (name for name in archive.namelist() if name.endswith(".npy")):
        try:
            variables[name.removesuffix(".npy")] = _npy_variable(partial(archive.open, name))
        except BdvpError as error:
            refusal = error
    if not variables:
        raise refusal
    return variables


def _mat_variables(path: Path) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    def read(name: str, *members: str) -> NDArray[Any]:
        value = loadmat(str(path), variable_names=[name], appendmat=False)[name]
        for member in members:
            value = value[member][0, 0]
        return np.asarray(value)

    variables = {}
    for name, shape, kind in whosmat(str(path), appendmat=False):
        if kind in _MATLAB_NUMBERS:
            variables[name] = Variable(shape, partial(read, name))
        elif kind == "struct" and shape == (1, 1):
            record = read(name)
            for member in record.dtype.names or ():
                value = np.asarray(record[member][0, 0])
                if _is_numeric(value.dtype):
                    variables[f"{name}/{member}"] = Variable(value.shape, partial(read, name, member))
    return variables


def _hdf5_contents(path: Path, is_matlab: bool) -> Contents:
    import h5py

    variables = {}

    def read(name: str, reverse: bool) -> NDArray[Any]:
        with h5py.File(path, "r") as file:
            array = np.asarray(file[name])
        return array.T if reverse else array

    def visit(name: str, item: Any) -> None:
        # Data kept in other files is not this file's to offer.
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or name.startswith("#"):
            return
        kind = item.attrs.get("MATLAB_class", b"double")
        if item.shape and _is_numeric(item.dtype) and str(np.asarray(kind, str)) in _MATLAB_NUMBERS:
            # MATLAB writes column-major, so HDF5 shows its axes reversed.
            reverse = is_matlab or "MATLAB_class" in item.attrs
            variables[name] = Variable(item.shape[:: -1 if reverse else 1], partial(read, name, reverse))

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return Contents(variables)
