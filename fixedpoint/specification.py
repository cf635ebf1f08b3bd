"""fxpmath numbers for the readable specification: mapper.py, kbest.py, precoder.py and receiver.py.

fxpmath widens every sum and product, so nothing is lost except in `cast`.
"""

from functools import lru_cache
from typing import Any

from fxpmath import Fxp

from bdvp.fixedpoint.formats import Format

Number = Any  # fxpmath has no type information.
# Making an fxpmath number is slow, and the same few recur. None is ever changed in place.
_REMEMBERED = 1 << 13
# A format with this many more integer bits holds any value of the specification without overflow.
SPARE_BITS = 16


def number(word: int, form: Format) -> Number:
    """The value that `word` stands for in the format `form`."""
    return constant(int(word), form.frac)


@lru_cache(_REMEMBERED)
def constant(numerator: int, frac: int = 0) -> Number:
    """`numerator / 2 ** frac`. It is signed: fxpmath clips a negative difference of unsigned values."""
    return Fxp(numerator * 2.0**-frac, signed=True, n_word=max(numerator.bit_length(), frac) + 1, n_frac=frac)


def word(value: Number, form: Format) -> int:
    """The word of a `value` that the format `form` holds exactly."""
    return int(float(value) * 2**form.frac)


def cast(value: Number, form: Format) -> Number:
    """`value` after the rounding of `form`, then its overflow rule."""
    if form.rounding == "nearest":
        value = value + constant(1, form.frac + 1)
    return _fitted(float(value), form)


@lru_cache(_REMEMBERED)
def _fitted(value: float, form: Format) -> Number:
    result = Fxp(
        value,
        signed=form.signed,
        n_word=form.bits,
        n_frac=form.frac,
        rounding="ceil" if form.rounding == "up" else "floor",
        overflow="wrap" if form.overflow == "wrap" else "saturate",
    )
    return number(int(result.val), form)


def saturates(value: Number, form: Format) -> bool:
    """Whether `value`, once rounded, lies outside the range of `form`."""
    wider = Format(form.bits + SPARE_BITS, form.frac, True, form.rounding)
    return bool(cast(value, wider) != cast(value, form))


def dot(left: list[Number], right: list[Number]) -> Number:
    """The exact sum of `left[i] * right[i]`."""
    return sum((a * b for a, b in zip(left, right, strict=True)), constant(0))
