"""fxpmath numbers for the readable specification: mapper.py, kbest.py, precoder.py and receiver.py.

fxpmath widens every sum and product, so nothing is lost except in `cast`.
"""

from typing import Any

from fxpmath import Fxp

from bdvp.fixedpoint.formats import Format

Number = Any  # fxpmath has no type information.


def number(word: int, form: Format) -> Number:
    """The value that `word` stands for."""
    return constant(int(word), form.frac)


def constant(numerator: int, frac: int = 0) -> Number:
    """`numerator / 2 ** frac`. It is signed: fxpmath clips a negative difference of unsigned values."""
    return Fxp(numerator * 2.0**-frac, signed=True, n_word=max(numerator.bit_length(), frac) + 1, n_frac=frac)


def word(value: Number, form: Format) -> int:
    return int(float(value) * 2**form.frac)


def cast(value: Number, form: Format) -> Number:
    """Apply the format's rounding, then its overflow rule."""
    if form.rounding == "nearest":
        value = value + constant(1, form.frac + 1)
    result = Fxp(
        float(value),
        signed=form.signed,
        n_word=form.bits,
        n_frac=form.frac,
        rounding="ceil" if form.rounding == "up" else "floor",
        overflow="wrap" if form.overflow == "wrap" else "saturate",
    )
    return number(int(result.val), form)


def saturates(value: Number, form: Format) -> bool:
    wider = Format(form.bits + 16, form.frac, True, form.rounding)
    return bool(cast(value, wider) != cast(value, form))


def dot(left: list[Number], right: list[Number]) -> Number:
    return sum((a * b for a, b in zip(left, right, strict=True)), constant(0))
