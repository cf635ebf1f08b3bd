"""Made-up words for the directed cases: a dictionary of arrays by signal name, each with channels in front."""

import numpy as np

from bdvp.fixedpoint import Design, Format, Receiver, RxCoefficients, Transmitter, TxCoefficients
from bdvp.fixedpoint.coefficients import tx_shapes
from bdvp.model.arrays import Integers
from bdvp.vectors.stimulus import Batch

Words = dict[str, Integers]

VECTORS = 32
# Bits by which P, and at most the LLR scale, are shrunk so that their products seldom saturate.
_PRECODER_HEADROOM = 2
_LLR_HEADROOM = 5


class WordSource:
    """Draws words for `design` from `rng`."""

    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        self.design, self.formats, self.rng = design, design.formats, rng

    def uniform(self, form: Format, shape: tuple[int, ...]) -> Integers:
        """An array of this `shape` in which every word of `form` is as likely."""
        return self.rng.integers(form.low, form.high + 1, shape)

    def symbols(self, channels: int, vectors: int = VECTORS) -> Integers:
        """QAM indices `(channels, vectors, rx)`: all the lowest, all the highest, then random ones."""
        symbols = self.uniform(self.formats.symbol, (channels, vectors, self.design.rx))
        symbols[:, 0], symbols[:, 1] = 0, self.design.qam - 1
        return symbols

    def words(self, channels: int, vectors: int = VECTORS) -> Words:
        """Random coefficients for `channels` channels, with symbols and ADC words for `vectors` vectors on each."""
        design = self.design
        shapes = tx_shapes(design, channels) | dict.fromkeys(RxCoefficients._fields, (channels, design.users))
        shapes["adc"] = (channels, vectors, design.rx, 2)
        words = {name: self.uniform(getattr(self.formats, name), shape) for name, shape in shapes.items()}
        words["precoder"] >>= _PRECODER_HEADROOM
        words["llr_scale"] >>= self.rng.integers(0, _LLR_HEADROOM + 1, words["llr_scale"].shape)
        return words | {"symbol": self.symbols(channels, vectors)}

    def transmitter(self, words: Words) -> Transmitter:
        """The transmitter with the coefficients in `words`."""
        return Transmitter(self.design, TxCoefficients(*(words[name] for name in TxCoefficients._fields)))

    def batch(self, case: str, words: Words) -> Batch:
        """`words` as part of the case named `case`."""
        design = self.design
        receiver = Receiver(design, RxCoefficients(*(words[name] for name in RxCoefficients._fields)))
        matrices = np.zeros((len(words["r"]), design.rx, design.antennas), dtype=np.complex128)
        return Batch(case, self.transmitter(words), receiver, matrices, words["symbol"], words["adc"])
