"""Every number format, with its rounding and overflow rule. tau is 1, so modulo drops integer bits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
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


class WordLength(NamedTuple):
    """The least and the most bits that a field of `WordLengths` may have, and what it sizes."""

    low: int
    high: int
    meaning: str


def _length(low: int, high: int, meaning: str, default: Callable[[Link], int], is_core: bool = False) -> int | None:
    """A field of `WordLengths`, with all that is known of it. Only core preparation uses one that `is_core`."""
    return field(
        default=None, metadata={"limits": WordLength(low, high, meaning), "default": default, "is_core": is_core}
    )


def _fraction_bits(link: Link) -> int:
    """Quantisation noise must stay below thermal noise, and fewer streams need a higher SNR."""
    return link.axis_bits + (9 if link.lattice_streams <= 2 else 8)


def _x_int_bits(link: Link) -> int:
    """Users' signals can line up on one antenna."""
    return 3 if link.users <= 2 else 4


def _adc_int_bits(link: Link) -> int:
    return 5 if link.antennas <= 16 else 6


def _by_depth(shallow: int, middle: int, deep: int) -> Callable[[Link], int]:
    """A default for searches of up to 4 levels, of up to 8, and of more."""
    return lambda link: shallow if link.levels <= 4 else middle if link.levels <= 8 else deep


def _sweeps(link: Link) -> int:
    """Enough to finish nearly every Rayleigh channel."""
    return {1: 1, 2: 3, 3: 4, 4: 4}.get(link.lattice_streams, 6)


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

    # The defaults give a small loss at BER 1e-3 and, with two streams or more, no floor above 1e-5.
    # The upper limits keep the search within 32 bits and the rest within 64.
    mu_bits: int | None = _length(2, 12, "feedback coefficient mu, within +-1/2", _by_depth(5, 6, 6))
    distance_bits: int | None = _length(
        3, 10, "level weight r, error e and distance r|e|, all below 1", _by_depth(6, 7, 7)
    )
    metric_bits: int | None = _length(3, 20, "path metric", _by_depth(9, 11, 12))
    metric_int_bits: int | None = _length(0, 4, "integer part of the metric", _by_depth(0, 1, 2))
    u_int_bits: int | None = _length(2, 4, "integer part of the lattice point u", _by_depth(2, 3, 3))
    precoder_bits: int | None = _length(4, 24, "precoder coefficient P", lambda link: 3 + _fraction_bits(link))
    precoder_int_bits: int | None = _length(1, 6, "integer part of P", lambda _: 3)
    x_bits: int | None = _length(4, 24, "antenna word x", lambda link: _x_int_bits(link) + _fraction_bits(link))
    x_int_bits: int | None = _length(1, 6, "integer part of x", _x_int_bits)
    adc_bits: int | None = _length(4, 24, "ADC word", lambda link: _adc_int_bits(link) + _fraction_bits(link) - 1)
    adc_int_bits: int | None = _length(1, 10, "integer part of the ADC word", _adc_int_bits)
    gain_bits: int | None = _length(3, 16, "mantissa of the receiver gain", lambda _: 10)
    soft_bits: int | None = _length(2, 8, "bits that place a sample between two decision thresholds", lambda _: 4)
    llr_bits: int | None = _length(3, 12, "log-likelihood ratio", lambda _: 8)
    llr_int_bits: int | None = _length(2, 10, "integer part of the LLR", lambda _: 6)
    # The multipliers of bdvp_prepare have inputs of 18 bits.
    channel_bits: int | None = _length(8, 18, "word of H, of which 3 are integer bits", lambda _: 16, is_core=True)
    row_bits: int | None = _length(
        12, 18, "entry of a row during preparation, of which 4 are integer bits", lambda _: 18, is_core=True
    )
    sweeps: int | None = _length(1, 16, "sweeps of the lattice reduction", _sweeps, is_core=True)

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            low, high, _ = _ABOUT[name]["limits"]
            object.__setattr__(self, name, check_integer(f"impossible format: {name}", value, low, high))

    def given(self) -> dict[str, int]:
        """The lengths that are not left to their defaults, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}


_ABOUT = {length.name: length.metadata for length in fields(WordLengths)}
WORD_LENGTHS: dict[str, WordLength] = {name: about["limits"] for name, about in _ABOUT.items() if not about["is_core"]}
PREPARE_LENGTHS: dict[str, WordLength] = {name: about["limits"] for name, about in _ABOUT.items() if about["is_core"]}


# Packets need an integer bit more: for weak subcarriers and plain pilots, and for a gain that the client does not know.
_WIDER_FOR_PACKETS = [f"{name}{part}" for name in ("precoder", "x", "adc") for part in ("_bits", "_int_bits")]
# They are coded, so up to 8 levels they can do with the search words of 4, which cost them under 0.01 dB.
_SEARCH_LENGTHS = ("mu_bits", "distance_bits", "metric_bits", "metric_int_bits", "u_int_bits")


def default_word_lengths(link: Link, with_core: bool, with_packets: bool = False) -> dict[str, int]:
    """The defaults for `link`, by name; those of core preparation only if `with_core`. Some differ `with_packets`."""
    lengths = {name: about["default"](link) for name, about in _ABOUT.items() if with_core or not about["is_core"]}
    if with_packets:
        lengths |= {name: lengths[name] + 1 for name in _WIDER_FOR_PACKETS}
    if with_packets and link.levels <= 8:
        lengths |= {name: _ABOUT[name]["default"](Link(streams=2)) for name in _SEARCH_LENGTHS}
    return lengths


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
        return iter(vars(self).items())
