"""Families of channels that strain bdvp_prepare. The search in core_search.py starts from them."""

from itertools import product

import numpy as np

from bdvp.fixedpoint import Design
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.model.arrays import Complexes, complex_normal
from bdvp.vectors.stimulus import as_stored

# Channels in each random family.
_COUNT = 1024
# Rows are scaled by up to this many octaves down, or added to one another this many times.
_DEPTH = 12
_PHASES = (1, 1j, -1, -1j)


def hard_channels(design: Design, rng: np.random.Generator) -> Complexes:
    """Some thousands of channels for `design`, `(count, rx, tx)`."""
    families = (_nearly_singular, _tangled, _parallel, _sparse, _one_weak_row, _overflowing_rows, _full_scale)
    return as_stored(np.concatenate([family(design, rng) for family in families]))


def _rayleigh(design: Design, rng: np.random.Generator, count: int = _COUNT) -> Complexes:
    return complex_normal(rng, count, design.rx, design.antennas)


def _nearly_singular(design: Design, rng: np.random.Generator) -> Complexes:
    """Rows of very different strengths, of which the last nearly repeats the first."""
    matrices = _rayleigh(design, rng)
    matrices[:, -1] *= np.ldexp(1.0, -rng.integers(0, _DEPTH, (_COUNT, 1)))
    if design.rx > 1:
        matrices[:, -1] += matrices[:, 0]
    spread = rng.integers(0, _DEPTH, (_COUNT, 1, 1))
    matrices *= np.ldexp(2.0, -rng.integers(0, spread + 1, (_COUNT, design.rx, 1)))
    return matrices


def _tangled(design: Design, rng: np.random.Generator) -> Complexes:
    """Good channels whose rows were added to one another again and again. Each sweep undoes only one addition."""
    matrices, own = _rayleigh(design, rng), design.lattice_streams
    rows = matrices.reshape(_COUNT, design.lattices, own, -1)
    additions = rng.integers(0, _DEPTH, (_COUNT, design.lattices, 1))
    for turn in range(_DEPTH if own > 1 else 0):
        multiples = rng.choice(_PHASES, additions.shape) * rng.choice((2, 1 + 1j), additions.shape)
        rows[:, :, turn % own] += np.where(turn < additions, multiples, 0) * rows[:, :, (turn + 1) % own]
    _, exponents = np.frexp(np.abs(rows.view(np.float64)).max(axis=(2, 3), keepdims=True))
    rows *= np.ldexp(2.0, -exponents)
    return matrices


def _parallel(design: Design, rng: np.random.Generator) -> Complexes:
    """A lattice's rows are nearly whole multiples of one row, so that little but the regularisation is left of them."""
    matrices, own = _rayleigh(design, rng), design.lattice_streams
    rows = matrices.reshape(_COUNT, design.lattices, own, -1)
    shape = (_COUNT, design.lattices, own, 1)
    multiples = rng.choice(_PHASES, shape) * rng.choice((1, 1 + 1j, 2), shape)
    common = _rayleigh(design, rng).reshape(rows.shape)[:, :, :1] / 2
    rows[:] = multiples * common + rows * np.ldexp(1.0, -rng.integers(0, _DEPTH, shape))
    return matrices


def _sparse(design: Design, rng: np.random.Generator) -> Complexes:
    """Entries of very different strengths, many at full scale, so that a row's length gathers in a few of them."""
    matrices = _rayleigh(design, rng, 4 * _COUNT)
    spread = rng.integers(0, _DEPTH, (len(matrices), 1, 1))
    matrices *= np.ldexp(
        1.0, rng.integers(-4, 5, (len(matrices), design.rx, 1)) - rng.integers(0, spread + 1, matrices.shape)
    )
    most = _just_below_full_scale(design)
    return np.clip(matrices.view(np.float64), -most, most).view(np.complex128)


def _one_weak_row(design: Design, _: np.random.Generator) -> Complexes:
    """Each row hears one antenna, and one row hears it weakly: nearly all power then goes through one word of P."""
    matrices = []
    for row, antenna, phase in product(range(design.rx), range(design.antennas), _PHASES):
        matrix = np.roll(np.eye(design.rx, design.antennas, dtype=np.complex128), antenna - row, axis=1)
        matrix[row] *= phase / 8
        matrices.append(matrix)
    return np.array(matrices)


def _overflowing_rows(design: Design, rng: np.random.Generator) -> Complexes:
    """Two full-scale rows whose difference gathers in one word, which it overflows if there are over four antennas."""
    most, matrices = _just_below_full_scale(design), _rayleigh(design, rng, len(_PHASES) * design.antennas) / 2
    pivot = design.lattice_streams if design.lattices > 1 else -1
    for matrix, (antenna, phase) in zip(matrices, product(range(design.antennas), _PHASES), strict=True):
        first = np.full(design.antennas, most * (1 + 1j) * phase)
        # A projection leaves most in that word if `second` lies halfway between `first` and the word's far side.
        second = first.copy()
        second[antenna] -= most * np.sqrt(2 * design.antennas) * phase
        matrix[pivot] = second * most / np.abs(second.view(np.float64)).max()
        matrix[0] = first
    return matrices


def _full_scale(design: Design, rng: np.random.Generator) -> Complexes:
    """Every word is nearly at a rail. The first has orthogonal rows if its size allows, which gives the least gain."""
    signs = rng.choice((1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j), (_COUNT, design.rx, design.antennas))
    signs[0] = np.where(np.bitwise_count(np.arange(design.rx)[:, None] & np.arange(design.antennas)) % 2, -1, 1) * (
        1 + 1j
    )
    return np.asarray(signs * _just_below_full_scale(design))


def _just_below_full_scale(design: Design) -> float:
    form = signal_format(design, "channel")
    return (form.high - 1) * form.lsb
