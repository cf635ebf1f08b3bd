"""Layouts: which axis of a stored array is which.

A layout gives each axis a role: `n` (realizations), `f` (the subcarriers of one), `rx`, `tx`, `user` or `ri` (real
and imaginary part). Axes with the same role are joined, the first varying slowest, and `user` is the slowest part of
`rx`. Roles joined by `*` share an axis, the first varying slowest, and `rx=2` fixes a size. `n*user=2` takes positions
two at a time, as two users.
"""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays.variables import joined_parts
from bdvp.support.errors import BdvpError

_ROLES = ("n", "f", "user", "rx", "tx", "ri")


class Arranged:
    """An `array` seen through a `layout`, without a copy. BdvpError if they do not match.

    shape: `(matrices, rx, tx)`.
    subcarriers: how many neighbouring matrices make one band; None if the layout has no `f`.
    rx_sizes: the lengths of the axes that make up rx, slowest first.
    left_over: how many positions at the end do not fill a group of users.
    """

    def __init__(self, array: NDArray[Any], layout: str) -> None:
        axes = [axis.split("*") for axis in layout.lower().replace(" ", "").split(",")]
        if len(axes) != array.ndim:
            raise BdvpError(f"--axes {layout!r} names {len(axes)} axes, but there are {array.ndim}")
        self.left_over = 0
        for place, axis in enumerate(axes):
            if group := re.fullmatch(r"n\*user=([1-9]\d{0,8})", "*".join(axis)):
                self.left_over = array.shape[place] % int(group[1]) if array.shape[place] > int(group[1]) else 0
                array = array[(slice(None),) * place + (slice(array.shape[place] - self.left_over),)]
        parts = [part for axis, length in zip(axes, array.shape, strict=True) for part in _split(axis, length)]
        sizes = {role: [size for name, size in parts if name == role] for role in _ROLES}
        self.rx_sizes = sizes["user"] + sizes["rx"]
        if not self.rx_sizes or not sizes["tx"]:
            raise BdvpError(f"--axes {layout!r} must name rx and tx")
        if len(sizes["ri"]) > (0 if np.iscomplexobj(array) else 1):
            raise BdvpError(f"--axes {layout!r} may name ri at most once, and only for real data")
        order = sorted(range(len(parts)), key=lambda axis: _ROLES.index(parts[axis][0]))
        self._values = array.reshape([size for _, size in parts]).transpose(order)[np.newaxis]
        self._realization_sizes = (1, *sizes["n"], *sizes["f"])
        self.subcarriers = math.prod(sizes["f"]) if sizes["f"] else None
        self._has_parts = bool(sizes["ri"])
        self.shape = (math.prod(self._realization_sizes), math.prod(self.rx_sizes), math.prod(sizes["tx"]))
        self.dtype = array.dtype

    def block(self, start: int, count: int) -> NDArray[Any]:
        """A copy of up to `count` realizations from number `start`, shaped `(realizations, rx, tx)`."""
        numbers = np.arange(start, min(start + count, self.shape[0]))
        values = self._values[np.unravel_index(numbers, self._realization_sizes)]
        if self._has_parts:
            values = joined_parts(values[..., 0], values[..., 1])
        return np.asarray(values.reshape(-1, *self.shape[1:]))


def _split(axis: list[str], length: int) -> list[tuple[str, int]]:
    parts = []
    for word in axis:
        found = re.fullmatch(r"(n|f|user|rx|tx)(?:=([1-9]\d{0,8}))?|(ri)", word)
        if not found:
            raise BdvpError(f"--axes knows {', '.join(_ROLES)}, joined by * and sized as in rx=2; not {word!r}")
        parts.append((found[1] or "ri", 2 if found[3] else int(found[2] or 0)))
    known, unknown = math.prod(size or 1 for _, size in parts), sum(not size for _, size in parts)
    if unknown > 1:
        raise BdvpError(f"--axes cannot split {'*'.join(axis)}: give all sizes but one, as in rx=2*tx")
    if length % known or (not unknown and known != length):
        raise BdvpError(f"--axes cannot split an axis of {length} into {'*'.join(axis)}")
    return [(role, size or length // known) for role, size in parts]
