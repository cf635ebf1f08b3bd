"""bdvp_client, one user's receiver for packets."""

from bdvp.fixedpoint.description import CLEAR, Count, Path, Pause, Signal, Stream, Top, common_registers, counter
from bdvp.fixedpoint.tops.rx import AT_RAIL, LLR_SATURATED, RX


def _of_streams(name: str, form: str | None, label: str) -> Signal:
    return Signal(name, form, label + "[{}]", lambda design: (design.streams,))


_SYMBOL_END = Signal("symbol_end", None, "symbol_end")
_ENDS_PACKET, _UNLOCKED = (Signal(name, None, name) for name in ("ends_packet", "ends_unlocked"))
_INPUT = (
    *RX.path.input.signals,
    _of_streams("pilot", "pilot", "pilot"),
    *(Signal(name, name, name) for name in ("tone", "kind", "modulation")),
    _SYMBOL_END,
)
_OUTPUT = (
    *RX.path.output.signals,
    _of_streams("learnt_gain", "learnt_gain", "gain"),
    _of_streams("angle", "angle", "phase"),
    _of_streams("precision", "precision", "precision"),
    _of_streams("locked", None, "locked"),
    Signal("timing", "timing", "timing"),
    Signal("step", "angle", "step"),
)
_CONFIG = (
    *("STREAMS", "AXIS_BITS", "USER_BITS"),
    *("ADC_BITS", "ADC_INT_BITS", "SOFT_BITS", "LLR_BITS", "LLR_INT_BITS", "TONES"),
)

CLIENT = Top(
    name="client",
    parameters=(*_CONFIG, "SETS"),
    path=Path(
        "vector",
        Stream("client_in", _INPUT),
        Stream("client_out", _OUTPUT),
        steps=("client",),
        latency=lambda design: 30,
        has_packets=lambda design: True,
        pause=Pause(_SYMBOL_END, 63),
    ),
    per_user=True,
    is_in=lambda design: design.packets is not None,
    option="--packets",
    parts=(),
    inner=(Stream("client_flags", (AT_RAIL, LLR_SATURATED, _ENDS_PACKET, _UNLOCKED)),),
    identity=b"BDVC",
    registers=(
        *common_registers(_CONFIG),
        counter("ADC_SATURATED", 0x28, "vectors with an ADC word at a rail", Count("vector", AT_RAIL)),
        counter("LLR_SATURATED", 0x2C, "vectors with a saturated LLR", Count("vector", LLR_SATURATED)),
        counter("PACKETS", 0x30, "vectors with `tlast`", Count("vector", _ENDS_PACKET)),
        counter("UNLOCKED", 0x34, "those of them in which a stream is not locked", Count("vector", _UNLOCKED)),
        CLEAR,
    ),
    target_mhz=110,
)
