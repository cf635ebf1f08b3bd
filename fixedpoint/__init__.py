"""The bit-true model: what the RTL computes, word for word."""

from bdvp.fixedpoint.chain import Receiver, Transmitter
from bdvp.fixedpoint.coefficients import RxCoefficients, TxCoefficients
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format, WordLengths

__all__ = ["Design", "Format", "Receiver", "RxCoefficients", "Transmitter", "TxCoefficients", "WordLengths"]
