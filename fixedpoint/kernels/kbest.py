"""Compiled twin of the K-best specification."""

import numpy as np

from bdvp.fixedpoint.formats import Formats
from bdvp.fixedpoint.kernels.lanes import LANES, coefficient, load, maximum, minimum, narrow, store, where
from bdvp.model.arrays import Integers
from bdvp.support.jit import compiled

# A winner's history: bit k is set if it took the far child at level k; the bits above are these events.
U_SATURATED = 1 << 16
TIE_AT_CUT = 1 << 17  # The last path kept at some level had the metric of the first one dropped.
TIE_AT_END = 1 << 18  # The winner had the metric of the runner-up.

# A path is four words. The integer parts of u take four bits a level, eight levels a word.
_WHOLES, _HISTORY, _METRIC = 0, 2, 3
_INDEX_BITS = 4
_NO_PATH = 2**31 - 1


def search(
    t: Integers, mu: Integers, r: Integers, formats: Formats, survivors: int
) -> tuple[Integers, Integers, Integers]:
    """`u`, shaped like `t`, and the winners' metric and history, `(channels, lattices, vectors)`."""
    *batch, levels, vectors = t.shape
    centre_frac = max(formats.mu.frac + formats.t.frac, formats.distance.frac + 1)
    assert vectors % LANES == 0, "the vectors must fill whole lanes"
    assert levels <= 16 and formats.whole.bits <= 4, "u must fit a path's two words"
    assert 2 * survivors <= 1 << _INDEX_BITS, "a candidate's index must fit its key"
    assert formats.metric.high << _INDEX_BITS < _NO_PATH, "a metric must fit its key"
    assert centre_frac + formats.whole.bits + levels.bit_length() < 32, "the centre must fit a word"
    assert 2 * formats.distance.bits < 31, "a squared distance must fit a word"
    u = np.empty_like(t)
    metric = np.empty((*batch, vectors), dtype=np.int32)
    history = np.empty_like(metric)
    _search(
        t.reshape(-1, levels, vectors) if t.size else np.empty((0, levels, 0), dtype=np.int32),
        mu.reshape(-1, *mu.shape[2:]),
        r.reshape(-1, *r.shape[2:]),
        survivors,
        (formats.t.frac, formats.mu.frac, formats.distance.frac, formats.metric.frac),
        (formats.whole.high, formats.metric.high),
        u.reshape(batch[0] * batch[1], levels, vectors),
        metric.reshape(batch[0] * batch[1], vectors),
        history.reshape(batch[0] * batch[1], vectors),
    )
    return u, metric, history


