"""What a vector set never reached, worked out from the words in its files."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

import numpy as np

from bdvp.fixedpoint import kernels
from bdvp.fixedpoint.blocks import BLOCKS
from bdvp.fixedpoint.description import Block
from bdvp.fixedpoint.prepare_formats import NoiseWords, Status
from bdvp.fixedpoint.registers import writable_words
from bdvp.fixedpoint.tops.rx import RECEIVER
from bdvp.fixedpoint.tops.station import GAINS, NOISE, PREPARE
from bdvp.fixedpoint.tops.tx import KBEST, PRECODER
from bdvp.model.arrays import Flags, Integers
from bdvp.support.errors import check_choice, check_integer
from bdvp.vectors import limits
from bdvp.vectors.core_goals import goals, in_words, unmet
from bdvp.vectors.directed import MAX_SETS_ALL_USED, walked_sets
from bdvp.vectors.long_points import long_points
from bdvp.vectors.manifest import MAX_VECTORS, VectorSet
from bdvp.vectors.stored import Stored

# Vectors read at a time, which is what bounds memory.
_CHUNK = 4096
# A longer list of numbers is cut short.
_MAX_RANGES = 6
_UNDECIDED = " (no input is known to do it, but it is not proved impossible)"
_NO_OVERFLOWS = "the ends of the words inside bdvp_prepare, which only a design without packets aims at"


def unreached(vector_set: VectorSet, block: str, count: int | None = None) -> list[str]:
    """Short sentences on the coefficient sets and saturations that a vector set never reached.

    block: the name of a block or top, such as "kbest" or "tx".
    count: look at this many vectors from the start; None for all.

    A saturation that provably cannot occur in the design is not listed.
    """
    check_choice("block", block, tuple(BLOCKS))
    count = vector_set.vectors if count is None else check_integer("count", count, 0, MAX_VECTORS)
    reader = _Reader(vector_set, BLOCKS[block], count)
    gaps = list(_set_gaps(reader)) if writable_words(reader.design, BLOCKS[block]) else []
    if BLOCKS[block].settings:
        gaps += _core_gaps(reader, with_vectors=block != PREPARE.name)
        gaps += [_NO_OVERFLOWS] if reader.design.packets else _limit_gaps(reader)
    for part, find_gaps in _SATURATIONS:
        if block in (part.name, part.top.name):
            gaps += find_gaps(reader)
    return gaps


class _Reader(Stored):
    """Reads the first `count` vectors that `block` can play, a chunk at a time."""

    def __init__(self, vector_set: VectorSet, block: Block, count: int) -> None:
        super().__init__(vector_set)
        self.count = min(count, self.vectors_for(block))

    def chunks(self) -> Iterator[Integers]:
        return (np.arange(first, min(first + _CHUNK, self.count)) for first in range(0, self.count, _CHUNK))

    def coefficients(self, block: Block, vectors: Integers, user: int = 0) -> Integers:
        """The words that `block` uses for each of these `vectors`, `(vectors, words)`, in register order."""
        channels, of_vector = np.unique(self.channels_of(vectors), return_inverse=True)
        return self.written(block, channels, user).astype(np.int32)[of_vector]


def _set_gaps(reader: _Reader) -> Iterator[str]:
    sets = reader.design.sets
    used = np.zeros(sets, dtype=np.bool_)
    for vectors in reader.chunks():
        used[reader.channels_of(vectors) % sets] = True
    if used.all():
        return
    unused = np.flatnonzero(~used)
    yield f"{len(unused):,} of the {sets:,} coefficient sets went unused: {_ranges(unused)}"
    telling = np.intersect1d(unused, walked_sets(sets))
    if sets > MAX_SETS_ALL_USED and len(telling):
        yield f"coefficient sets that would show a faulty index bit went unused: {_ranges(telling)}"


def _search_gaps(reader: _Reader) -> Iterator[str]:
    design, possible = reader.design, limits.possible(reader.design)
    clipped = np.zeros((design.lattices, design.levels, 2), dtype=np.bool_)
    at_top = np.zeros(design.lattices, dtype=np.bool_)
    rows, columns = np.triu_indices(design.levels)
    for vectors in reader.chunks():
        out = reader.signals(KBEST, KBEST.path.output, vectors)
        at_top |= (out["metric"] == design.formats.metric.high).any(axis=0)
        for lattice in range(design.lattices):
            flagged = out["u_saturated"][:, lattice] != 0
            if flagged.any():
                words = reader.coefficients(KBEST, vectors[flagged]).reshape(-1, design.lattices, len(rows))
                mu = np.zeros((len(words), design.levels, design.levels), dtype=np.int64)
                mu[:, rows, columns] = words[:, lattice]
                r = mu.diagonal(axis1=1, axis2=2)
                u, metric = out["u"][flagged, lattice], out["metric"][flagged, lattice]
                clipped[lattice] |= limits.beyond_u(design, u, metric, mu, r).any(axis=0)
    missed = possible.u & ~clipped
    if missed.any():
        points, _ = long_points(design)
        known = limits.beyond_u(design, points.u, points.metric, points.mu, points.r).any(axis=0) | clipped.any(axis=0)
        for flags, remark in ((missed & known, ""), (missed & ~known, _UNDECIDED)):
            for end, lattices, levels in _grouped(flags):
                yield f"u never saturated {end} at {_named('level', levels)} of {_named('lattice', lattices)}{remark}"
    if possible.metric and not at_top.all():
        yield f"the metric never saturated in {_named('lattice', np.flatnonzero(~at_top))}"


def _precoder_gaps(reader: _Reader) -> Iterator[str]:
    design, formats = reader.design, reader.design.formats
    clipped = np.zeros((2 * design.antennas, 2), dtype=np.bool_)
    for vectors in reader.chunks():
        flagged = vectors[reader.signals(PRECODER, PRECODER.path.output, vectors)["x_saturated"] != 0]
        if len(flagged):
            u = reader.signals(PRECODER, PRECODER.path.input, flagged)["u"].reshape(len(flagged), -1)
            precoder = reader.coefficients(PRECODER, flagged).reshape(len(flagged), len(clipped), -1)
            x = limits.rounded_x(formats, np.einsum("vrc,vc->vr", precoder, u))
            clipped |= limits.beyond(x, formats.x).any(axis=0)
    missed = limits.possible(design).x & ~clipped
    if missed.any():
        # The longest u that is known, in every lattice, against the largest words of P.
        _, longest = long_points(design)
        sums = limits.extreme_products(longest.u, formats.precoder).sum(axis=1).diagonal()
        known = limits.x_ends_passed(design, sums) | clipped.any(axis=0)
        for flags, remark in ((missed & known, ""), (missed & ~known, _UNDECIDED)):
            for end, axes, antennas in _grouped(flags.reshape(-1, 2, 2).swapaxes(0, 1)):
                yield f"x never saturated {end} on {_axes(axes)} of {_named('antenna', antennas)}{remark}"


def _receiver_gaps(reader: _Reader) -> Iterator[str]:
    design, formats = reader.design, reader.design.formats
    at_rail = np.zeros((design.users, 2 * design.streams, 2), dtype=np.bool_)
    no_llr = np.zeros((design.users, 2 * design.streams, design.axis_bits, 2), dtype=np.bool_)
    no_llr[:] = limits.possible(design).llr[:, None]
    for user in range(design.users):
        for vectors in reader.chunks():
            adc = reader.signals(RECEIVER, RECEIVER.path.input, vectors, user)["adc"].reshape(len(vectors), -1)
            at_rail[user] |= (adc[..., None] == [formats.adc.low, formats.adc.high]).any(axis=0)
            if no_llr[user].any():
                gain, exponent, scale = reader.coefficients(RECEIVER, vectors, user).T[..., None].copy()
                phase = kernels.phases(adc.astype(np.int32)[:, None, None], gain, exponent, formats)
                no_llr[user] &= ~limits.beyond_llr(formats, phase[:, 0, 0], scale).any(axis=0)
    for end, users, axes in _grouped(~at_rail):
        fields = reader.vector_set.layouts[RECEIVER.file(RECEIVER.path.input.name, 0)].fields
        names = "any axis" if len(axes) == len(fields) else ", ".join(fields[axis].name for axis in axes)
        yield f"the ADC never saturated {end} on {names} of {_named('user', users)}"
    # Q holds the low bits of a symbol, so LLR b of stream s is lane s * 2 * axis_bits + b.
    by_lane = no_llr.reshape(design.users, design.streams, 2, -1, 2)[:, :, ::-1].reshape(design.users, -1, 2)
    for end, users, lanes in _grouped(by_lane):
        yield f"{_named('LLR', lanes)} of {_named('user', users)} never saturated {end}"


def _core_gaps(reader: _Reader, with_vectors: bool) -> Iterator[str]:
    raised, saturated = Status(0), set()
    for vectors in reader.chunks():
        channels = np.unique(reader.channels_of(vectors))
        raised |= Status(int(np.bitwise_or.reduce(reader.signals(PREPARE, GAINS, channels)["status"])))
        words = reader.signals(KBEST, KBEST.path.output, vectors) | reader.signals(
            PRECODER, PRECODER.path.output, vectors
        )
        flags = {
            "u": words["u_saturated"],
            "the metric": words["metric"] == reader.design.formats.metric.high,
            "x": words["x_saturated"],
        }
        saturated |= {name for name, flag in flags.items() if flag.any()}
    if never := [str(flag.name).lower() for flag in Status if flag not in raised]:
        yield f"no channel was flagged {' or '.join(never)}"
    if with_vectors and (never := [name for name in ("u", "the metric", "x") if name not in saturated]):
        yield f"no channel saturated {' or '.join(never)}; only the tx bench, with made-up coefficients, can be sure to"


def _limit_gaps(reader: _Reader) -> Iterator[str]:
    missed = goals(reader.design)
    for vectors in reader.chunks():
        channels = np.unique(reader.channels_of(vectors))
        words, noises = reader.signals(PREPARE, PREPARE.path.input, channels)["H"], reader.fields(NOISE.name, channels)
        for noise in np.unique(noises, axis=0):
            missed = unmet(reader.design, NoiseWords(*map(int, noise)), missed, words[(noises == noise).all(axis=1)])
    yield from in_words(missed)


_SATURATIONS: tuple[tuple[Block, Callable[[_Reader], Iterator[str]]], ...] = (
    (KBEST, _search_gaps),
    (PRECODER, _precoder_gaps),
    (RECEIVER, _receiver_gaps),
)


def _grouped(missed: Flags) -> Iterator[tuple[str, list[int], list[int]]]:
    """Join what `(owners, lanes, 2 ends)` flags have in common, as (the end in words, owners, lanes)."""
    groups: dict[tuple[str, tuple[int, ...]], list[int]] = {}
    for owner, (low, high) in enumerate(missed.swapaxes(1, 2)):
        ends = {"at either end": low} if (low == high).all() else {"at the low end": low, "at the high end": high}
        for end, lanes in ends.items():
            if lanes.any():
                groups.setdefault((end, tuple(np.flatnonzero(lanes))), []).append(owner)
    return ((end, owners, list(lanes)) for (end, lanes), owners in groups.items())


def _axes(axes: list[int]) -> str:
    return " and ".join("IQ"[axis] for axis in axes)


def _named(noun: str, numbers: list[int] | Integers) -> str:
    return f"{noun if len(numbers) == 1 else noun + 's'} {_ranges(numbers)}"


def _ranges(numbers: Iterable[int]) -> str:
    """Rising numbers as "0-3, 7"."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return ", ".join(texts[:_MAX_RANGES]) + (" and more" if len(texts) > _MAX_RANGES else "")
