"""What every reader of arrays returns, and how cell arrays and struct arrays become plain ones."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CELL_AXIS = "cell"
MATLAB_NUMBERS = ("double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))
PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))


class Variable(NamedTuple):
    """One array of a file, listed without being read.

    shape: as the program that saved it showed it.
    read: returns the values, in that shape.
    is_complex: whether they have imaginary parts; None if only reading them would tell.
    axis_names: what the file calls each axis, "" where it does not say; or empty.
    is_table: the two axes are the rows and columns of a text file.
    notes: what to tell the user if this array is the one read.
    is_logical: its values are true and false, so it may be a payload but no channel.
    """

    shape: tuple[int, ...]
    read: Callable[[], NDArray[Any]]
    is_complex: bool | None = None
    axis_names: tuple[str, ...] = ()
    is_table: bool = False
    notes: tuple[str, ...] = ()
    is_logical: bool = False


# By name. Something that may hold channels but cannot be read has the reason in place of a Variable.
Variables = dict[str, Variable | str]


def in_memory(array: NDArray[Any]) -> Variable:
    """The Variable of an `array` that has been read already."""
    return Variable(array.shape, lambda: array, has_parts(array.dtype))


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether `dtype` is a number, or a record of a real and an imaginary part."""
    return dtype.kind in "iufc" or _part_fields(dtype) is not None


def has_parts(dtype: np.dtype[Any]) -> bool:
    """Whether the numeric `dtype` has an imaginary part."""
    return dtype.kind in "cV"


def complex_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Single-precision complex if that holds every value of the number type `dtype`, else double."""
    return np.dtype(np.complex64 if np.can_cast(dtype, np.complex64) else np.complex128)


def joined_parts(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    """The complex array of two `real` and `imaginary` arrays of one shape, made without a third copy."""
    values = np.empty_like(real, complex_type(np.result_type(real, imaginary)))
    values.real, values.imag = real, imaginary
    return values


def plain_numbers(array: NDArray[Any]) -> NDArray[Any]:
    """`array`, as complex numbers if it holds records of a real and an imaginary part."""
    fields = _part_fields(array.dtype)
    return array if fields is None else joined_parts(array[fields[0]], array[fields[1]])


def _part_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    fields = {name.lower(): name for name in dtype.names or ()}
    for real, imaginary in PART_NAMES:
        if fields.keys() == {real, imaginary} and all(dtype[name].kind in "iuf" for name in fields.values()):
            return fields[real], fields[imaginary]
    return None


def prefixed(prefix: str, members: Variables) -> Variables:
    """The `members` of a struct or group, each with `prefix` before its name."""
    return {prefix + name: member for name, member in members.items()}


def gathered(shape: Sequence[int], cells: Sequence[Variables]) -> Variables:
    """The arrays in a cell array or struct array of this `shape`, whose `cells` are listed column by column.

    Arrays of one name and shape are stacked, with the cells' axes first. Others are named by their cell: `{3}`.
    """
    variables: Variables = {}
    for name in dict.fromkeys(name for cell in cells for name in cell):
        found = {place: cell[name] for place, cell in enumerate(cells) if name in cell}
        arrays = {place: member for place, member in found.items() if isinstance(member, Variable)}
        if len(found) == 1 or not arrays:
            variables[name] = next(iter(found.values()))
        elif len(arrays) == len(found) and len({array.shape for array in arrays.values()}) == 1:
            variables[name] = _stacked(tuple(size for size in shape if size > 1), arrays)
        else:
            variables |= {f"{{{place + 1}}}{name}": member for place, member in found.items()}
    return variables


def _stacked(outer: tuple[int, ...], arrays: dict[int, Variable]) -> Variable:
    first = next(iter(arrays.values()))
    names = (*(CELL_AXIS for _ in outer), *(first.axis_names or ("" for _ in first.shape)))
    is_complex = any(array.is_complex for array in arrays.values())
    read = partial(_read_stack, outer, arrays)
    return Variable(outer + first.shape, read, is_complex, names, is_logical=first.is_logical)


def _read_stack(outer: tuple[int, ...], arrays: dict[int, Variable]) -> NDArray[Any]:
    stack = None
    for place, array in arrays.items():
        values = plain_numbers(array.read())
        if stack is None:
            # An empty cell stays NaN, so its realization is skipped and counted.
            stack = np.full(outer + values.shape, np.nan, np.result_type(values, np.float32))
        stack = stack.astype(np.result_type(stack, values), copy=False)
        stack[np.unravel_index(place, outer, order="F")] = values
    return np.asarray(stack)
