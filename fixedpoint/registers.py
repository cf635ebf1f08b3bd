"""The register map of bdvp_tx and bdvp_rx, and the order of the coefficient words in it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bdvp.fixedpoint.blocks import Top
from bdvp.fixedpoint.design import Design
from bdvp.model.arrays import Integers

if TYPE_CHECKING:
    from bdvp.fixedpoint.coefficients import RxCoefficients, TxCoefficients

MAP_VERSION = 1
IDENTITY_NAMES = ("ID", "VERSION", "SETS", "COEFFICIENTS", "CONFIG0", "CONFIG1", "CONFIG2", "CONFIG3")
COUNTERS_ADDRESS = 0x20
CLEAR_ADDRESS = 0x3C
SET_STRIDE = 0x4000
_REGISTER_BYTES, _CONFIG_REGISTERS = 4, 4


def parameter_values(design: Design) -> dict[str, int]:
    """The value in `design` of every Verilog parameter by name, whichever module takes it."""
    _ = design.formats  # Refuses a design that the hardware cannot take.
    names = ("users", "streams", "antennas", "axis_bits", "survivors", "lattices", "levels", "sets")
    values = {name: getattr(design, name) for name in (*names, "set_bits", "user_bits", "fold")} | design.lengths
    values["joint"] = int(design.scope == "joint")
    if design.preparation == "core":
        from bdvp.fixedpoint.preparation import power_scale  # Late, as it loads numba.

        values |= {"mmse": int(design.criterion == "mmse"), "power_scale": power_scale(design)}
    return {name.upper(): value for name, value in values.items()}


def coefficient_address(set_index: int, index: int = 0) -> int:
    """The byte address of word `index` of coefficient set `set_index`, both counted from 0."""
    return SET_STRIDE * (set_index + 1) + _REGISTER_BYTES * index


def identity(design: Design, top: Top) -> list[int]:
    """What the first eight registers of `top` read in `design`, in the order of `IDENTITY_NAMES`."""
    values = parameter_values(design)
    config = bytes(values[name] for name in top.config).ljust(_CONFIG_REGISTERS * _REGISTER_BYTES, b"\0")
    name = int.from_bytes(top.identity, "big")
    return [name, MAP_VERSION, design.sets, len(top.coefficient_range(design)), *_registers(config)]


def more_config_words(design: Design, top: Top) -> list[int]:
    """What the registers after the counters of `top` read, if it has any."""
    values = parameter_values(design) if top.more_config else {}
    config = b"".join(values[name].to_bytes(size, "little") for name, size in top.more_config)
    return _registers(config)


def _registers(packed: bytes) -> list[int]:
    starts = range(0, len(packed), _REGISTER_BYTES)
    return [int.from_bytes(packed[start : start + _REGISTER_BYTES], "little") for start in starts]


def tx_register_words(coefficients: TxCoefficients) -> Integers:
    """The words to write to bdvp_tx for `coefficients`, as `(channels, words)`: a row is one coefficient set.

    They are in register order: T^-1, then each row of r and mu from the diagonal on, then P.
    """
    t_inverse, mu, r, precoder = coefficients
    levels = r.shape[-1]
    triangle = np.where(np.eye(levels, dtype=np.bool_), r[..., None], mu)[..., *np.triu_indices(levels)]
    return np.concatenate([part.reshape(len(r), -1) for part in (t_inverse, triangle, precoder)], axis=1)


def rx_register_words(coefficients: RxCoefficients) -> Integers:
    """The words to write to each user's bdvp_rx for `coefficients`, as `(channels, users, 3)`.

    They are in register order: gain, gain exponent, LLR scale.
    """
    return np.stack(coefficients, axis=-1)
