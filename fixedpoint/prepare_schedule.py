"""Specification of bdvp_prepare_schedule: the fixed list of steps that prepares one lattice.

Every step has the same form, with parts of it unused:

    c = function(value, factor)      value is the inner product of the rows a[i] and p[j], or a stored scalar
    target[i] = a[i] + c * b[j]

model/preparation.py is the same method as plain linear algebra.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from bdvp.fixedpoint.prepare_formats import FINEST_FRAC


class Rows(IntEnum):
    """The four groups of rows. All but OTHER are taken in the order that the scans have sorted them into."""

    BASIS = 0  # The lattice's own rows of H, as reduced so far.
    ORTHOGONAL = 1  # Each basis row, less its parts along those before it.
    DUAL = 2  # The conjugated columns of P.
    OTHER = 3  # The other users' rows of H.


class Scalar(IntEnum):
    """The stored scalars. A length is a squared one."""

    TEMPORARY = 0
    SHORTEST = 1  # The least length of an orthogonal row.
    INVERSE_SHORTEST = 2
    GAIN = 3
    INVERSE_GAIN = 4
    SNR = 5  # An input.
    POWER_SCALE = 6  # A parameter.
    NONE = 7
    INVERSE = 8  # One over the length of orthogonal row j.
    OTHER_INVERSE = 9  # One over the length of other row j.


class Source(IntEnum):
    """Where the value comes from. The last three run over consecutive steps, and start anew when i is j."""

    STORED = 0
    PRODUCT = 1  # <a[i], p[j]>
    LENGTH = 2  # <a[i], a[i]>
    LEAST = 3
    GREATEST = 4
    SUM = 5


class Function(IntEnum):
    """What turns the value into c."""

    TIMES = 0  # value * factor
    MINUS = 1  # -value * factor
    RECIPROCAL = 2
    ROOT = 3


class Update(IntEnum):
    """What is written to the target row."""

    NONE = 0
    LOAD = 1  # A row of H.
    COPY = 2  # a
    SCALE = 3  # c b
    ADD = 4  # a + c b


class Output(IntEnum):
    """The result that a step delivers."""

    NONE = 0
    VERDICT = 1  # The reduction is unfinished if c rounds to 0.
    R = 2
    GAIN = 3
    LLR_SCALE = 4
    MU = 5
    COLUMN = 6  # A column of P, and a row of T^-1.


# In place of a number of fraction bits: as many as c has room for.
FITTED = 31


class Operation(NamedTuple):
    """The controls of a step.

    a, p, b, target: the group of each row in the module's formula.
    antennas_only: a is read without the entries that the MMSE criterion appends.
    sorts: the row that LEAST or GREATEST finds becomes row j. checks: a length near 0 makes the channel singular.
    value, factor, result: the stored scalars that are read, and the one that c is written to.
    frac: the fraction bits that c is rounded to. With none, the step only changes the lattice's basis: T^-1 follows
        it, and it is left out if the row would saturate.
    """

    a: Rows = Rows.BASIS
    p: Rows = Rows.BASIS
    b: Rows = Rows.BASIS
    target: Rows = Rows.BASIS
    antennas_only: bool = False
    source: Source = Source.STORED
    sorts: bool = False
    checks: bool = False
    value: Scalar = Scalar.TEMPORARY
    function: Function = Function.TIMES
    factor: Scalar = Scalar.NONE
    result: Scalar = Scalar.NONE
    frac: int = FITTED
    update: Update = Update.NONE
    output: Output = Output.NONE


class Step(NamedTuple):
    """An operation, with the index `i` of its rows a and target, and the index `j` of its rows p and b."""

    operation: Operation
    i: int = 0
    j: int = 0


def _subtract(a: Rows, p: Rows, b: Rows, factor: Scalar, frac: int = FITTED) -> Operation:
    """a[i] -= <a[i], p[j]> factor b[j]"""
    return Operation(
        a, p, b, a, source=Source.PRODUCT, function=Function.MINUS, factor=factor, frac=frac, update=Update.ADD
    )


def _scale(value: Scalar, factor: Scalar) -> Operation:
    """dual[i] = value factor orthogonal[j]"""
    return Operation(b=Rows.ORTHOGONAL, target=Rows.DUAL, value=value, factor=factor, update=Update.SCALE)


def _invert(value: Scalar, result: Scalar) -> Operation:
    return Operation(value=value, function=Function.RECIPROCAL, result=result)


def _invert_length(a: Rows, source: Source, result: Scalar) -> Operation:
    return Operation(a, source=source, checks=True, function=Function.RECIPROCAL, result=result)


LOAD_OTHER = Operation(target=Rows.OTHER, update=Update.LOAD)
LOAD_OWN = Operation(target=Rows.BASIS, update=Update.LOAD)
MEASURE_OTHER = _invert_length(Rows.OTHER, Source.LENGTH, Scalar.OTHER_INVERSE)
CLEAR_OTHER = _subtract(Rows.OTHER, Rows.OTHER, Rows.OTHER, Scalar.OTHER_INVERSE)
CLEAR_OWN = _subtract(Rows.BASIS, Rows.OTHER, Rows.OTHER, Scalar.OTHER_INVERSE)
SCAN = _invert_length(Rows.ORTHOGONAL, Source.LEAST, Scalar.INVERSE)._replace(sorts=True)
# Longest first, dependent rows leave only rounding noise. With the appended entries they would never be dependent.
RANK_SCAN = SCAN._replace(source=Source.GREATEST, antennas_only=True)
PROJECT = _subtract(Rows.ORTHOGONAL, Rows.ORTHOGONAL, Rows.ORTHOGONAL, Scalar.INVERSE)
REDUCE = _subtract(Rows.BASIS, Rows.ORTHOGONAL, Rows.BASIS, Scalar.INVERSE, frac=0)
# With one fraction bit, a ratio of lengths below 1/4 rounds to 0. A reduced basis has none below 1/2.
JUDGE = Operation(Rows.ORTHOGONAL, source=Source.LENGTH, factor=Scalar.INVERSE, frac=1, output=Output.VERDICT)
FIND_SHORTEST = _invert_length(Rows.ORTHOGONAL, Source.LEAST, Scalar.INVERSE_SHORTEST)
KEEP_SHORTEST = _invert(Scalar.INVERSE_SHORTEST, Scalar.SHORTEST)
WEIGH = _scale(Scalar.SHORTEST, Scalar.INVERSE)._replace(result=Scalar.TEMPORARY)
GIVE_R = Operation(function=Function.ROOT, frac=FINEST_FRAC, output=Output.R)
ADD_POWER = Operation(
    Rows.DUAL, antennas_only=True, source=Source.SUM, factor=Scalar.POWER_SCALE, result=Scalar.TEMPORARY
)
UNWEIGH = Operation(factor=Scalar.INVERSE_SHORTEST, result=Scalar.TEMPORARY)
GIVE_GAIN = Operation(function=Function.ROOT, result=Scalar.GAIN, output=Output.GAIN)
INVERT_GAIN = _invert(Scalar.GAIN, Scalar.INVERSE_GAIN)
SCALE_SNR = Operation(value=Scalar.SNR, factor=Scalar.INVERSE_GAIN, result=Scalar.TEMPORARY)
GIVE_LLR_SCALE = Operation(factor=Scalar.INVERSE_GAIN, frac=4, output=Output.LLR_SCALE)
START_DUAL = _scale(Scalar.INVERSE, Scalar.INVERSE_GAIN)
SHORTEN = _subtract(Rows.BASIS, Rows.DUAL, Rows.BASIS, Scalar.GAIN, frac=0)
GIVE_MU = _subtract(Rows.DUAL, Rows.BASIS, Rows.DUAL, Scalar.GAIN, FINEST_FRAC)._replace(output=Output.MU)
GIVE_COLUMN = Operation(Rows.DUAL, target=Rows.DUAL, update=Update.COPY, output=Output.COLUMN)


def schedule(own: int, others: int, sweeps: int) -> Iterator[Step]:
    """The steps for a lattice of `own` rows, beside `others` rows of other users, reduced in `sweeps` sweeps."""
    yield from (Step(LOAD_OTHER, i) for i in range(others))
    yield from (Step(LOAD_OWN, i) for i in range(own))
    for j in range(others):
        yield Step(MEASURE_OTHER, j, j)
        yield from (Step(CLEAR_OTHER, i, j) for i in range(j + 1, others))
        yield from (Step(CLEAR_OWN, i, j) for i in range(own))
    yield from _factor(own, RANK_SCAN)
    for _ in range(sweeps):
        yield from _factor(own, SCAN)
        yield from (Step(REDUCE, i, j) for i in range(1, own) for j in reversed(range(i)))
    # The reduction has multiplied the rounding errors that leak to the other users.
    yield from (Step(CLEAR_OWN, i, j) for j in range(others) for i in range(own))
    yield from _factor(own, SCAN)
    yield from (Step(JUDGE, i, i - 1) for i in range(1, own))
    yield from _gain(own)
    yield from _dual(own)


def _factor(own: int, scan: Operation) -> Iterator[Step]:
    """Gram-Schmidt, on a copy of the basis. `scan` picks the row that comes next."""
    copying_scan = scan._replace(a=Rows.BASIS, target=Rows.ORTHOGONAL, update=Update.COPY)
    for j in range(own):
        yield from (Step(scan if j else copying_scan, i, j) for i in range(j, own))
        yield from (Step(PROJECT, i, j) for i in range(j + 1, own))


def _gain(own: int) -> Iterator[Step]:
    """r, the gain and the LLR scale. The rows whose power is added are weighed down by SHORTEST, so that they fit."""
    yield from (Step(FIND_SHORTEST, i) for i in range(own))
    yield Step(KEEP_SHORTEST)
    yield from (Step(operation, i, i) for i in range(own) for operation in (WEIGH, GIVE_R))
    yield from (Step(ADD_POWER, i) for i in range(own))
    yield from (Step(operation) for operation in (UNWEIGH, UNWEIGH, GIVE_GAIN, INVERT_GAIN, SCALE_SNR, GIVE_LLR_SCALE))


def _dual(own: int) -> Iterator[Step]:
    """mu and P. The inverse of the basis grows by a row at a time, and each new row corrects those before it."""
    for new in range(own):
        yield Step(START_DUAL, new, new)
        for old in range(new):
            yield Step(SHORTEN, new, old)
            yield Step(GIVE_MU, old, new)
    yield from (Step(GIVE_COLUMN, i, i) for i in range(own))
