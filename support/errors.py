"""The error that users can act on, and the checks that raise it."""

import math
from collections.abc import Collection
from numbers import Integral, Real


class BdvpError(ValueError):
    """Bad input or a missing tool. The message names the cause; the command line exits with 2."""


def check_integer(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise BdvpError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def check_number(name: str, value: object, low: float, high: float) -> float:
    if not isinstance(value, bool) and isinstance(value, Real):
        number = float(value) if not isinstance(value, int) or value.bit_length() < 1000 else math.inf
        if low <= number <= high:
            return number
    raise BdvpError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise BdvpError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
