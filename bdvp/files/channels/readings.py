"""Which layout an array has: what the names of its axes say, or else what its shape allows."""

import math
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from bdvp.files.arrays.variables import CELL_AXIS, Variable
from bdvp.files.channels.names import roles_of
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError

# An axis up to this long may be antennas. A longer one may be if it is a power of two, up to the second length.
_SMALL_ARRAY, _LARGE_ARRAY = 16, 256
# Beside a reading that fits the design exactly, one that leaves fewer realizations than this is unlikely.
_FEW_REALIZATIONS = 8
_SIONNA_LAYOUT = ("n", "rx", "rx", "tx", "tx", "n", "n")


class Reading(NamedTuple):
    """A layout, as the `roles` of the axes, and how many `rx` and `tx` antennas it gives."""

    roles: tuple[str, ...]
    rx: int
    tx: int

    @property
    def layout(self) -> str:
        """The value for --axes."""
        return ",".join(self.roles)


class Choice(NamedTuple):
    """The `layout` to read, the `others` that fit, and whether one of those is likely enough for a warning."""

    layout: str
    others: list[Reading]
    is_doubtful: bool = False


def choose_layout(variable: Variable, is_complex: bool, link: Link) -> Choice:
    """The layout of `variable` for the design `link`. BdvpError if none fits, or none is to be preferred."""
    shape, named = variable.shape, _named_roles(variable)
    if "tx" in named and ("rx" in named or "user" in named):
        return Choice(_named_layout(variable, named, is_complex), [])
    if variable.is_table and len(shape) == 2:
        return _table_choice(shape, named[1], is_complex, link)
    readings = [each for each in all_readings(shape, is_complex, link) if _agrees(each, named, link)]
    usual = _usual_readings(shape, is_complex, link, named)
    if not usual and any(role not in ("", CELL_AXIS) for role in named):
        usual = [each for each in readings if _is_plain(each, is_complex)]
    if len(usual) != 1:
        plausible = [each for each in readings if each not in usual and _is_plausible(each, link, is_fit=False)]
        raise _refusal(usual, plausible, is_complex, link)
    pick = usual[0]
    is_fit = _is_exact(pick, link)
    others = [each for each in readings if each != pick and _is_plausible(each, link, is_fit)]
    return Choice(pick.layout, others, any(_is_rival(each, pick, shape, link) for each in others))


def describe(readings: list[Reading]) -> str:
    """`readings` as the --axes value and the matrix size of each."""
    return " or ".join(f"--axes {each.layout!r} ({each.rx} x {each.tx})" for each in readings)


def all_readings(shape: tuple[int, ...], is_complex: bool, link: Link) -> list[Reading]:
    """Each way in which an array of `shape` gives `link` enough antennas, the closest fit first."""
    readings = list(_complex_readings(shape, link))
    if not is_complex:
        # Real channels are rare, so they count only where they fit exactly.
        readings = [each for each in readings if _is_exact(each, link) and _is_plain(each, True)]
        for axis in (axis for axis, size in enumerate(shape) if size == 2):
            for each in _complex_readings(shape[:axis] + shape[axis + 1 :], link):
                readings.append(each._replace(roles=(*each.roles[:axis], "ri", *each.roles[axis:])))
    enough = (each for each in dict.fromkeys(readings) if each.rx >= link.rx and each.tx >= link.antennas)
    return sorted(enough, key=lambda each: (each.rx, each.tx))


def _complex_readings(shape: tuple[int, ...], link: Link) -> Iterator[Reading]:
    def reading(roles: dict[int, str], rx: int, tx: int) -> Reading:
        return Reading(tuple(roles.get(axis, "n") for axis in range(len(shape))), rx, tx)

    is_sionna = len(shape) == len(_SIONNA_LAYOUT)
    for rx, tx in permutations(range(len(shape)), 2):
        yield reading({rx: "rx", tx: "tx"}, shape[rx], shape[tx])
        # Users on an axis of their own.
        for user in (axis for axis, size in enumerate(shape) if axis not in (rx, tx) and 1 < size <= _SMALL_ARRAY):
            is_design = (shape[user], shape[rx]) == (link.users, link.streams)
            is_short = shape[rx] < link.rx and user + 1 == rx
            if shape[rx] > 1 and (is_design or is_short or (is_sionna and (user, rx) == (1, 2))):
                roles = {user: "rx" if user < rx else "user", rx: "rx", tx: "tx"}
                yield reading(roles, shape[user] * shape[rx], shape[tx])
    if is_sionna and shape[3] > 1:
        yield Reading(_SIONNA_LAYOUT, shape[1] * shape[2], shape[3] * shape[4])
    for axis, size in enumerate(shape):
        if size == link.rx * link.antennas and link.rx > 1 and len(shape) <= 3:
            for flat in (f"rx={link.rx}*tx", f"tx*rx={link.rx}"):
                yield reading({axis: flat}, link.rx, link.antennas)


