"""Which layout an array is read in: what the names of its axes say, or else what is usual for its shape."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdvp.files.arrays.variables import CELL_AXIS, Variable
from bdvp.files.channels.names import roles_of
from bdvp.files.channels.readings import LARGE_ARRAY, SMALL_ARRAY, Reading, all_readings, likeness_by_axis, ranked
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError

# Beside a reading that fits the design exactly, one that leaves fewer realizations than this is unlikely.
_FEW_REALIZATIONS = 8
# Neighbours that correlate more than this are more likely subcarriers or times than antennas.
_ALIKE = 0.8
_MAX_OFFERS = 8


class Choice(NamedTuple):
    """The `layout` to read, the `others` that fit, and whether one of those is likely enough for a warning."""

    layout: str
    others: list[Reading]
    is_doubtful: bool = False


def choose_layout(variable: Variable, array: NDArray[Any], link: Link, *, is_matlab: bool, is_csi: bool) -> Choice:
    """The layout of `variable`, which holds `array`, for `link`. BdvpError if none fits, or none is to be preferred.

    is_matlab: it is from a MATLAB file. is_csi: it is named as Wi-Fi tools name their estimates.
    """
    shape, named, is_complex = variable.shape, _named_roles(variable), np.iscomplexobj(array)
    if "tx" in named and ("rx" in named or "user" in named):
        return Choice(_named_layout(variable, named, is_complex), [])
    if variable.is_table and len(shape) == 2:
        return _table_choice(shape, named[1], is_complex, link)
    likeness = likeness_by_axis(array)
    readings = [each for each in all_readings(shape, is_complex, link) if _agrees(each, named, shape, link)]
    usual = _usual_readings(shape, is_complex, link, named)
    if not usual and any(role not in ("", CELL_AXIS) for role in named):
        usual = [each for each in readings if each.is_plain(is_complex)]
    offers = ranked(usual + readings, shape, likeness, link)
    offers = [each for each in offers if each in usual or max(each.rx, each.tx) <= 4 * LARGE_ARRAY]
    if len(usual) != 1:
        raise _refusal(offers if usual else [], [] if usual else offers, shape, is_complex, link)
    pick = usual[0]
    others = [each for each in offers if each != pick]
    plausible = [each for each in others if _is_plausible(each, pick, link)]
    transposed = tuple({"rx": "tx", "tx": "rx"}.get(role, role) for role in pick.roles)
    # A list of matrices is rx by tx by convention. Tools that add axes keep to none, and MATLAB's toolboxes write
    # (subcarriers, tx, rx).
    inner = [role for role, name in zip(pick.roles, named, strict=True) if name != CELL_AXIS and role != "ri"]
    is_list = len(shape) - pick.roles.count("ri") <= 3 and not (is_matlab and (is_csi or inner[:1] == ["n"]))
    is_by_convention = is_list and pick.rx <= pick.tx
    if any(
        not is_by_convention if each.roles == transposed else _is_rival(each, pick, shape, likeness, link)
        for each in plausible
    ):
        return Choice(pick.layout, others, True)
    return Choice(pick.layout, [each for each in plausible if not each.has_positions])


def describe(readings: list[Reading]) -> str:
    """The first of `readings`, as the --axes value and the matrix size of each."""
    offers = [f"--axes {each.layout!r} ({each.rx} x {each.tx})" for each in readings[:_MAX_OFFERS]]
    return " or ".join(offers + ["a less likely layout"] * (len(readings) > _MAX_OFFERS))


def _usual_readings(shape: tuple[int, ...], is_complex: bool, link: Link, named: list[str]) -> list[Reading]:
    """The layouts that need no --axes: `rx, tx` last or first, with the parts of real data at either end."""
    if not is_complex:
        readings = []
        for end in (len(shape) - 1, 0):
            if shape[end : end + 1] == (2,) and named[end] in ("", "ri"):
                inner = _usual_readings(shape[:end] + shape[end + 1 :], True, link, named[:end] + named[end + 1 :])
                readings += [each._replace(roles=(*each.roles[:end], "ri", *each.roles[end:])) for each in inner]
        return readings

    def placed(*pairs: list[int]) -> list[Reading]:
        found = [
            Reading(tuple({rx: "rx", tx: "tx"}.get(axis, "n") for axis in range(len(shape))), shape[rx], shape[tx])
            for rx, tx in (pair for pair in pairs if len(pair) == 2)
        ]
        return [each for each in dict.fromkeys(found) if each.fits(link) and _agrees(each, named, shape, link)]

    cells, long = named.count(CELL_AXIS), _matrix_axes(shape, named)
    axes = list(range(cells, len(shape)))
    fitting = placed(axes[-2:], axes[:2])
    if not fitting and cells == 2 and len(long) < 2:
        return placed([0, 1])  # H{rx, tx} holds the values of one link.
    for candidates in (fitting, placed(long[-2:], long[:2])):
        if len(exact := [each for each in candidates if each.is_exact(link)]) == 1:
            return exact
    small = [each for each in fitting if max(each.rx, each.tx) <= max(SMALL_ARRAY, link.antennas)]
    # A large array is still plausible beside a receive axis of just the design's size.
    return small or [each for each in fitting if each.rx == link.rx and each.tx < each.spare(shape)]


def _matrix_axes(shape: tuple[int, ...], named: list[str]) -> list[int]:
    """The axes that are longer than one, and not those of a cell array."""
    return [axis for axis, size in enumerate(shape) if size > 1 and named[axis] != CELL_AXIS]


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


def _agrees(reading: Reading, named: list[str], shape: tuple[int, ...], link: Link) -> bool:
    """Whether `reading` respects the `named` roles. A list of matrices in cells is one of realizations or of users."""
    allowed = {"user": ("user", "rx", "n*user"), "n": ("n", "n*user"), CELL_AXIS: ("n", "n*user", "user", "rx", "tx")}
    if named.count(CELL_AXIS) == 1 and len(_matrix_axes(shape, named)) > 1:
        may_be_users = reading.roles.count("rx") > 1 or "user" in reading.roles or reading.rx == link.rx
        allowed[CELL_AXIS] = ("n", "n*user", "user", "rx") if may_be_users else ("n", "n*user")
    roles = ("n*user" if role.startswith("n*user") else role for role in reading.roles)
    return all(not name or role in allowed.get(name, (name,)) for role, name in zip(roles, named, strict=True))


def _is_plausible(reading: Reading, pick: Reading, link: Link) -> bool:
    """Whether real equipment may have the antennas of `reading`. The bar is higher beside a `pick` that is exact."""
    is_downlink = ("rx,tx" in reading.layout or reading.has_positions) and reading.rx <= reading.tx <= LARGE_ARRAY
    return reading.odd_ends(link) <= (1 if is_downlink and not pick.is_exact(link) else 0)


def _is_rival(other: Reading, pick: Reading, shape: tuple[int, ...], likeness: list[float], link: Link) -> bool:
    """Whether `other` is likely enough, beside `pick`, to deserve a warning."""
    spare = other.spare(shape)
    if pick.likeness(likeness) > _ALIKE > 2 * other.likeness(likeness) and spare >= _FEW_REALIZATIONS:
        return True
    if other.has_positions and "rx" in other.roles:
        return not pick.is_exact(link) or (other.is_exact(link) and spare >= _FEW_REALIZATIONS // 2)
    if other.has_positions:
        # Any (n, rx, tx) could be (positions, antennas, subcarriers), so warn only if it fits the design badly.
        is_oversized = pick.rx > link.rx or pick.tx > max(SMALL_ARRAY, link.antennas)
        are_many = "user" in other.roles[0] or "user" in other.roles[shape.index(max(shape))]
        return not pick.is_exact(link) if spare == 1 else is_oversized and are_many and spare >= _FEW_REALIZATIONS
    if not pick.is_exact(link) or other.is_exact(link):
        return True
    is_downlink = "rx,tx" in other.layout and other.rx <= other.tx
    return (is_downlink or max(other.rx, other.tx) <= SMALL_ARRAY) and spare >= _FEW_REALIZATIONS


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
        raise _refusal(options, [], shape, is_complex, link)
    if column_role in ("rx", "user") and rows % link.antennas == 0:
        return Choice(f"n*tx={link.antennas},rx", [])
    readings = _table_readings(rows, columns, link)
    if column_role == "tx":
        readings = [each for each in readings if each.roles[1] == "tx"]
    usual = [each for each in readings if each.roles[1].endswith("tx")]
    exact = [each for each in usual if each.is_exact(link)]
    if len(exact or usual) != 1 or column_role in ("rx", "user"):
        raise _refusal(usual, [each for each in readings if each not in usual], shape, is_complex, link)
    pick = (exact or usual)[0]
    others = [each for each in readings if each != pick]
    # Whole matrices, one below the other, get no warning, just as an array of matrices gets none.
    is_plain = pick.roles[1] == "tx" and (bool(exact) or column_role == "tx")
    return Choice(pick.layout, others, bool(others) and not is_plain)


def _table_readings(rows: int, columns: int, link: Link) -> list[Reading]:
    """A row for each matrix, flattened by rows or by columns; or a row for each of its rows."""
    readings = []
    for rx in dict.fromkeys((link.rx, math.isqrt(columns))):
        if rx >= link.rx and columns % rx == 0 and columns // rx >= link.antennas:
            is_design = rx == link.rx
            # Only a layout with the design's own rx may be the default. It is marked by ending in a bare tx.
            readings.append(Reading(("n", f"rx={rx}*tx" if is_design else f"rx*tx={columns // rx}"), rx, columns // rx))
            if rx > 1:
                readings.append(Reading(("n", f"tx*rx={rx}"), rx, columns // rx))
    if link.rx > 1 and rows % link.rx == 0 and columns >= link.antennas:
        readings.append(Reading((f"n*rx={link.rx}", "tx"), link.rx, columns))
    if link.rx == columns and link.rx > 1 and rows % link.antennas == 0:
        readings.append(Reading((f"n*tx={link.antennas}", "rx"), link.rx, link.antennas))
    return readings


def _refusal(
    usual: list[Reading], others: list[Reading], shape: tuple[int, ...], is_complex: bool, link: Link
) -> BdvpError:
    if usual:
        return BdvpError(f"its layout is ambiguous: settle it with {describe(usual + others)}")
    if not is_complex and 2 not in shape:
        cause = "its values are real, and no axis of 2 holds their parts (--variable REAL,IMAGINARY joins two arrays)"
    elif not others:
        cause = f"it has too few antennas: no layout gives {link.rx} receive and {link.antennas} transmit ones"
    elif is_complex and len(shape) == 3 and not Reading((), *shape[1:]).fits(link):
        cause = (
            f"no layout is the default for this shape, and as n,rx,tx it has too few antennas ({shape[1]} x {shape[2]})"
        )
    else:
        cause = "no layout is the default for this shape"
    example = f"'n,rx,tx' or, where roles share an axis, 'n,{'' if is_complex else 'ri*'}rx={link.rx}*tx'"
    remedy = f"choose one with {describe(others)}" if others else f"name each axis with --axes, such as {example}"
    return BdvpError(f"{cause}; {remedy}")
