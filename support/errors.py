"""The error that users can act on, and the checks that raise it."""

import math
import sys
from collections.abc import Collection
from numbers import Integral, Real


class BdvpError(ValueError):
    """Bad input or a missing tool. The message names the cause; the command line exits with 2."""


def check_integer(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is whole and from `low` to `high`. The error calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise BdvpError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def check_number(name: str, value: object, low: float, high: float) -> float:
    """`value` as a float, if it is from `low` to `high`. The error calls it `name`."""
    if not isinstance(value, bool) and isinstance(value, Real):
        is_too_large = isinstance(value, int) and abs(value) > sys.float_info.max
        number = math.inf if is_too_large else float(value)
        if low <= number <= high:
            return number
    raise BdvpError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse a `value` that is not one of `choices`, in type as well. The error calls it `name`."""
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise BdvpError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
