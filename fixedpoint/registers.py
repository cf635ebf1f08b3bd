"""What a design puts in the tops' parameters and registers, and the order of the coefficient words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bdvp.fixedpoint.description import REGISTER_BYTES, SET_STRIDE, Block, Register, Top
from bdvp.fixedpoint.design import Design
from bdvp.model.arrays import Integers

if TYPE_CHECKING:
    from bdvp.fixedpoint.coefficients import RxCoefficients, TxCoefficients

MAP_VERSION = 1


def parameter_values(design: Design) -> dict[str, int]:
    """The value in `design` of every Verilog parameter by name, whichever module takes it."""
    _ = design.formats  # Refuses a design that the hardware cannot take.
    names = ("users", "streams", "antennas", "axis_bits", "survivors", "lattices", "levels", "sets")
    values = {name: getattr(design, name) for name in (*names, "set_bits", "user_bits", "fold")} | design.lengths
    values["joint"] = int(design.scope == "joint")
    values["tones"] = 0 if design.packets is None else len(design.band.tones)
    if design.preparation == "core":
        from bdvp.fixedpoint.preparation import power_scale  # Late, as it loads numba.

        values |= {"mmse": int(design.criterion == "mmse"), "power_scale": power_scale(design)}
    return {name.upper(): value for name, value in values.items()}


def coefficient_address(set_index: int, index: int = 0) -> int:
    """The byte address of word `index` of coefficient set `set_index`, both counted from 0."""
    return SET_STRIDE * (set_index + 1) + REGISTER_BYTES * index


def shown_values(design: Design, top: Top) -> dict[str, int]:
    """Every value that a field of a register of `top` may show, by name."""
    return parameter_values(design) | {
        "ID": int.from_bytes(top.identity, "big"),
        "VERSION": MAP_VERSION,
        "COEFFICIENTS": len(writable_words(design, top)),
    }


def constants(design: Design, top: Top) -> dict[Register, int]:
    """What each register of `top` reads in `design`, but for the counters."""
    values = shown_values(design, top)
    found = {register: 0 for register in top.registers if "r" in register.access and not register.counts}
    for register in found:
        for name, bits in reversed(register.fields):
            found[register] = found[register] << bits | values[name]
    return found


def writable_words(design: Design, block: Block) -> list[str]:
    """The format of each word of a page that a host fills: a coefficient set of `block`, or its settings."""
    return [signal.name for signal in block.settings.signals] if block.settings else block.coefficients(design)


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
