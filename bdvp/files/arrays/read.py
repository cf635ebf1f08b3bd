"""The numeric arrays of a file, whatever its format. Nothing is ever unpickled."""

import math
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays.octave import is_octave_text, octave_text_variables
from bdvp.files.arrays.variables import (
    MATLAB_NUMBERS,
    Variable,
    Variables,
    gathered,
    has_parts,
    in_memory,
    is_numeric,
    plain_numbers,
    prefixed,
)
from bdvp.files.channels.csv import csv_variables
from bdvp.files.text import check_file, read_text
from bdvp.support.errors import BdvpError

MAX_ENTRIES = 1 << 25
_MAX_BINARY_BYTES = 1 << 34
_MAX_TEXT_BYTES = 1 << 28
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
# A header of the writer's own may come first, as in a MATLAB 7.3 file.
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)
_NETCDF3_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".nc")
_PICKLE = "a pickle, which bdvp never loads: save the array with numpy.save"
_OTHER_FORMATS = {
    b"\x80": _PICKLE,
    b"Octave-1-": "in Octave's own binary format, which bdvp does not read: use save -v7, -hdf5 or -text",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"\xfd7zXZ": "compressed with xz: unpack it first",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file: save the sheet as CSV",
    b"PAR1": "a Parquet file: save the table as CSV",
    b"ARROW1": "an Arrow file: save the table as CSV",
    b"version https://git-lfs": "a Git LFS pointer, not the data: fetch it with git lfs pull",
}


def list_variables(path: Path) -> Variables:
    """The arrays in the file at `path`, by name. Its format is told by its first bytes, not by its name."""
    check_file(path, _MAX_BINARY_BYTES)
    with path.open("rb") as file:
        head = file.read(_HDF5_OFFSETS[-1] + len(_HDF5_MARK))
    try:
        with _reading():
            variables = _binary_variables(path, head)
    except BdvpError as error:
        raise BdvpError(f"{path}: {error}") from error
    if variables is not None:
        return variables
    for mark, what in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise BdvpError(f"{path} is {what}")
    suffix = path.suffix.lower()
    if suffix in (".pkl", ".pickle"):
        raise BdvpError(f"{path} is {_PICKLE}")
    if suffix in ARRAY_SUFFIXES and b"\0" in head:
        raise BdvpError(f"{path} does not start as a {suffix} file does: it is another format, or its start is lost")
    text = read_text(path, _MAX_TEXT_BYTES)
    return octave_text_variables(path, text) if is_octave_text(text) else csv_variables(path, text)


def read_variable(name: str, variable: Variable) -> NDArray[Any]:
    """The real or complex values of `variable`, in its shape. Errors call it `name`."""
    if math.prod(variable.shape) > MAX_ENTRIES:
        raise BdvpError(f"{name} has more than the limit of {MAX_ENTRIES:,} entries")
    if not math.prod(variable.shape):
        raise BdvpError(f"{name} has no entries")
    with _reading():
        return plain_numbers(variable.read())


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (BdvpError, MemoryError):
        raise
    except ImportError as error:
        raise BdvpError(f"the library that reads this format did not load: {error}") from error
    except Exception as error:  # Each library has its own errors, and only their text gives the cause.
        raise BdvpError(f"it could not be read: {error}") from error


def _binary_variables(path: Path, head: bytes) -> Variables | None:
    if head.startswith(b"\x93NUMPY"):
        return _npy_variables("array", lambda: path.open("rb"))
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _npz_variables(path)
    if any(head.startswith(_HDF5_MARK, offset) for offset in _HDF5_OFFSETS):
        from bdvp.files.arrays.hdf5 import hdf5_variables

        return hdf5_variables(path, head.startswith(b"MATLAB"))
    if head.startswith(_NETCDF3_MARKS):
        from bdvp.files.arrays.netcdf import netcdf3_variables

        return netcdf3_variables(path)
    return _mat_variables(path) if _is_mat(head) else None


def _npy_variables(name: str, opener: Callable[[], IO[bytes]]) -> Variables:
    with opener() as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)

    def read(field: str | None = None) -> NDArray[Any]:
        with opener() as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
        return array if field is None else array[field]

    if dtype.hasobject:
        return {name: "pickled Python objects, which bdvp never loads: save a plain numeric array"}
    if is_numeric(dtype) or dtype.kind == "b":
        return {name: Variable(shape, read, has_parts(dtype), is_logical=dtype.kind == "b")}
    return {
        f"{name}/{field}": Variable(shape + dtype[field].shape, partial(read, field), has_parts(dtype[field].base))
        for field in dtype.names or ()
        if is_numeric(dtype[field].base)
    }


def _npz_variables(path: Path) -> Variables:
    archive = zipfile.ZipFile(path)
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise BdvpError("it is a zip archive with no NumPy array; save spreadsheets as CSV, and tensors as .npy")
    variables: Variables = {}
    for name in members:
        variables |= _npy_variables(name.removesuffix(".npy"), partial(archive.open, name))
    return variables


def _is_mat(head: bytes) -> bool:
    if head[124:128] in (b"\0\x01IM", b"\x01\0MI"):
        return True
    # Version 4 has no mark. It starts with a type code, two sizes, a flag for complex data and a name's length.
    for header, type_codes in (("<5I", range(53)), (">5I", range(1000, 1053))):
        if len(head) > struct.calcsize(header):
            code, _, _, is_complex, name_length = struct.unpack_from(header, head)
            if code in type_codes and is_complex <= 1 and name_length:
                return True
    return False


def _mat_variables(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        return loadmat(str(path), variable_names=[name], appendmat=False)[name]

    variables: Variables = {}
    try:
        listed = whosmat(str(path), appendmat=False)
    except TypeError:  # SciPy cannot list a file that holds an object, such as a string or a table.
        loaded = loadmat(str(path), appendmat=False)
        for name in (name for name in loaded if not name.startswith("__")):
            variables |= prefixed(name, _mat_members(loaded[name]))
        return variables
    for name, shape, kind in listed:
        if name.startswith("__") or kind in ("char", "function"):
            continue
        if kind in (*MATLAB_NUMBERS, "logical"):
            variables[name] = Variable(shape, partial(read, name), is_logical=kind == "logical")
        else:
            variables |= prefixed(name, _mat_members(read(name)))
    return variables


def _mat_members(value: Any) -> Variables:
    """The arrays within a MATLAB value. The value itself is named "", and a struct's field "/field"."""
    if not isinstance(value, np.ndarray):
        return {"": Variable(value.shape, value.toarray)} if hasattr(value, "toarray") else {}
    if type(value).__name__ == "MatlabOpaque":
        return {"": "a MATLAB object, such as a table: save its numbers as a plain array"}
    if fields := value.dtype.names:
        members: Variables = {}
        for field in fields:
            members |= prefixed(f"/{field}", _mat_members(np.asarray(value[field])))
        return members
    if value.dtype.hasobject:
        return gathered(value.shape, [_mat_members(cell) for cell in value.ravel(order="F")])
    return {"": in_memory(value)} if value.size and is_numeric(value.dtype) else {}
