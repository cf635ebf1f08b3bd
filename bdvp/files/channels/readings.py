"""The ways in which an array's shape can be read, and how likely each one is."""

import math
from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdvp.model.link import Link

# An axis up to this long may be antennas. A longer one may be if it is a power of two, up to the second length.
SMALL_ARRAY, LARGE_ARRAY = 16, 256
# Sionna and DICHASUS spread the antennas of one end over several axes, and so have at least this many.
_MANY_AXES = 5
_SAMPLE_ENTRIES = 1 << 14


class Reading(NamedTuple):
    """A layout, as the `roles` of the axes, and how many `rx` and `tx` antennas it gives."""

    roles: tuple[str, ...]
    rx: int
    tx: int

    @property
    def layout(self) -> str:
        """The value for --axes."""
        return ",".join(self.roles)

    @property
    def has_positions(self) -> bool:
        """Whether an axis lists the positions of one user, which are taken in groups as the design's users."""
        return "n*user" in self.layout

    def fits(self, link: Link) -> bool:
        """Whether it has enough antennas for `link`."""
        return self.rx >= link.rx and self.tx >= link.antennas

    def is_exact(self, link: Link) -> bool:
        """Whether it has just the antennas of `link`."""
        return (self.rx, self.tx) == (link.rx, link.antennas)

    def is_plain(self, is_complex: bool) -> bool:
        """Whether it has one axis of rx and one of tx, and one of parts unless the data `is_complex`."""
        return sorted(role for role in self.roles if role != "n") == ["ri", "rx", "tx"][is_complex:]

    def odd_ends(self, link: Link) -> int:
        """How many of its two ends have a number of antennas that neither `link` nor usual equipment has."""
        large = [size for size in (self.rx, self.tx) if size > max(SMALL_ARRAY, link.antennas)]
        return sum(size > LARGE_ARRAY or size.bit_count() > 1 for size in large)

    def spare(self, shape: tuple[int, ...]) -> int:
        """How many realizations the axes of `shape` hold that have no other role."""
        return math.prod(size for size, role in zip(shape, self.roles, strict=True) if role == "n")

    def likeness(self, by_axis: list[float]) -> float:
        """The highest likeness among its antenna axes, given that of each axis in `by_axis`."""
        return max((by_axis[axis] for axis, role in enumerate(self.roles) if role in ("user", "rx", "tx")), default=0)


def all_readings(shape: tuple[int, ...], is_complex: bool, link: Link) -> list[Reading]:
    """Each way in which an array of `shape` gives `link` enough antennas."""
    readings = list(_complex_readings(shape, link))
    if not is_complex:
        # Channels with no imaginary part are rare, so offer that reading only where it fits exactly.
        readings = [each for each in readings if each.is_exact(link) and each.is_plain(True)]
        for axis in (axis for axis, size in enumerate(shape) if size == 2):
            for each in _complex_readings(shape[:axis] + shape[axis + 1 :], link):
                readings.append(each._replace(roles=(*each.roles[:axis], "ri", *each.roles[axis:])))
    return [each for each in dict.fromkeys(readings) if each.fits(link)]


def _complex_readings(shape: tuple[int, ...], link: Link) -> Iterator[Reading]:
    def reading(roles: dict[int, str], rx: int, tx: int) -> Reading:
        return Reading(tuple(roles.get(axis, "n") for axis in range(len(shape))), rx, tx)

    # A station's panels, rows and columns may each have an axis.
    runs = [range(start, start + count) for count in (1, 2, 3) for start in range(len(shape) - count + 1)]
    for roles, rx in _receivers(shape, link):
        for run in (run for run in runs if roles.keys().isdisjoint(run)):
            sizes = [shape[axis] for axis in run]
            if len(run) == 1 or (min(sizes) > 1 and (max(sizes) < link.antennas or len(shape) >= _MANY_AXES)):
                yield reading(roles | dict.fromkeys(run, "tx"), rx, math.prod(sizes))
    for axis, size in enumerate(shape):
        if size == link.rx * link.antennas and link.rx > 1 and len(shape) <= 3:
            for flat in (f"rx={link.rx}*tx", f"tx*rx={link.rx}"):
                yield reading({axis: flat}, link.rx, link.antennas)


