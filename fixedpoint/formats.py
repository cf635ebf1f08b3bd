"""Every number format, with its rounding and overflow rule. tau is 1, so modulo drops integer bits."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Literal, NamedTuple

import numpy as np

from bdvp.model.arrays import Flags, Floats, Integers
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError, check_integer

# The receiver gain is mantissa * 2 ** (exponent - GAIN_BIAS).
GAIN_BIAS = 3
# Double precision holds every word of this many bits, and the half that rounding adds to it.
MAX_QUANTISED_BITS = 52


@dataclass(frozen=True)
class Format:
    """A fixed-point format: `bits` in all, `frac` of them after the point; two's complement if `signed`.

    rounding: "nearest" sends ties up (add half, then floor), "floor" rounds down and "up" rounds up;
        "exact" values need no rounding.
    overflow: "wrap" drops the high bits, and "saturate" clips to the lowest or highest word;
        "never" is for values that always fit.
    """

    bits: int
    frac: int
    signed: bool
    rounding: Literal["exact", "nearest", "floor", "up"] = "exact"
    overflow: Literal["never", "wrap", "saturate"] = "never"

    @property
    def low(self) -> int:
        """The lowest word."""
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def high(self) -> int:
        """The highest word."""
        return self.low + (1 << self.bits) - 1

    @property
    def lsb(self) -> float:
        """The value of the word 1."""
        return 2.0**-self.frac

    @property
    def label(self) -> str:
        """`s3.9` is signed, with 3 integer bits (the sign is one) and 9 fraction bits."""
        return f"{'s' if self.signed else 'u'}{self.bits - self.frac}.{self.frac}"

    def real(self, words: Integers) -> Floats:
        """The values that `words` stand for."""
        return np.asarray(words * self.lsb, dtype=np.float64)

    def quantise(self, values: Floats) -> tuple[Integers, Flags]:
        """The words for real `values`, and which of them saturated. Words are int32 if they fit, else int64."""
        if self.bits > MAX_QUANTISED_BITS:
            raise BdvpError(f"cannot quantise to {self.label}: the limit is {MAX_QUANTISED_BITS} bits")
        kind = np.int32 if self.high <= np.iinfo(np.int32).max else np.int64
        scaled = np.asarray(values, dtype=np.float64) * 2.0**self.frac
        if self.rounding == "nearest":
            scaled += 0.5
        rounded = np.ceil(scaled) if self.rounding == "up" else np.floor(scaled)
        if self.overflow == "wrap":
            if np.abs(rounded).max(initial=0) >= 2.0**MAX_QUANTISED_BITS:
                rounded = np.fmod(rounded, 2.0**self.bits)  # Exact, and brings it within int64.
            words = ((rounded.astype(np.int64) - self.low) & ((1 << self.bits) - 1)) + self.low
            return words.astype(kind, order="C"), np.zeros(scaled.shape, dtype=np.bool_)
        clipped = np.clip(rounded, self.low, self.high)
        return clipped.astype(kind, order="C"), clipped != rounded


@dataclass(frozen=True, kw_only=True)
class WordLengths:
    """The widths that a design may choose, in bits. None stands for the default of the link.

    `*_bits` is a whole word, and `*_int_bits` its integer part, sign included. `bdvp init` shows the limits.

    mu_bits: the search's feedback coefficients.
    distance_bits: the search's level weights, errors and distances.
    metric_bits, metric_int_bits: the metric by which the search ranks its paths.
    u_int_bits: the point that the search finds. The QAM order sets its fraction bits.
    precoder_bits, precoder_int_bits: the entries of the precoder matrix P.
    x_bits, x_int_bits: I or Q of one transmit antenna.
    adc_bits, adc_int_bits: I or Q of one receive antenna.
    gain_bits: the mantissa of the receiver gain.
    soft_bits: the place of a received sample between two decision thresholds.
    llr_bits, llr_int_bits: a log-likelihood ratio.

    Only a design with core preparation uses these:
    channel_bits: I or Q of one entry of the channel.
    row_bits: one entry of the rows that bdvp_prepare works on.
    sweeps: not a width, but the number of passes of its lattice reduction.
    """

    mu_bits: int | None = None
    distance_bits: int | None = None
    metric_bits: int | None = None
    metric_int_bits: int | None = None
    u_int_bits: int | None = None
    precoder_bits: int | None = None
    precoder_int_bits: int | None = None
    x_bits: int | None = None
    x_int_bits: int | None = None
    adc_bits: int | None = None
    adc_int_bits: int | None = None
    gain_bits: int | None = None
    soft_bits: int | None = None
    llr_bits: int | None = None
    llr_int_bits: int | None = None
    channel_bits: int | None = None
    row_bits: int | None = None
    sweeps: int | None = None

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            low, high, _ = (WORD_LENGTHS | PREPARE_LENGTHS)[name]
            object.__setattr__(self, name, check_integer(f"impossible format: {name}", value, low, high))

    def given(self) -> dict[str, int]:
        """The lengths that are not left to their defaults, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}


class WordLength(NamedTuple):
    """The least and the most bits that a field of `WordLengths` may have, and what it sizes."""

    low: int
    high: int
    meaning: str


