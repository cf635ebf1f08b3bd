"""Measured channels from a user's file."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays.read import list_variables, read_variable
from bdvp.files.arrays.variables import PART_NAMES, Variable, Variables, complex_type, joined_parts
from bdvp.files.channels.axes import Arranged
from bdvp.files.channels.choice import Choice, choose_layout, describe
from bdvp.files.channels.names import parse_column
from bdvp.files.channels.polar import from_polar, phase_unit
from bdvp.files.channels.readings import all_readings
from bdvp.files.text import listed
from bdvp.model.arrays import Complexes, Flags
from bdvp.model.bd import is_singular
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError
from bdvp.support.output import PathLike

# Entries worked on at a time, so that no step copies the whole file.
_BLOCK_ENTRIES = 1 << 18
# More entries than this (64 MiB as complex128) stay in single precision if the file has no more.
_MAX_WIDENED_ENTRIES = 1 << 22
_MAX_LISTED = 20
# Fewer entries than this may all lie near one value by chance.
_MIN_OFFSET_ENTRIES = 32


class ChannelWarning(UserWarning):
    """A channel file was read, but may have been meant another way."""


class MeasuredChannels(NamedTuple):
    """What `load_channels` read.

    matrices: the usable channels, `(count, rx, tx)`, or `(count, subcarriers, rx, tx)` if an axis has the role `f`.
        They are complex128, but more than 4 million entries from a single-precision file stay complex64.
    dead: how many were skipped as all zero, missing or not finite.
    singular: how many were skipped as singular.
    notes: what was read, skipped and scaled. One that starts "warning:" gives other ways to read the file.
    """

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
    """Read the channels in a NumPy, MATLAB, Octave, HDF5, NetCDF or CSV file.

    path: the file.
    link: the design or link that they are for, which says how many antennas are needed.
    variable: the name of the array, or of two as "real,imaginary", or as "H_mag,H_phase" if they are so named;
        by default the only one that can be channels.
    axes: the role of each axis, such as "n,n,rx,tx"; by default what the file's names or its shape say.
    rx_antennas, tx_antennas: which to use, counted from 0; by default the first that `link` needs.
    normalise: scale the whole file to unit mean power, and round to single precision.

    Returns the matrices, the counts of those skipped, and notes. Each note that starts "warning:" is also issued
    as a UserWarning.
    """
    file = Path(path)
    stored, rows, columns, notes = _open(file, link, variable, axes, rx_antennas, tx_antennas)
    total = stored.shape[0]
    (usable, dead, is_usable), subcarriers = _usable(stored, rows, columns), stored.subcarriers
    del stored  # The file's own array is the largest thing held.
    singular = total - dead - len(usable)
    skipped = f"{dead:,} dead (all zero, or not finite: NaN or infinity) and {singular:,} singular"
    if not len(usable):
        raise BdvpError(f"{file} has no usable channel: of {total:,} realizations, {skipped}; {'; '.join(notes)}")
    if dead or singular:
        notes.append(f"skipped {skipped}; {len(usable):,} remain")
    if subcarriers:
        usable, skipped_bands = _bands(file, usable, is_usable.reshape(-1, subcarriers))
        notes += skipped_bands
    if usable.size <= _MAX_WIDENED_ENTRIES:
        usable = usable.astype(np.complex128, copy=False)
    notes += _offset_warning(usable)
    notes.append(_scale(usable, normalise))
    for note in notes:
        if note.startswith("warning:"):
            warnings.warn(note.removeprefix("warning: "), ChannelWarning, stacklevel=2)
    return MeasuredChannels(usable, dead, singular, notes)


def _open(
    file: Path,
    link: Link,
    wanted: str | None,
    axes: str | None,
    rx_antennas: Sequence[int] | None,
    tx_antennas: Sequence[int] | None,
) -> tuple[Arranged, list[int], list[int], list[str]]:
    """The file's channels, the rows and columns of them to use, and notes on each choice."""
    everything = list_variables(file).items()
    variables = {name: found for name, found in everything if isinstance(found, str) or not found.is_logical}
    arrays = {name: found for name, found in variables.items() if isinstance(found, Variable)}
    try:
        names, passed_over = (_named(arrays, wanted), []) if wanted is not None else _choose(variables, arrays, link)
        variable = arrays[names[0]]
        array, doubts = _read(names, arrays)
        if axes and variable.is_table and axes.count(",") == 1:
            array = array.reshape(len(array), -1)
        origin = {"is_matlab": file.suffix.lower() == ".mat", "is_csi": "csi" in names[0].lower()}
        choice = Choice(axes, []) if axes else choose_layout(variable, array, link, **origin)
        stored = Arranged(array, choice.layout)
        _, rx, tx = stored.shape
        rx_antennas = _users_first(stored, link) if rx_antennas is None else rx_antennas
        rows = _antennas("receive", "--rx-antennas", rx_antennas, link.rx, rx)
        columns = _antennas("transmit", "--tx-antennas", tx_antennas, link.antennas, tx)
    except BdvpError as error:
        raise BdvpError(f"{file} holds {_listing(variables)}; {error}") from error
    source = f"{file.name}: {(' at the phase ' if _is_polar(names) else ' + j ').join(names)} {array.shape}"
    notes = [f"{source} read as {choice.layout}: {stored.shape[0] // (stored.subcarriers or 1):,} realizations"]
    if stored.subcarriers:
        notes[0] += f" of {stored.subcarriers:,} subcarriers"
    if choice.others and not choice.is_doubtful:
        notes[0] += f"; if it was saved another way, give {describe(choice.others)}"
    if (rx, tx) != (link.rx, link.antennas):
        notes.append(
            f"of {rx} x {tx} antennas, using receive {rows} and transmit {columns} (--rx-antennas, --tx-antennas)"
        )
    if stored.left_over:
        notes.append(f"left out the last {stored.left_over} of the positions, too few for a group of users")
    notes += [*variable.notes, *doubts]
    if passed_over:
        others = _listing({name: variables[name] for name in passed_over})
        notes.append(f"warning: {source} was read, and not {others}; --variable chooses")
    if choice.is_doubtful:
        notes.append(
            f"warning: {source} does not say which axis is which. It was read as --axes {choice.layout!r} "
            f"({rx} x {tx}), but could also be, likeliest first, {describe(choice.others)}"
        )
    return stored, rows, columns, notes


