"""Compiled twin of the K-best specification, with the same `search`, `expand` and `select`."""

from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.kernels.lanes import LANES, Lanes, coefficient, load, maximum, minimum, narrow, store, where
from bdvp.model.arrays import Integers
from bdvp.support.jit import compiled, inlined

_WORD_BITS, _MAX_LEVELS = 32, 16
# A winner's history: bit k is set if it took the far child at level k; the bits above are these events.
U_SATURATED = 1 << _MAX_LEVELS
TIE_AT_CUT = U_SATURATED << 1  # The last path kept at some level had the metric of the first one dropped.
TIE_AT_END = U_SATURATED << 2  # The winner had the metric of the runner-up.

# A path is four words: the integer parts of u ("wholes"), packed into two, then its history and its metric.
_LOW_WHOLES, _HIGH_WHOLES, _HISTORY, _METRIC, _PATH_WORDS = range(5)
_WHOLE_BITS = 4
# The high bits of a level pick its word, and the low bits its place in the word. Signed division would be slower.
_PLACE_BITS, _PLACE_MASK = 3, 0b111
# A sorting key is a candidate's metric above its index.
_INDEX_BITS = 4
_NO_PATH = 2 ** (_WORD_BITS - 1) - 1


class _Widths(NamedTuple):
    """The fraction bits of each signal, and the highest words of the two that saturate."""

    t_frac: int
    mu_frac: int
    centre_frac: int
    distance_frac: int
    metric_frac: int
    whole_high: int
    metric_high: int


def search(
    t: Integers, mu: Integers, r: Integers, formats: Formats, survivors: int
) -> tuple[Integers, Integers, Integers]:
    """Search with `survivors` paths, on words in `formats`.

    t: `(channels, lattices, n, vectors)`, padded to whole lanes.
    mu: `(channels, lattices, n, n)`. r: `(channels, lattices, n)`. Both may end in one more axis, a word per lane.

    Returns `u`, shaped like `t`, and the winners' metric and history, `(channels, lattices, vectors)`.
    """
    channels, lattices, levels, vectors = t.shape
    whole = formats.whole
    # The centre is exact, with at least one bit below the error's for the rounding.
    centre_frac = max(formats.mu.frac + formats.t.frac, formats.distance.frac + 1)
    assert vectors % LANES == 0, "the vectors must fill whole lanes"
    assert levels <= _MAX_LEVELS and whole.bits <= _WHOLE_BITS, "u must fit a path's two words"
    assert 2 * survivors <= 1 << _INDEX_BITS, "a candidate's index must fit its key"
    assert formats.metric.high << _INDEX_BITS < _NO_PATH, "a metric must fit its key"
    assert centre_frac + whole.bits + levels.bit_length() < _WORD_BITS, "the centre must fit a word"
    assert 2 * formats.distance.bits < _WORD_BITS - 1, "a squared distance must fit a word"
    fracs = (formats.t.frac, formats.mu.frac, centre_frac, formats.distance.frac, formats.metric.frac)
    u = np.empty(t.shape, np.int32)
    metric, history = np.empty((2, channels, lattices, vectors), np.int32)
    by_lattice = [words.reshape(channels * lattices, *words.shape[2:]) for words in (t, mu, r, u, metric, history)]
    _search(tuple(by_lattice), survivors, _Widths(*fracs, whole.high, formats.metric.high))
    return u, metric, history


@compiled
def _search(words: tuple[Integers, ...], survivors: int, widths: _Widths) -> None:
    """bdvp_kbest: fill `u`, `metric` and `history` for each lattice `c`, `LANES` vectors at a time."""
    t, mu, r, u, metric, history = words
    count, levels, vectors = t.shape
    paths = np.empty((survivors, _PATH_WORDS, LANES), np.int32)
    candidates = np.empty((2 * survivors, _PATH_WORDS, LANES), np.int32)
    keys = np.empty((survivors + 1, LANES), np.int32)
    for c in range(count):
        for first in range(0, vectors, LANES):
            for part in range(_PATH_WORDS):
                store(paths, (0, part, 0), 0)
            alive, ties = 1, narrow(0)
            for k in range(levels - 1, -1, -1):
                keep = survivors if k else 1
                children, weight = min(keep, 2), coefficient(r, (c, k))
                # The centre is t + sum(mu u), and u is an integer part plus t. All paths share the terms in t.
                shared = load(t, (c, k, first)) << widths.mu_frac
                for j in range(k + 1, levels):
                    shared += load(t, (c, j, first)) * coefficient(mu, (c, k, j))
                shared <<= widths.centre_frac - widths.mu_frac - widths.t_frac
                for parent in range(alive):
                    feedback = narrow(0)
                    for j in range(k + 1, levels):
                        feedback += _whole(paths, parent, j) * coefficient(mu, (c, k, j))
                    centre = shared + (feedback << (widths.centre_frac - widths.mu_frac))
                    _expand(paths, parent, k, centre, weight, children, widths, candidates)
                ties |= _select(candidates, alive * children, keep, keys, paths, TIE_AT_CUT if k else TIE_AT_END)
                alive = min(alive * children, keep)
            for k in range(levels):
                store(u, (c, k, first), _whole(paths, 0, k) << widths.t_frac | load(t, (c, k, first)))
            store(metric, (c, first), load(paths, (0, _METRIC, 0)))
            store(history, (c, first), load(paths, (0, _HISTORY, 0)) | ties)


