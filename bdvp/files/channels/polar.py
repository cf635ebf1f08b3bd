"""Channels that are stored as magnitude and phase."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdvp.files.channels.names import parse_column
from bdvp.support.errors import BdvpError

# A whole turn in each unit, with room for rounding.
_TURNS = {"rad": 6.3, "deg": 360.5}


def phase_unit(name: str, phases: NDArray[Any]) -> tuple[str, list[str]]:
    """The unit, "rad" or "deg", of the `phases` called `name`, and a warning if only their range tells it."""
    stated = parse_column(name).unit
    if stated in _TURNS:
        return stated, []
    largest = np.abs(phases).max(initial=0, where=np.isfinite(phases))
    unit = next((unit for unit, turn in _TURNS.items() if largest <= turn), None)
    remedy = "end its name with _deg or _rad"
    if unit is None:
        raise BdvpError(f"{name} does not give its unit: {remedy}")
    return unit, [f"warning: {name} does not give its unit, and was read as {unit} by its range: {remedy}"]


def from_polar(name: str, magnitude: NDArray[Any], phase: NDArray[Any], unit: str) -> NDArray[Any]:
    """The complex values of a `magnitude`, whose `name` says if it is in decibels, and a `phase` in `unit`."""
    if parse_column(name).unit == "db":
        magnitude = 10 ** (magnitude / 20)
    elif (magnitude < 0).any():
        raise BdvpError(f"{name} has negative values: if it is in decibels, end its name with _db")
    return np.asarray(magnitude * np.exp(1j * (np.radians(phase) if unit == "deg" else phase)))