def _listing(variables: Variables) -> str:
    shapes = {name: found.shape if isinstance(found, Variable) else f"({found})" for name, found in variables.items()}
    return listed((f"{name} {shape}" for name, shape in shapes.items()), _MAX_LISTED) or "no numeric array"


def _named(arrays: dict[str, Variable], wanted: str) -> list[str]:
    names = [name.strip().strip("/") for name in wanted.split(",")]
    # MATLAB users write a struct's field as run.H.
    names = [name if name in arrays else name.replace(".", "/") for name in names]
    if len(names) > 2 or not all(name in arrays for name in names):
        raise BdvpError(f"--variable {wanted!r} is not one of its arrays, or a real,imaginary pair")
    return names


def _choose(variables: Variables, arrays: dict[str, Variable], link: Link) -> tuple[list[str], list[str]]:
    """The name of the only candidate, or those of its two parts, and the names of what else might have been meant."""
    if not arrays:
        raise BdvpError("there is nothing to read channels from")
    matrices = [name for name, found in arrays.items() if sum(size > 1 for size in found.shape) > 1] or list(arrays)
    partners = {name: partner for name in matrices if (partner := _second_part(name, arrays))}
    candidates = [[name, partners[name]] if name in partners else [name] for name in matrices]
    candidates = [names for names in candidates if names[0] not in partners.values()]
    if len(candidates) > 1:
        candidates = [names for names in candidates if _may_be_channels(arrays[names[0]], len(names) == 2, link)]
        # Magnitude and phase are usually worked out from a complex array beside them.
        candidates = [names for names in candidates if not _is_polar(names)] or candidates
    if len(candidates) != 1:
        raise BdvpError(
            "pick the channel with --variable NAME, or --variable REAL,IMAGINARY; "
            "if each user has an array, first join them along the receive antennas"
        )
    unread = [name for name in variables if name not in arrays]
    return candidates[0], [name for name in matrices + unread if name not in candidates[0]]


