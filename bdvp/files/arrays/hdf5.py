"""The arrays of an HDF5 file: a plain one, or one that MATLAB 7.3, Octave or NetCDF 4 wrote."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays.netcdf import PACKING_ATTRIBUTES, read_unpacked, real_part_first
from bdvp.files.arrays.variables import MATLAB_NUMBERS, Variable, Variables, gathered, has_parts, is_numeric, prefixed
from bdvp.support.errors import BdvpError

_AXES_ATTRIBUTES = ("axes", "dims", "dimensions", "dim_names", "axis_names", "layout", "_array_dimensions")


def hdf5_variables(path: Path, is_matlab: bool) -> Variables:
    """The arrays in the file at `path`, named `group/dataset`. `is_matlab` says that it has MATLAB's header."""
    members = _Walk(path, is_matlab).members()
    return {name.removeprefix("/"): member for name, member in members.items()}


class _Walk:
    """The file stays open for as long as one of its Variables is kept."""

    def __init__(self, path: Path, is_matlab: bool) -> None:
        self._path, self._is_matlab = path, is_matlab
        self._file = h5py.File(path, "r")
        self._seen: set[Any] = set()

    def members(self, item: Any = None) -> Variables:
        item = self._file if item is None else item
        if "MATLAB_object_decode" in item.attrs or "MATLAB_sparse" in item.attrs:
            kind = _text(item.attrs.get("MATLAB_class", ""))
            is_harmless = kind in ("string", "datetime", "duration", "function_handle")
            return {} if is_harmless else {"": f"a MATLAB object or sparse matrix ({kind}): save a plain array"}
        if isinstance(item, h5py.Dataset):
            return self._dataset(item, self._is_matlab or "MATLAB_class" in item.attrs)
        if not isinstance(item, h5py.Group):
            return {}
        is_octave = "OCTAVE_NEW_FORMAT" in item.attrs and "type" in item and "value" in item
        return self._octave(item) if is_octave else self._group(item)

    def _group(self, group: Any) -> Variables:
        members: Variables = {}
        for name in group:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                members[f"/{name}"] = "a link to another file: give that file"
            elif isinstance(link, h5py.HardLink) and not name.startswith("#") and group[name].id not in self._seen:
                self._seen.add(group[name].id)
                members |= prefixed(f"/{name}", self.members(group[name]))
        return members

    def _octave(self, group: Any) -> Variables:
        kind, value = _text(group["type"][()]), group["value"]
        if kind == "cell" and isinstance(value, h5py.Group):
            names = sorted((name for name in value if name != "dims"), key=lambda name: int(name.lstrip("_")))
            return gathered(value["dims"][()][::-1].tolist(), [self.members(value[name]) for name in names])
        if "struct" in kind and isinstance(value, h5py.Group):
            return self._group(value)
        if "string" in kind or "bool" in kind or "range" in kind or "OCTAVE_EMPTY_MATRIX" in value.attrs:
            return {}
        if isinstance(value, h5py.Group):
            return {"": f"an Octave {kind}: save a plain array"}
        return self._dataset(value, is_column_major=True)

    def _dataset(self, item: Any, is_column_major: bool) -> Variables:
        if item.external or item.is_virtual:
            return {"": "data kept in other files: give the file that holds it"}
        if not item.shape or "MATLAB_empty" in item.attrs:
            return {}
        if is_column_major and h5py.check_ref_dtype(item.dtype):
            return gathered(item.shape[::-1], [self.members(self._file[cell]) for cell in item[()].ravel()])
        kind = _text(item.attrs.get("MATLAB_class", "double"))
        is_logical = kind == "logical" or item.dtype.kind == "b"
        if not is_logical and not (is_numeric(item.dtype) and kind in MATLAB_NUMBERS):
            return {}
        reference = item.ref
        if is_column_major:
            # HDF5 shows the axes of such an array reversed.
            found = Variable(item.shape[::-1], lambda: self._file[reference][()].T, has_parts(item.dtype))
        else:
            found = Variable(item.shape, lambda: self._read(reference), has_parts(item.dtype), _axis_names(item))
        return {"": found._replace(is_logical=is_logical)}

    def _read(self, reference: Any) -> NDArray[Any]:
        item = self._file[reference]
        packing = [name for name in PACKING_ATTRIBUTES if name in item.attrs]
        if not has_parts(item.dtype) and (packing or "_NCProperties" in self._file.attrs):
            values = read_unpacked(self._path, item.name)
        elif set(packing) - {"_FillValue"}:
            raise BdvpError(f"{item.name} has {', '.join(packing)}, which NetCDF does not define for complex values")
        else:
            values = item[()]
            if packing:
                values[values == item.attrs["_FillValue"]] = 0
        scales = {axis: dimension[0] for axis, dimension in enumerate(item.dims) if len(dimension)}
        return real_part_first(values, scales)


def _axis_names(item: Any) -> tuple[str, ...]:
    """From dimension labels, from dimension scales as NetCDF attaches them, or from an attribute that lists them."""
    names = tuple(axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in item.dims)
    if any(names):
        return names
    for attribute in (name for name in item.attrs if name.lower() in _AXES_ATTRIBUTES):
        text = ",".join(map(_text, np.ravel(item.attrs[attribute])))
        for separator in (r"[,;:]| x ", r"\s+"):
            listed = tuple(name.strip(" []()'\"") for name in re.split(separator, text.strip()))
            if len(listed) == item.ndim:
                return listed
    return ()


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
