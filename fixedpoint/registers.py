"""The register map of bdvp_tx and bdvp_rx, and the order of the coefficient words in it."""

import numpy as np

from bdvp.fixedpoint.blocks import Top
from bdvp.fixedpoint.coefficients import RxCoefficients, TxCoefficients
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.preparation import power_scale
from bdvp.model.arrays import Integers

MAP_VERSION = 1
IDENTITY_NAMES = ("ID", "VERSION", "SETS", "COEFFICIENTS", "CONFIG0", "CONFIG1", "CONFIG2", "CONFIG3")
COUNTERS_ADDRESS = 0x20
CLEAR_ADDRESS = 0x3C
SET_STRIDE = 0x4000


def parameter_values(design: Design) -> dict[str, int]:
    """The value of every Verilog parameter, whichever module takes it."""
    _ = design.formats  # Refuses a design that the hardware cannot take.
    names = ("users", "streams", "antennas", "axis_bits", "survivors", "lattices", "levels", "sets")
    values = {name: getattr(design, name) for name in (*names, "set_bits", "user_bits")} | design.lengths
    values["joint"] = int(design.scope == "joint")
    if design.preparation == "core":
        values |= {"mmse": int(design.criterion == "mmse"), "power_scale": power_scale(design)}
    return {name.upper(): value for name, value in values.items()}


def coefficient_address(set_index: int, index: int = 0) -> int:
    return SET_STRIDE * (set_index + 1) + 4 * index


def identity(design: Design, top: Top) -> list[int]:
    """What the first eight registers of `top` read."""
    values = parameter_values(design)
    config = bytes(values[name] for name in top.config).ljust(16, b"\0")
    return [
        int.from_bytes(top.identity, "big"),
        MAP_VERSION,
        design.sets,
        len(top.coefficient_range(design)),
        *(int.from_bytes(config[start : start + 4], "little") for start in range(0, 16, 4)),
    ]


def more_config_words(design: Design, top: Top) -> list[int]:
    """What the registers after the counters of `top` read, if it has any."""
    values = parameter_values(design) if top.more_config else {}
    config = b"".join(values[name].to_bytes(size, "little") for name, size in top.more_config)
    return [int.from_bytes(config[start : start + 4], "little") for start in range(0, len(config), 4)]


def tx_register_words(coefficients: TxCoefficients) -> Integers:
    """`(channels, words)` in register order: T^-1, then each row of r and mu from the diagonal on, then P."""
    t_inverse, mu, r, precoder = coefficients
    levels = r.shape[-1]
    triangle = np.where(np.eye(levels, dtype=np.bool_), r[..., None], mu)[..., *np.triu_indices(levels)]
    return np.concatenate([part.reshape(len(r), -1) for part in (t_inverse, triangle, precoder)], axis=1)


def rx_register_words(coefficients: RxCoefficients) -> Integers:
    """`(channels, users, words)` in register order."""
    return np.stack(coefficients, axis=-1)
