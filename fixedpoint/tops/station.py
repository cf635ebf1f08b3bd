"""bdvp_station, the transmitter that works out its own coefficients, and its block bdvp_prepare.

The vector files of their channels have a line for each channel.
"""

from __future__ import annotations

from math import comb
from typing import TYPE_CHECKING

from bdvp.fixedpoint.description import (
    CLEAR,
    REGISTER_BYTES,
    SET_STRIDE,
    Block,
    Count,
    Path,
    Register,
    Signal,
    Stream,
    Top,
    common_registers,
    config_register,
    counter,
)
from bdvp.fixedpoint.folding import clog2, product_latency, search_latency
from bdvp.fixedpoint.tops.tx import CONFIG, SATURATIONS, TX

if TYPE_CHECKING:
    from bdvp.fixedpoint.design import Design

_THREADS = 32
_STATUS = Signal("status", "status", "status")
_GAINS = (
    *(Signal(name, name, f"{name}[{{}}]", lambda d: (d.users,)) for name in ("gain", "gain_exponent", "llr_scale")),
    _STATUS,
)
GAINS = Stream("gain_out", _GAINS)
NOISE = Stream("noise", (Signal("regularisation", "regularisation", "regularisation"), Signal("snr", "snr", "snr")))
# With packets, a vector says what it is.
_SYMBOLS = TX.path.input._replace(
    signals=(
        *TX.path.input.signals,
        Signal("modulation", "modulation", "modulation[{}]", lambda d: (d.users * _has_packets(d),)),
        Signal("kind", "kind", "kind", lambda d: (int(_has_packets(d)),)),
    )
)
_PREPARATION = ("MMSE", "CHANNEL_BITS", "ROW_BITS", "SWEEPS", "GAIN_BITS", "POWER_SCALE")


def _has_packets(design: Design) -> bool:
    return design.packets is not None


def _levelling(design: Design) -> int:
    """The most clocks that each of the two bdvp_level takes for a packet of one channel."""
    return design.users * (4 * design.streams * design.antennas + 170) * _has_packets(design)


def _steps(design: Design) -> int:
    from bdvp.fixedpoint.preparation import steps_per_lattice

    return steps_per_lattice(design)


def _vector_latency(design: Design) -> int:
    arithmetic = search_latency(design, is_complex=True) + product_latency(design, is_complex=True)
    return 17 + clog2(design.levels) + arithmetic + _has_packets(design)


def _flagged(name: str, bit: int, meaning: str) -> Register:
    counts = Count("channel", _STATUS, 1 << bit)
    return counter(f"CHANNEL_{name}", 0x40 + REGISTER_BYTES * bit, f"channels with status bit {bit}: {meaning}", counts)


PREPARE = Block(
    name="prepare",
    parameters=(
        *("USERS", "STREAMS", "ANTENNAS", "JOINT", "AXIS_BITS", "SET_BITS", "USER_BITS"),
        *("MU_BITS", "DISTANCE_BITS", "PRECODER_BITS", "PRECODER_INT_BITS", *_PREPARATION),
    ),
    path=Path(
        "channel",
        Stream("channel_words", (Signal("H", "channel", "H[{}][{}].{}", lambda d: (d.rx, d.antennas, "iq")),)),
        Stream(
            "prepare_out",
            (
                Signal(
                    "t_inverse",
                    "t_inverse",
                    "t_inverse[{}][{}][{}].{}",
                    lambda d: (d.lattices, d.lattice_streams, d.lattice_streams, "iq"),
                ),
                Signal("mu", "mu", "mu[{}][{}].{}", lambda d: (d.lattices, comb(d.lattice_streams, 2), "iq")),
                Signal("r", "r", "r[{}][{}]", lambda d: (d.lattices, d.lattice_streams)),
                Signal("precoder", "precoder", "P[{}][{}].{}", lambda d: (d.antennas, d.rx, "iq")),
                *_GAINS,
            ),
        ),
        steps=("prepare",),
        # Each step goes once round the threads. Waiting for a turn moves this by up to one round.
        latency=lambda design: _THREADS * _steps(design) + 10,
        interval=lambda design: design.lattices * _steps(design),
        burst=_THREADS,
    ),
    settings=NOISE,
    is_in=lambda design: design.preparation == "core" and not _has_packets(design),
    option="--preparation core and no --packets",
    target_mhz=110,
)
STATION = Top(
    name="station",
    parameters=(*TX.parameters, *_PREPARATION, "TONES"),
    path=TX.path._replace(input=_SYMBOLS, steps=("station",), latency=_vector_latency),
    loader=PREPARE.path._replace(
        output=GAINS,
        latency=lambda design: PREPARE.path.latency(design) + 2 * _levelling(design),
        interval=lambda design: max(PREPARE.path.interval(design), _levelling(design)),
        ports=("s_axis_channel", "m_axis_gain"),
        has_packets=_has_packets,
        room=lambda design: design.band.fft_size if _has_packets(design) else 0,
    ),
    settings=NOISE,
    is_in=lambda design: design.preparation == "core",
    option="--preparation core",
    parts=(PREPARE,),
    inner=TX.inner,
    identity=b"BDVS",
    registers=(
        *common_registers(CONFIG),
        *(each._replace(counts=each.counts._replace(when="leaves")) for each in SATURATIONS if each.counts),
        counter(
            "UNWRITTEN",
            0x34,
            "vectors of a coefficient set that has had no channel since the reset",
            Count("vector", Signal("unwritten", None, "unwritten")),
        ),
        counter("CHANNELS", 0x38, "channels whose gains were taken", Count("channel")),
        CLEAR._replace(access="rw", meaning=f"{CLEAR.meaning}; reads 0"),
        _flagged("CLIPPED", 0, "a word of `H` is at a rail"),
        _flagged("SINGULAR", 1, "`H` is singular, and its coefficients and gains are zero"),
        _flagged("UNFINISHED", 2, "the reduction ran out of sweeps; the words are valid, but waste power"),
        _flagged("SATURATED", 3, "a row, `P` or the gain left its format"),
        config_register(4, 0x50, *((name, 8) for name in _PREPARATION[:4])),
        config_register(5, 0x54, ("GAIN_BITS", 8), ("TONES", 8), ("POWER_SCALE", 16)),
        Register(
            "REGULARISATION",
            SET_STRIDE,
            "u3.14, reset to 0: the root of `STREAMS` times the noise variance; only for MMSE",
            "w",
        ),
        Register(
            "SNR",
            SET_STRIDE + REGISTER_BYTES,
            "u24.8, reset to 1.0: one over the noise variance; only for the LLR scale",
            "w",
            reset=1 << 8,
        ),
    ),
    target_mhz=110,
)