def _is_polar(names: list[str]) -> bool:
    return [parse_column(name).part for name in names] == ["magnitude", "phase"]


def _second_part(name: str, arrays: dict[str, Variable]) -> str | None:
    """The array whose name differs from `name` as H_im does from H_re, or H_phase from H_mag."""
    first = parse_column(name)
    if first.part == "magnitude":
        phase = first._replace(part="phase", unit="")
        return next((other for other in arrays if parse_column(other)._replace(unit="") == phase), None)
    spellings = {
        f"{name[: found.start()]}{imaginary}{name[found.end() :]}".lower()
        for real, imaginary in PART_NAMES
        for found in re.finditer(real, name.lower())
    }
    return next((other for other in arrays if other.lower() in spellings), None)


def _may_be_channels(variable: Variable, is_pair: bool, link: Link) -> bool:
    is_complex = is_pair or variable.is_complex is not False
    return variable.is_table or bool(all_readings(variable.shape, is_complex, link))


def _read(names: list[str], arrays: dict[str, Variable]) -> tuple[NDArray[Any], list[str]]:
    """The values of one array or of two parts, and any warning about their unit."""
    parts = [read_variable(name, arrays[name]) for name in names]
    if len(parts) == 1:
        return parts[0], []
    real, imaginary = parts
    is_alike = real.shape == imaginary.shape and arrays[names[0]].axis_names == arrays[names[1]].axis_names
    if not is_alike or any(map(np.iscomplexobj, parts)):
        raise BdvpError("real and imaginary parts must be real arrays with the same axes; pick one with --variable")
    if _is_polar(names):
        magnitude, phase = parts
        unit, doubts = phase_unit(names[1], phase)
        return from_polar(names[0], magnitude, phase, unit), doubts
    if any(parse_column(name).part == "phase" for name in names):
        raise BdvpError("a phase is no real or imaginary part: give it after a magnitude, as in H_mag,H_phase")
    return joined_parts(real, imaginary), []


def _users_first(stored: Arranged, link: Link) -> list[int] | None:
    """Where users have an axis of their own: the first antennas of each of the first users."""
    if len(stored.rx_sizes) != 2:
        return None
    users, antennas = stored.rx_sizes
    if users < link.users or antennas < link.streams:
        return None
    return [user * antennas + antenna for user in range(link.users) for antenna in range(link.streams)]


def _antennas(kind: str, flag: str, chosen: Sequence[int] | None, needed: int, stored: int) -> list[int]:
    if stored < needed:
        hint = f"; n*user={math.ceil(needed / stored)} in --axes takes users from an axis of positions"
        cause = f"too few {kind} antennas: the design needs {needed}, and there are {stored}"
        raise BdvpError(cause + hint if kind == "receive" else cause)
    if chosen is None:
        return list(range(needed))
    if not len(set(chosen)) == len(chosen) == needed or not all(0 <= index < stored for index in chosen):
        hint = "; --tx sets how many" if kind == "transmit" else ""
        raise BdvpError(f"{flag} must list {needed} different antennas from 0 to {stored - 1}{hint}")
    return list(chosen)