# The upper limits keep the search within 32 bits and the rest within 64.
WORD_LENGTHS = {
    "mu_bits": WordLength(2, 12, "feedback coefficient mu, within +-1/2"),
    "distance_bits": WordLength(3, 10, "level weight r, error e and distance r|e|, all below 1"),
    "metric_bits": WordLength(3, 20, "path metric"),
    "metric_int_bits": WordLength(0, 4, "integer part of the metric"),
    "u_int_bits": WordLength(2, 4, "integer part of the lattice point u"),
    "precoder_bits": WordLength(4, 24, "precoder coefficient P"),
    "precoder_int_bits": WordLength(1, 6, "integer part of P"),
    "x_bits": WordLength(4, 24, "antenna word x"),
    "x_int_bits": WordLength(1, 6, "integer part of x"),
    "adc_bits": WordLength(4, 24, "ADC word"),
    "adc_int_bits": WordLength(1, 10, "integer part of the ADC word"),
    "gain_bits": WordLength(3, 16, "mantissa of the receiver gain"),
    "soft_bits": WordLength(2, 8, "bits that place a sample between two decision thresholds"),
    "llr_bits": WordLength(3, 12, "log-likelihood ratio"),
    "llr_int_bits": WordLength(2, 10, "integer part of the LLR"),
}


def default_word_lengths(link: Link) -> dict[str, int]:
    """Sized for a small loss at BER 1e-3 and, with two streams or more, no floor above 1e-5."""
    # Quantisation noise must stay below thermal noise, and fewer streams need a higher SNR.
    frac = 8 + link.axis_bits + (link.lattice_streams <= 2)
    deep = link.levels > 4
    # Users' signals can line up on one antenna.
    x_int_bits = 3 + (link.users > 2)
    adc_int_bits = 5 if link.antennas <= 16 else 6
    return {
        "mu_bits": 5 + deep,
        "distance_bits": 6 + deep,
        "metric_bits": 9 + 2 * deep + (link.levels > 8),
        "metric_int_bits": deep + (link.levels > 8),
        "u_int_bits": 2 + deep,
        "precoder_bits": 3 + frac,
        "precoder_int_bits": 3,
        "x_bits": x_int_bits + frac,
        "x_int_bits": x_int_bits,
        "adc_bits": adc_int_bits + frac - 1,
        "adc_int_bits": adc_int_bits,
        "gain_bits": 10,
        "soft_bits": 4,
        "llr_bits": 8,
        "llr_int_bits": 6,
    }


# Only a design with core preparation has these. Its multipliers have inputs of 18 bits.
PREPARE_LENGTHS = {
    "channel_bits": WordLength(8, 18, "word of H, of which 3 are integer bits"),
    "row_bits": WordLength(12, 18, "entry of a row during preparation, of which 4 are integer bits"),
    "sweeps": WordLength(1, 16, "sweeps of the lattice reduction"),
}


def default_prepare_lengths(link: Link) -> dict[str, int]:
    """The `PREPARE_LENGTHS` of `link`, with sweeps enough to finish nearly every Rayleigh channel."""
    sweeps = {1: 1, 2: 3, 3: 4, 4: 4}.get(link.lattice_streams, 6)
    return {"channel_bits": 16, "row_bits": 18, "sweeps": sweeps}


@dataclass(frozen=True)
class Formats:
    """The format of each named signal."""

    symbol: Format
    t_inverse: Format
    t: Format
    mu: Format
    r: Format
    error: Format
    distance: Format
    metric: Format
    u: Format
    precoder: Format
    x: Format
    adc: Format
    gain: Format
    gain_exponent: Format
    phase: Format
    llr_scale: Format
    llr: Format

    @classmethod
    def of(cls, link: Link, lengths: dict[str, int]) -> "Formats":
        """The formats for `link`, with `lengths` giving the bits of every name in `WORD_LENGTHS`."""

        def split(name: str, signed: bool) -> Format:
            bits, int_bits = lengths[f"{name}_bits"], lengths[f"{name}_int_bits"]
            if int_bits > bits:
                raise BdvpError(f"impossible format: {name}_int_bits = {int_bits} is more than {name}_bits = {bits}")
            return Format(bits, bits - int_bits, signed, "nearest", "saturate")

        def fraction(name: str, signed: bool) -> Format:
            return Format(lengths[name], lengths[name], signed, "nearest", "saturate")

        grid = link.axis_bits + 1
        phase_bits = link.axis_bits + lengths["soft_bits"]
        return cls(
            symbol=Format(2 * link.axis_bits, 0, False),
            t_inverse=Format(grid, 0, False, "exact", "wrap"),
            t=Format(grid, grid, False, "exact", "wrap"),
            mu=fraction("mu_bits", True),
            r=fraction("distance_bits", False),
            error=replace(fraction("distance_bits", True), overflow="wrap"),
            distance=replace(fraction("distance_bits", False), overflow="never"),
            metric=split("metric", False),
            # Only the integer part saturates, so u stays congruent to t and the symbol survives.
            u=Format(lengths["u_int_bits"] + grid, grid, True, "exact", "saturate"),
            precoder=split("precoder", True),
            x=split("x", True),
            adc=split("adc", True),
            # Rounding the gain up rounds the transmit power down.
            gain=replace(fraction("gain_bits", False), rounding="up"),
            gain_exponent=Format(4, 0, False),
            phase=Format(phase_bits, phase_bits, False, "floor", "wrap"),
            llr_scale=Format(12, 4, False, "nearest", "saturate"),
            # The magnitude is rounded and saturated, then signed, so LLRs are symmetric.
            llr=split("llr", True),
        )

    @property
    def whole(self) -> Format:
        """The integer part of u."""
        return replace(self.u, bits=self.u.bits - self.u.frac, frac=0)

    def items(self) -> Iterator[tuple[str, Format]]:
        """Each signal's name and format."""
        return ((field.name, getattr(self, field.name)) for field in fields(self))