def _usual_readings(shape: tuple[int, ...], is_complex: bool, link: Link, named: list[str]) -> list[Reading]:
    """Those read without being asked: `rx, tx` last or first, and the parts of real data at either end."""
    if not is_complex:
        readings = []
        if shape[-1:] == (2,) and named[-1] in ("", "ri"):
            inner = _usual_readings(shape[:-1], True, link, named[:-1])
            readings += [each._replace(roles=(*each.roles, "ri")) for each in inner]
        if shape[:1] == (2,) and named[0] in ("", "ri"):
            inner = _usual_readings(shape[1:], True, link, named[1:])
            readings += [each._replace(roles=("ri", *each.roles)) for each in inner]
        return readings
    cells = named.count(CELL_AXIS)
    if len(shape) - cells < 2:
        return []
    spare = ("n",) * (len(shape) - cells - 2)
    last = Reading(("n",) * cells + (*spare, "rx", "tx"), shape[-2], shape[-1])
    first = Reading(("n",) * cells + ("rx", "tx", *spare), shape[cells], shape[cells + 1])
    ends = dict.fromkeys((last, first))
    fitting = [each for each in ends if each.rx >= link.rx and each.tx >= link.antennas and _agrees(each, named, link)]
    exact = [each for each in fitting if _is_exact(each, link)]
    if len(exact) == 1:
        return exact
    small = [each for each in fitting if max(each.rx, each.tx) <= max(_SMALL_ARRAY, link.antennas)]
    # A large array is still plausible beside a receive axis of just the design's size.
    return small or [each for each in fitting if each.rx == link.rx and each.tx < _realizations(each, shape)]


def _named_roles(variable: Variable) -> list[str]:
    names = variable.axis_names or tuple("" for _ in variable.shape)
    return [CELL_AXIS if name == CELL_AXIS else role for name, role in zip(names, roles_of(names), strict=True)]


def _named_layout(variable: Variable, named: list[str], is_complex: bool) -> str:
    roles = [role if role in ("user", "rx", "tx", "ri") else "n" for role in named]
    if is_complex:
        return ",".join("n" if role == "ri" else role for role in roles)
    if "ri" not in roles:
        pairs = [axis for axis, size in enumerate(variable.shape) if size == 2 and not named[axis]]
        if len(pairs) != 1:
            raise BdvpError(
                "its values are real, and no one axis is named as real and imaginary part: give both parts with "
                f"--variable REAL,IMAGINARY, mark their axis ri in --axes, or read real channels with --axes "
                f"{','.join(roles)!r}"
            )
        roles[pairs[0]] = "ri"
    return ",".join(roles)


def _agrees(reading: Reading, named: list[str], link: Link) -> bool:
    """Whether `reading` respects the `named` roles. Cells hold whole matrices, or the rows of one user each."""
    is_joined = reading.roles.count("rx") > 1 or "user" in reading.roles
    may_be_users = is_joined or (link.streams == 1 and reading.rx == link.users)
    allowed = {"user": ("user", "rx"), CELL_AXIS: ("n", "user", "rx") if may_be_users else ("n",)}
    return all(not name or role in allowed.get(name, (name,)) for role, name in zip(reading.roles, named, strict=True))


def _is_exact(reading: Reading, link: Link) -> bool:
    return (reading.rx, reading.tx) == (link.rx, link.antennas)


def _is_plain(reading: Reading, is_complex: bool) -> bool:
    """One axis of rx and one of tx, and for real data one of parts."""
    return sorted(role for role in reading.roles if role != "n") == (["rx", "tx"] if is_complex else ["ri", "rx", "tx"])


def _realizations(reading: Reading, shape: tuple[int, ...]) -> int:
    return math.prod(size for size, role in zip(shape, reading.roles, strict=True) if role == "n")


