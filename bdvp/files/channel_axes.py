"""Which axis of a stored array is which.

A layout gives each axis a role: `n` (realizations, as many as there are), `rx`, `tx` or `ri` (real and
imaginary part). Roles joined by `*` share an axis, the first varying slowest, and `rx=2` fixes a size.
"""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdvp.model.arrays import Complexes
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError

# An axis longer than this is taken for realizations, unless the design itself needs as many antennas.
_PLAUSIBLE_ANTENNAS = 16


def infer_layout(shape: tuple[int, ...], is_complex: bool, is_table: bool, link: Link) -> str:
    """The one layout that fits; BdvpError if none does, or several."""
    options = _table_layouts(shape, is_complex, link) if is_table else _array_layouts(shape, is_complex, link)
    if len(options) == 1:
        return options[0]
    if options:
        raise BdvpError(f"its layout is ambiguous: settle it with --axes {' or --axes '.join(map(repr, options))}")
    example = "'n,rx=2*tx'" if is_table else "'n,rx,tx'"
    raise BdvpError(
        f"no layout gives {link.rx} receive and at least {link.antennas} transmit antennas"
        f"{'' if is_complex else ' with real and imaginary parts'} (too few antennas?); "
        f"name each axis with --axes, such as {example}"
    )


def _array_layouts(shape: tuple[int, ...], is_complex: bool, link: Link) -> list[str]:
    if not is_complex:
        last = [f"{rest},ri" for rest in _array_layouts(shape[:-1], True, link)] if shape[-1:] == (2,) else []
        first = [f"ri,{rest}" for rest in _array_layouts(shape[1:], True, link)] if shape[:1] == (2,) else []
        return last + first
    others = ["n"] * (len(shape) - 2)
    pairs = {",".join([*others, "rx", "tx"]): shape[-2:], ",".join(["rx", "tx", *others]): shape[:2]}
    fitting = {
        layout: pair
        for layout, pair in pairs.items()
        if len(pair) == 2 and pair[0] >= link.rx and pair[1] >= link.antennas
    }
    exact = [layout for layout, pair in fitting.items() if pair == (link.rx, link.antennas)]
    most = max(_PLAUSIBLE_ANTENNAS, link.antennas)
    plausible = [layout for layout, pair in fitting.items() if max(pair) <= most]
    if len(exact) == 1:
        return exact
    # A large array is still plausible beside a receive axis of just the design's size.
    return plausible or [
        layout
        for layout, pair in fitting.items()
        if pair[0] == link.rx and pair[1] < math.prod(shape) / math.prod(pair)
    ]


def _table_layouts(shape: tuple[int, ...], is_complex: bool, link: Link) -> list[str]:
    rows, columns = shape
    if not is_complex:
        # Without a header, nothing says whether the parts alternate or come in two halves.
        whole = _table_layouts((rows, columns // 2), True, link) if columns % 2 == 0 else []
        return [option for layout in whole for option in (f"{layout}*ri", layout.replace(",", ",ri*"))]
    flat, stacked = f"n,rx={link.rx}*tx", f"n*rx={link.rx},tx"
    if columns == link.rx * link.antennas:
        return [flat]
    if columns == link.antennas and rows % link.rx == 0:
        return [stacked]
    options = [flat] * (columns % link.rx == 0 and columns // link.rx >= link.antennas)
    return options + [stacked] * (link.rx > 1 and rows % link.rx == 0 and columns >= link.antennas)


def apply_layout(array: NDArray[Any], layout: str) -> Complexes:
    """`(realizations, rx, tx)`."""
    axes = [axis.split("*") for axis in layout.lower().replace(" ", "").split(",")]
    if len(axes) != array.ndim:
        raise BdvpError(f"--axes {layout!r} names {len(axes)} axes, but there are {array.ndim}")
    parts = [part for axis, length in zip(axes, array.shape, strict=True) for part in _split(axis, length)]
    roles = [role for role, _ in parts]
    if roles.count("rx") != 1 or roles.count("tx") != 1 or roles.count("ri") > (not np.iscomplexobj(array)):
        raise BdvpError(f"--axes {layout!r} must name rx and tx once each, and ri at most once, for real data")
    order = sorted(range(len(roles)), key=lambda axis: ("n", "rx", "tx", "ri").index(roles[axis]))
    values = array.reshape([size for _, size in parts]).transpose(order).astype(np.complex128)
    if "ri" in roles:
        values = values[..., 0] + 1j * values[..., 1]
    return np.ascontiguousarray(values).reshape(-1, *values.shape[-2:])


def _split(axis: list[str], length: int) -> list[tuple[str, int]]:
    parts = []
    for word in axis:
        found = re.fullmatch(r"(n|rx|tx)(?:=([1-9]\d{0,8}))?|(ri)", word)
        if not found:
            raise BdvpError(f"--axes knows n, rx, tx and ri, joined by * and sized as in rx=2; not {word!r}")
        parts.append((found[1] or "ri", 2 if found[3] else int(found[2] or 0)))
    known, unknown = math.prod(size or 1 for _, size in parts), sum(not size for _, size in parts)
    if unknown > 1:
        raise BdvpError(f"--axes cannot split {'*'.join(axis)}: give all sizes but one, as in rx=2*tx")
    if length % known or (not unknown and known != length):
        raise BdvpError(f"--axes cannot split an axis of {length} into {'*'.join(axis)}")
    return [(role, size or length // known) for role, size in parts]
