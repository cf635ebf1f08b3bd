"""The bit-true model: what the RTL computes, word for word."""

from bdvp.fixedpoint.chain import Receiver, Transmitter
from bdvp.fixedpoint.coefficients import RxCoefficients, TxCoefficients
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format, WordLengths
from bdvp.fixedpoint.registers import rx_register_words, tx_register_words

__all__ = [
    "Design",
    "Format",
    "Receiver",
    "RxCoefficients",
    "Transmitter",
    "TxCoefficients",
    "WordLengths",
    "rx_register_words",
    "tx_register_words",
]