def _is_plausible(reading: Reading, link: Link, is_fit: bool) -> bool:
    """Whether real equipment may have its antennas. The bar is higher if another reading `is_fit` for the design."""
    sizes = (reading.rx, reading.tx)
    usual = [
        size <= max(_SMALL_ARRAY, link.antennas) or (size <= _LARGE_ARRAY and size.bit_count() == 1) for size in sizes
    ]
    is_downlink = "rx,tx" in reading.layout and reading.rx <= reading.tx <= _LARGE_ARRAY
    return all(usual) or (not is_fit and is_downlink and any(usual))


def _is_rival(other: Reading, pick: Reading, shape: tuple[int, ...], link: Link) -> bool:
    """Whether `other` is likely enough, beside `pick`, to deserve a warning."""
    transposed = tuple({"rx": "tx", "tx": "rx"}.get(role, role) for role in pick.roles)
    if other.roles == transposed:
        # H is rx by tx by convention, which is in doubt only if that leaves more receivers than transmitters.
        return pick.rx > pick.tx
    if not _is_exact(pick, link) or _is_exact(other, link):
        return True
    is_small = max(other.rx, other.tx) <= _SMALL_ARRAY
    return (is_small or "rx,tx" in other.layout) and _realizations(other, shape) >= _FEW_REALIZATIONS


def _table_choice(shape: tuple[int, ...], column_role: str, is_complex: bool, link: Link) -> Choice:
    rows, columns = shape
    if columns == 1 and link.antennas > 1:
        raise BdvpError(
            "it has one entry in each row, and no columns that say which: name them rx and tx, or give their order "
            f"with --axes, such as 'n*rx={link.rx}*tx={link.antennas},n'"
        )
    if not is_complex:
        # Without names, nothing says whether the parts alternate or come in two halves.
        whole = _table_readings(rows, columns // 2, link) if columns % 2 == 0 else []
        options = [
            each._replace(roles=(each.roles[0], parts))
            for each in whole
            for parts in (f"{each.roles[1]}*ri", f"ri*{each.roles[1]}")
        ]
        raise _refusal(options, [], is_complex, link)
    if column_role in ("rx", "user") and rows % link.antennas == 0:
        return Choice(f"n*tx={link.antennas},rx", [])
    readings = _table_readings(rows, columns, link)
    if column_role == "tx":
        readings = [each for each in readings if each.roles[1] == "tx"]
    usual = [each for each in readings if each.roles[1].endswith("tx")]
    exact = [each for each in usual if _is_exact(each, link)]
    if len(exact or usual) != 1 or column_role in ("rx", "user"):
        raise _refusal(usual, [each for each in readings if each not in usual], is_complex, link)
    pick = (exact or usual)[0]
    others = [each for each in readings if each != pick]
    # Whole matrices, one below the other, are in no more doubt than an array of them.
    is_plain = pick.roles[1] == "tx" and (bool(exact) or column_role == "tx")
    return Choice(pick.layout, others, bool(others) and not is_plain)


def _table_readings(rows: int, columns: int, link: Link) -> list[Reading]:
    """A row for each matrix, flattened by rows or by columns; or a row for each of its rows."""
    readings = []
    for rx in dict.fromkeys((link.rx, math.isqrt(columns))):
        if rx >= link.rx and columns % rx == 0 and columns // rx >= link.antennas:
            is_design = rx == link.rx
            # Only the design's own rx is read unasked, and such a layout ends with a bare tx.
            readings.append(Reading(("n", f"rx={rx}*tx" if is_design else f"rx*tx={columns // rx}"), rx, columns // rx))
            if rx > 1:
                readings.append(Reading(("n", f"tx*rx={rx}"), rx, columns // rx))
    if link.rx > 1 and rows % link.rx == 0 and columns >= link.antennas:
        readings.append(Reading((f"n*rx={link.rx}", "tx"), link.rx, columns))
    if link.rx == columns and link.rx > 1 and rows % link.antennas == 0:
        readings.append(Reading((f"n*tx={link.antennas}", "rx"), link.rx, link.antennas))
    return readings


def _refusal(usual: list[Reading], others: list[Reading], is_complex: bool, link: Link) -> BdvpError:
    if usual:
        return BdvpError(f"its layout is ambiguous: settle it with {describe(usual + others)}")
    if others:
        return BdvpError(f"no layout is read unasked for this shape: choose one with {describe(others)}")
    cause = "too few antennas?" if is_complex else "its values are real: too few antennas, or no axis of two parts?"
    return BdvpError(
        f"no layout gives {link.rx} receive and at least {link.antennas} transmit antennas ({cause}); "
        "name each axis with --axes, such as 'n,rx,tx' or, for a table, 'n,rx=2*tx'"
    )
