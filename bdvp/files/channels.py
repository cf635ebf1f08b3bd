"""Measured channels from a user's file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays import Variable, list_variables, read_variable
from bdvp.files.channel_axes import apply_layout, infer_layout
from bdvp.model.arrays import Complexes
from bdvp.model.bd import is_singular
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError
from bdvp.support.output import PathLike
from bdvp.vectors.stimulus import as_stored

_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


class MeasuredChannels(NamedTuple):
    """`matrices`, `(count, rx, tx)`, are the usable ones. `notes` say what was read, skipped and scaled."""

    matrices: Complexes
    dead: int
    singular: int
    notes: list[str]


def load_channels(
    path: PathLike,
    link: Link,
    *,
    variable: str | None = None,
    axes: str | None = None,
    rx_antennas: Sequence[int] | None = None,
    tx_antennas: Sequence[int] | None = None,
    normalise: bool = True,
) -> MeasuredChannels:
    """Read .npy, .npz, .mat, HDF5 or CSV.

    variable: its name, or "real,imaginary". axes: such as "n,n,rx,tx". The antennas, counted from 0,
    default to the first that `link` needs.
    """
    file = Path(path)
    variables, is_table = list_variables(file)
    listing = ", ".join(f"{name} {found.shape}" for name, found in variables.items()) or "no numeric array"
    try:
        names = _choose(variables, variable)
        array = _combine([read_variable(file, name, variables[name]) for name in names])
        layout = axes or infer_layout(array.shape, np.iscomplexobj(array), is_table, link)
        stored = apply_layout(array, layout)
        rows = _antennas("receive", "--rx-antennas", rx_antennas, link.rx, stored.shape[1])
        columns = _antennas("transmit", "--tx-antennas", tx_antennas, link.antennas, stored.shape[2])
    except BdvpError as error:
        raise BdvpError(f"{file} holds {listing}; {error}") from error
    notes = [f"{file.name}: {' + j '.join(names)} {array.shape} read as {layout}: {len(stored):,} realizations"]
    if stored.shape[1:] != (link.rx, link.antennas):
        notes.append(
            f"of {stored.shape[1]} x {stored.shape[2]} antennas, using receive {rows} and transmit {columns} "
            "(--rx-antennas, --tx-antennas)"
        )
    return _usable(file, stored[:, rows][:, :, columns], normalise, notes)


def _choose(variables: dict[str, Variable], wanted: str | None) -> list[str]:
    if wanted is not None:
        names = [name.strip().strip("/") for name in wanted.split(",")]
        if len(names) > 2 or not all(name in variables for name in names):
            raise BdvpError(f"--variable {wanted!r} is not one of them, or a real,imaginary pair")
        return names
    matrices = [name for name, found in variables.items() if sum(size > 1 for size in found.shape) > 1]
    matrices = matrices or list(variables)
    if len(matrices) == 1:
        return matrices
    if len(matrices) == 2:
        for real, imaginary in (matrices, matrices[::-1]):
            for word, other in _PAIRS:
                places = (found.span() for found in re.finditer(word, real.lower()))
                if any(f"{real[:start]}{other}{real[end:]}".lower() == imaginary.lower() for start, end in places):
                    return [real, imaginary]
    raise BdvpError("pick the channel with --variable NAME, or --variable REAL,IMAGINARY")


def _combine(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    if not arrays[0].size:
        raise BdvpError("it is empty")
    if len(arrays) == 1:
        return arrays[0]
    real, imaginary = arrays
    if real.shape != imaginary.shape or any(map(np.iscomplexobj, arrays)):
        raise BdvpError("real and imaginary parts must be real arrays of one shape; pick one with --variable")
    return np.asarray(real + 1j * imaginary.astype(np.float64))


def _antennas(kind: str, flag: str, chosen: Sequence[int] | None, needed: int, stored: int) -> list[int]:
    if stored < needed:
        raise BdvpError(f"too few {kind} antennas: the design needs {needed}, and there are {stored}")
    if chosen is None:
        return list(range(needed))
    if not len(set(chosen)) == len(chosen) == needed or not all(0 <= index < stored for index in chosen):
        hint = "; --tx sets how many" if kind == "transmit" else ""
        raise BdvpError(f"{flag} must list {needed} different antennas from 0 to {stored - 1}{hint}")
    return list(chosen)


def _usable(file: Path, matrices: Complexes, normalise: bool, notes: list[str]) -> MeasuredChannels:
    total = len(matrices)
    alive = matrices[np.isfinite(matrices).all(axis=(1, 2)) & matrices.any(axis=(1, 2))]
    usable = alive[~is_singular(alive / np.abs(alive).max(axis=(1, 2), keepdims=True))]
    dead, singular = total - len(alive), len(alive) - len(usable)
    skipped = f"{dead:,} dead (all zero, or not finite: NaN or infinity) and {singular:,} singular"
    if not len(usable):
        raise BdvpError(f"{file} has no usable channel: of {total:,} realizations, {skipped}")
    if dead or singular:
        notes.append(f"skipped {skipped}; {len(usable):,} remain")
    peak = np.abs(usable).max()
    rms = peak * np.sqrt(np.mean(np.abs(usable / peak) ** 2))
    if normalise:
        notes.append(f"normalised to unit mean power: divided by {rms:.4g} (--no-normalise keeps the scale)")
        # Rounding makes the result the same whatever scale the file was saved at.
        return MeasuredChannels(as_stored(usable / rms), dead, singular, notes)
    notes.append(f"not normalised: the RMS entry is {rms:.4g}, and the default formats expect about 1")
    return MeasuredChannels(usable, dead, singular, notes)