@inlined
def _whole(paths: Integers, path: int, level: int) -> Lanes:
    """The integer part of the u of `path` at `level`, sign-extended."""
    above = _WORD_BITS - _WHOLE_BITS * ((level & _PLACE_MASK) + 1)
    return load(paths, (path, _LOW_WHOLES + (level >> _PLACE_BITS), 0)) << above >> (_WORD_BITS - _WHOLE_BITS)


@inlined
def _expand(
    paths: Integers, parent: int, k: int, centre: Lanes, r: Lanes, children: int, widths: _Widths, candidates: Integers
) -> None:
    """bdvp_kbest_node: put the near child of `parent` at level `k` among the `candidates`, then the far one."""
    frac, dropped = widths.distance_frac, widths.centre_frac - widths.distance_frac
    half = 1 << (frac - 1)
    # Rounded, and raised by 1/2: its integer part is the nearest integer, and its fraction the error plus 1/2.
    raised = (centre + ((half << dropped) + (1 << (dropped - 1)))) >> dropped
    error = (raised & (2 * half - 1)) - half
    whole = narrow(0) - (raised >> frac)
    distance = (maximum(error, narrow(0) - error) * r + half) >> frac
    square_down, square_up = max(2 * frac - widths.metric_frac, 0), max(widths.metric_frac - 2 * frac, 0)
    own, other = _LOW_WHOLES + (k >> _PLACE_BITS), _HIGH_WHOLES - (k >> _PLACE_BITS)
    for child in range(min(children, 2)):  # Without the bound, LLVM unrolls for a long loop, which is slower.
        slot = parent * children + child
        clipped = minimum(maximum(whole, -widths.whole_high - 1), widths.whole_high)
        packed = (clipped & ((1 << _WHOLE_BITS) - 1)) << _WHOLE_BITS * (k & _PLACE_MASK)
        square = (distance * distance + (1 << square_down >> 1)) >> square_down << square_up
        events = where(clipped != whole, U_SATURATED, 0) | (child << k)
        store(candidates, (slot, own, 0), load(paths, (parent, own, 0)) | packed)
        store(candidates, (slot, other, 0), load(paths, (parent, other, 0)))
        store(candidates, (slot, _HISTORY, 0), load(paths, (parent, _HISTORY, 0)) | events)
        store(candidates, (slot, _METRIC, 0), minimum(load(paths, (parent, _METRIC, 0)) + square, widths.metric_high))
        whole += where(error < 0, 1, -1)
        distance = r - distance


@inlined
def _select(candidates: Integers, count: int, keep: int, keys: Integers, paths: Integers, tie_event: int) -> Lanes:
    """bdvp_select: move the `keep` best of `count` candidates to `paths`, best first. If all fit, none is sorted.

    Returns `tie_event` in the lanes where the last one kept ties with the first one dropped, and 0 in the others.
    """
    if count <= keep:
        for slot in range(count):
            for part in range(_PATH_WORDS):
                store(paths, (slot, part, 0), load(candidates, (slot, part, 0)))
        return narrow(0)
    # An insertion sort. The index below the metric makes keys distinct, and gives ties to the lower index.
    for slot in range(keep + 1):
        store(keys, (slot, 0), _NO_PATH)
    for index in range(count):
        key = load(candidates, (index, _METRIC, 0)) << _INDEX_BITS | index
        for slot in range(min(index, keep) + 1):
            held = load(keys, (slot, 0))
            store(keys, (slot, 0), minimum(held, key))
            key = maximum(held, key)
    # Each lane has its own winners, so a multiplexer fetches their words.
    for slot in range(keep):
        key = load(keys, (slot, 0))
        low = high = events = narrow(0)
        for index in range(count):
            chosen = key & ((1 << _INDEX_BITS) - 1) == index
            low = where(chosen, load(candidates, (index, _LOW_WHOLES, 0)), low)
            high = where(chosen, load(candidates, (index, _HIGH_WHOLES, 0)), high)
            events = where(chosen, load(candidates, (index, _HISTORY, 0)), events)
        store(paths, (slot, _LOW_WHOLES, 0), low)
        store(paths, (slot, _HIGH_WHOLES, 0), high)
        store(paths, (slot, _HISTORY, 0), events)
        store(paths, (slot, _METRIC, 0), key >> _INDEX_BITS)
    return where(load(keys, (keep - 1, 0)) >> _INDEX_BITS == load(keys, (keep, 0)) >> _INDEX_BITS, tie_event, 0)
