"""bdvp_rx, one user's modulo receiver, and its block."""

from bdvp.fixedpoint.description import CLEAR, Block, Count, Path, Signal, Stream, Top, common_registers, counter

_DECISIONS = (
    Signal("symbol", "symbol", "symbol[{}]", lambda design: (design.streams,)),
    Signal("llr", "llr", "llr[{}][{}]", lambda design: (design.streams, 2 * design.axis_bits)),
)
AT_RAIL = Signal("adc_saturated", None, "adc_saturated")
LLR_SATURATED = Signal("llr_saturated", None, "llr_saturated")
_CONFIG = (
    *("STREAMS", "AXIS_BITS", "USER_BITS"),
    *("ADC_BITS", "ADC_INT_BITS", "GAIN_BITS", "SOFT_BITS", "LLR_BITS", "LLR_INT_BITS"),
)

RECEIVER = Block(
    name="receiver",
    parameters=(*_CONFIG, "SET_BITS"),
    path=Path(
        "vector",
        Stream("adc", (Signal("adc", "adc", "y[{}].{}", lambda design: (design.streams, "iq")),)),
        Stream("receiver_out", (*_DECISIONS, AT_RAIL, LLR_SATURATED)),
        steps=("receiver",),
        latency=lambda design: 17,
    ),
    coefficients=lambda design: ["gain", "gain_exponent", "llr_scale"],
    per_user=True,
)
RX = Top(
    name="rx",
    parameters=(*_CONFIG, "SETS"),
    path=RECEIVER.path._replace(output=Stream("rx_out", _DECISIONS)),
    coefficients=RECEIVER.coefficients,
    per_user=True,
    parts=(RECEIVER,),
    inner=(RECEIVER.path.output,),
    identity=b"BDVR",
    registers=(
        *common_registers(_CONFIG),
        counter("ADC_SATURATED", 0x28, "vectors with an ADC word at a rail", Count("vector", AT_RAIL, when="between")),
        counter("LLR_SATURATED", 0x2C, "vectors with a saturated LLR", Count("vector", LLR_SATURATED, when="between")),
        CLEAR,
    ),
    target_mhz=150,
)
