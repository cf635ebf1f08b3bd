"""NetCDF's conventions: fill values, valid ranges, `scale_factor` and `add_offset`. netCDF4 applies them."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays.variables import Variable, Variables
from bdvp.support.errors import BdvpError

_MISSING_ATTRIBUTES = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")
PACKING_ATTRIBUTES = (*_MISSING_ATTRIBUTES, "scale_factor", "add_offset")
# Entries unpacked at a time, as the library makes several copies of them.
_SLAB_ENTRIES = 1 << 20


def netcdf3_variables(path: Path) -> Variables:
    """The arrays in the NetCDF 3 file at `path`, by name."""
    with _open(path) as file:
        numeric = {name: item for name, item in file.variables.items() if item.shape and item.dtype.kind in "iuf"}
        # The library would read the missing end of a file as zeros.
        if sum(item.size * item.dtype.itemsize for item in numeric.values()) > path.stat().st_size:
            raise BdvpError("it is cut short: its header lists more data than it holds")
        return {
            name: Variable(item.shape, partial(_read_netcdf3, path, name), False, item.dimensions)
            for name, item in numeric.items()
        }


def read_unpacked(path: Path, name: str) -> NDArray[Any]:
    """The real array `name` in the NetCDF or HDF5 file at `path`: scaled, and NaN where a value is missing."""
    with _open(path) as file:
        item = file[name]
        values = np.empty(item.shape, np.result_type(item[:1].dtype, np.float32))
        step = max(1, _SLAB_ENTRIES // math.prod(item.shape[1:]))
        for start in range(0, len(values), step):
            values[start : start + step] = np.ma.filled(item[start : start + step].astype(values.dtype), np.nan)
    return values


def real_part_first(values: NDArray[Any], labels: dict[int, Any]) -> NDArray[Any]:
    """`values`, turned round on an axis of two whose `labels` (coordinates, by axis) name the imaginary part first."""
    for axis, coordinate in labels.items():
        if values.shape[axis] == 2 and np.dtype(coordinate.dtype).kind in "OSU":
            first = "".join(np.ravel(np.ma.filled(coordinate[:], b"")[0]).astype(str)).lower()
            if first.startswith(("im", "q")):
                values = np.flip(values, axis)
    return values


def _read_netcdf3(path: Path, name: str) -> NDArray[Any]:
    values = read_unpacked(path, name)
    with _open(path) as file:
        names = file[name].dimensions
        return real_part_first(values, {axis: file[each] for axis, each in enumerate(names) if each in file.variables})


def _open(path: Path) -> Any:
    import netCDF4

    # An absolute path is never taken for a web address.
    return netCDF4.Dataset(path.resolve())