@compiled
def _search(
    t: Integers,
    mu: Integers,
    r: Integers,
    survivors: int,
    fracs: tuple[int, int, int, int],
    highs: tuple[int, int],
    u: Integers,
    metric: Integers,
    history: Integers,
) -> None:
    count, levels, vectors = t.shape
    t_frac, mu_frac, distance_frac, metric_frac = fracs
    whole_high, metric_high = highs
    # The centre is exact, with at least one bit below the error's for the rounding.
    frac = max(mu_frac + t_frac, distance_frac + 1)
    half = 1 << (distance_frac - 1)
    bias = (1 << (frac - 1)) + (1 << (frac - distance_frac - 1))
    square_down = max(2 * distance_frac - metric_frac, 0)
    square_up = max(metric_frac - 2 * distance_frac, 0)
    paths = np.empty((survivors, 4, LANES), np.int32)
    candidates = np.empty((2 * survivors, 4, LANES), np.int32)
    keys = np.empty((survivors + 1, LANES), np.int32)
    for c in range(count):
        for first in range(0, vectors, LANES):
            for part in range(4):
                store(paths, (0, part, 0), 0)
            alive = 1
            ties = narrow(0)
            for k in range(levels - 1, -1, -1):
                keep = survivors if k else 1
                children = min(keep, 2)
                weight = coefficient(r, (c, k))
                shared = load(t, (c, k, first)) << mu_frac
                for j in range(k + 1, levels):
                    shared += load(t, (c, j, first)) * coefficient(mu, (c, k, j))
                shared = (shared << (frac - mu_frac - t_frac)) + bias

                for parent in range(alive):
                    feedback = narrow(0)
                    for j in range(k + 1, levels):
                        wholes = load(paths, (parent, _WHOLES + (j >> 3), 0))
                        feedback += (wholes << (28 - 4 * (j & 7)) >> 28) * coefficient(mu, (c, k, j))
                    centre = (shared + (feedback << (frac - mu_frac))) >> (frac - distance_frac)
                    error = (centre & (2 * half - 1)) - half
                    whole = narrow(0) - (centre >> distance_frac)
                    distance = (maximum(error, narrow(0) - error) * weight + half) >> distance_frac
                    for child in range(children):
                        slot = parent * children + child
                        clipped = minimum(maximum(whole, -whole_high - 1), whole_high)
                        square = (distance * distance + (1 << square_down >> 1)) >> square_down << square_up
                        total = minimum(load(paths, (parent, _METRIC, 0)) + square, metric_high)
                        events = where(clipped != whole, U_SATURATED, 0) | (child << k)
                        own, other = _WHOLES + (k >> 3), _WHOLES + 1 - (k >> 3)
                        wholes = load(paths, (parent, own, 0)) | (clipped & 15) << 4 * (k & 7)
                        store(candidates, (slot, own, 0), wholes)
                        store(candidates, (slot, other, 0), load(paths, (parent, other, 0)))
                        store(candidates, (slot, _HISTORY, 0), load(paths, (parent, _HISTORY, 0)) | events)
                        store(candidates, (slot, _METRIC, 0), total)
                        whole += where(error < 0, 1, -1)
                        distance = weight - distance
                alive *= children

                if alive <= keep:
                    for slot in range(alive):
                        for part in range(4):
                            store(paths, (slot, part, 0), load(candidates, (slot, part, 0)))
                    continue
                # The index below the metric makes keys distinct, and gives ties to the lower index.
                for slot in range(keep + 1):
                    store(keys, (slot, 0), _NO_PATH)
                for index in range(alive):
                    key = load(candidates, (index, _METRIC, 0)) << _INDEX_BITS | index
                    for slot in range(min(index, keep) + 1):
                        held = load(keys, (slot, 0))
                        store(keys, (slot, 0), minimum(held, key))
                        key = maximum(held, key)
                tied = load(keys, (keep - 1, 0)) >> _INDEX_BITS == load(keys, (keep, 0)) >> _INDEX_BITS
                ties |= where(tied, TIE_AT_CUT if k else TIE_AT_END, 0)
                for slot in range(keep):
                    key = load(keys, (slot, 0))
                    low = high = events = narrow(0)
                    for index in range(alive):
                        chosen = key & ((1 << _INDEX_BITS) - 1) == index
                        low = where(chosen, load(candidates, (index, _WHOLES, 0)), low)
                        high = where(chosen, load(candidates, (index, _WHOLES + 1, 0)), high)
                        events = where(chosen, load(candidates, (index, _HISTORY, 0)), events)
                    store(paths, (slot, _WHOLES, 0), low)
                    store(paths, (slot, _WHOLES + 1, 0), high)
                    store(paths, (slot, _HISTORY, 0), events)
                    store(paths, (slot, _METRIC, 0), key >> _INDEX_BITS)
                alive = keep

            for k in range(levels):
                whole = load(paths, (0, _WHOLES + (k >> 3), 0)) << (28 - 4 * (k & 7)) >> 28
                store(u, (c, k, first), whole << t_frac | load(t, (c, k, first)))
            store(metric, (c, first), load(paths, (0, _METRIC, 0)))
            store(history, (c, first), load(paths, (0, _HISTORY, 0)) | ties)