def _receivers(shape: tuple[int, ...], link: Link) -> Iterator[tuple[dict[int, str], int]]:
    """The roles of the axes that may make up the receive antennas, and how many antennas they give."""
    for axis, size in enumerate(shape):
        yield {axis: "rx"}, size
        if size > link.rx and 1 not in shape:
            yield {axis: f"n*user={link.rx}"}, link.rx
    for user, rx in permutations(range(len(shape)), 2):
        is_design = (shape[user], shape[rx]) == (link.users, link.streams)
        is_next = user + 1 == rx and (shape[rx] < link.rx or len(shape) >= _MANY_AXES)
        if shape[rx] > 1 and 1 < shape[user] <= SMALL_ARRAY and (is_design or is_next):
            yield {user: "rx" if user < rx else "user", rx: "rx"}, shape[user] * shape[rx]
        if 0 < shape[rx] < link.rx and shape[user] > (users := max(link.users, math.ceil(link.rx / shape[rx]))):
            yield {user: f"n*user={users}", rx: "rx"}, users * shape[rx]


def likeness_by_axis(array: NDArray[Any]) -> list[float]:
    """For each axis of `array`, the correlation of neighbours along it: from 0, if it may be chance, to about 1."""
    while array.size > _SAMPLE_ENTRIES:
        longest = int(np.argmax(array.shape))
        length = array.shape[longest]
        # The middle is kept, as the edges of a band are often empty.
        array = array[(slice(None),) * longest + (slice(length // 4, length // 4 + length // 2),)]
    sample = np.where(np.isfinite(array), array, 0).astype(np.complex128)
    sample /= np.abs(sample).max() or 1
    sample -= sample.mean()
    likeness = []
    for axis in range(sample.ndim):
        along = np.moveaxis(sample, axis, 0)
        power = np.linalg.norm(along[1:]) * np.linalg.norm(along[:-1])
        correlation = float(abs(np.vdot(along[1:], along[:-1])) / power) if power else 0
        is_chance = correlation * math.sqrt(along[1:].size) < 4
        likeness.append(0 if is_chance else correlation)
    return likeness


def ranked(readings: list[Reading], shape: tuple[int, ...], likeness: list[float], link: Link) -> list[Reading]:
    """`readings` of `shape`, the likeliest for `link` first, less those that differ only in an axis of one.

    likeness: as `likeness_by_axis` gives it. Neighbouring subcarriers are alike, and antennas less so.
    """
    has_parts = any("ri" in each.roles for each in readings)

    def oddness(each: Reading) -> float:
        """About one point for each thing that speaks against a reading."""
        surplus = (each.rx / link.rx, each.tx / link.antennas)
        points = sum(0.75 + 0.15 * math.log2(ratio) for ratio in surplus if ratio > 1)
        points += 4 * each.likeness(likeness) + each.odd_ends(link) + (each.rx > each.tx)
        points += 0.25 * (("rx,tx" not in each.layout) + each.roles.count("tx"))
        points += 1.25 * ("rx=" in each.layout)
        points += 2 * (has_parts and "ri" not in each.roles)
        if each.has_positions:
            first = next(role for role, size in zip(each.roles, shape, strict=True) if size > 1)
            points += 0.75 + 0.5 * ("rx" not in each.roles) + 0.75 * ("user" not in first)
        return points

    different: dict[tuple[str, ...], Reading] = {}
    for each in sorted(readings, key=oddness):
        different.setdefault(tuple(role for role, size in zip(each.roles, shape, strict=True) if size > 1), each)
    return list(different.values())