def _usable(stored: Arranged, rows: list[int], columns: list[int]) -> tuple[NDArray[Any], int, Flags]:
    """The chosen antennas of the matrices that are neither dead nor singular, the dead count, and a flag for each."""
    total, rx, tx = stored.shape
    usable = np.empty((total, len(rows), len(columns)), complex_type(stored.dtype))
    step = max(1, _BLOCK_ENTRIES // (rx * tx))
    count, dead, is_usable = 0, 0, np.zeros(total, np.bool_)
    for start in range(0, total, step):
        block = stored.block(start, step)[:, rows][:, :, columns].astype(np.complex128, copy=False)
        places = np.flatnonzero(np.isfinite(block).all(axis=(1, 2)) & block.any(axis=(1, 2)))
        alive = block[places]
        places = places[~is_singular(alive / np.abs(alive).max(axis=(1, 2), keepdims=True))]
        kept, is_usable[start + places] = block[places], True
        usable[count : count + len(kept)] = kept
        count += len(kept)
        dead += len(block) - len(alive)
    return usable[:count], dead, is_usable


def _bands(file: Path, matrices: NDArray[Any], is_usable: Flags) -> tuple[NDArray[Any], list[str]]:
    """The usable `matrices` as whole bands, and notes on what was left out. `is_usable` is `(bands, subcarriers)`."""
    # Guard subcarriers are empty in every band. A few glitches must not make them count.
    in_use = is_usable.sum(axis=0) > is_usable.any(axis=1).sum() / 2
    is_whole = is_usable[:, in_use].all(axis=1)
    if not (in_use.any() and is_whole.any()):
        raise BdvpError(f"{file} has no band without a dead or singular subcarrier; give that axis the role n, not f")
    notes = []
    if not is_usable.all():
        matrices = matrices[np.outer(is_whole, in_use)[is_usable]]
        notes.append(
            f"left out {np.count_nonzero(~in_use):,} subcarriers that most bands lack, "
            f"and {np.count_nonzero(~is_whole):,} bands that lack another; "
            f"{is_whole.sum():,} bands of {in_use.sum():,} subcarriers remain"
        )
    return matrices.reshape(is_whole.sum(), in_use.sum(), *matrices.shape[1:]), notes


def _offset_warning(matrices: NDArray[Any]) -> list[str]:
    """A warning if `matrices` do not lie around zero, as those that were shifted into 0..1 or 0..255 do not."""
    sample = matrices[:: 1 + matrices.size // (_BLOCK_ENTRIES // 8)].astype(np.complex128)
    peak = np.abs(sample).max()
    mean, spread = peak * np.mean(sample / peak), peak * np.std(sample / peak)
    is_near = abs(mean) > 2 * spread
    if sample.size < _MIN_OFFSET_ENTRIES or not (is_near or min(sample.real.min(), sample.imag.min()) >= 0):
        return []
    sign = "every entry is near one constant" if is_near else "no entry has a negative part"
    return [
        f"warning: {sign} (mean {mean:.3g}, spread {spread:.2g}), but channels lie around zero. "
        "If the file holds magnitudes, add their phases; if it has an offset, subtract it first"
    ]


def _scale(matrices: NDArray[Any], normalise: bool) -> str:
    """Bring `matrices` to unit mean power in place, if `normalise`. Returns the note that says what was done."""
    blocks = np.array_split(matrices.reshape(-1), -(-matrices.size // _BLOCK_ENTRIES))
    # Dividing by the peak first keeps the squares from overflowing or vanishing.
    peak = max(np.abs(block.astype(np.complex128)).max() for block in blocks)
    energy = sum(np.sum(np.abs(block.astype(np.complex128) / peak) ** 2) for block in blocks)
    rms = peak * np.sqrt(energy / matrices.size)
    if not normalise:
        return f"not normalised: the RMS entry is {rms:.4g}, and the default formats expect about 1"
    for block in blocks:
        # Rounding makes the result the same whatever scale the file was saved at.
        block[:] = (block.astype(np.complex128) / rms).astype(np.complex64)
    return f"normalised to unit mean power: divided by {rms:.4g} (--no-normalise keeps the scale)"
