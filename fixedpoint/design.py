"""A link together with everything that its hardware needs."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Integral
from typing import Any

from bdvp.fixedpoint.folding import allowed_folds, precoder_products
from bdvp.fixedpoint.formats import Formats, WordLengths, default_word_lengths
from bdvp.model.frame import BANDS, Band
from bdvp.model.link import Link
from bdvp.support.errors import BdvpError, check_choice

HARDWARE_LIMITS = {"users": 4, "streams": 4, "lattice_streams": 8, "antennas": 32, "survivors": 8}
MAX_PREPARED_ANTENNAS = 16
PREPARATIONS = ("host", "core")
DEFAULT_SETS = 2
MAX_SETS = 4096
MAX_USER_BITS = 64


@dataclass(frozen=True, kw_only=True)
class Design(Link):
    """A `Link` with the choices that only hardware has. It sets every parameter of the Verilog.

    sets: coefficient sets in the memory: how many channels the hardware holds at once.
    user_bits: width of the `tuser` side-band, which travels with each vector unchanged.
    word_lengths: the widths of the signals. Those left out take defaults that suit the link.
    preparation: who computes the coefficients: the "host" in floating point, or the "core" with bdvp_prepare.
    fold: clocks per vector in the transmitter. More than 1 shares its hardware, and changes no word.
    packets: "20mhz", "40mhz" or "80mhz" for a station and clients that carry OFDM packets. It implies core
        preparation, `qam` is then the highest modulation, and the default `sets` become enough for two packets.
    """

    sets: int = DEFAULT_SETS
    user_bits: int = 4
    word_lengths: WordLengths = field(default_factory=WordLengths)
    preparation: str = "host"
    fold: int = 1
    packets: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store_integer("sets", 1, MAX_SETS)
        self._store_integer("user_bits", 1, MAX_USER_BITS)
        check_choice("preparation", self.preparation, PREPARATIONS)
        if self.packets is not None:
            self._settle_packets()
        self._check_fold()
        if not isinstance(self.word_lengths, WordLengths):
            raise BdvpError(f"word_lengths must be a WordLengths, not {self.word_lengths!r}")
        Formats.of(self, self.lengths)  # Refuses an impossible format now, not at its first use.

    def _settle_packets(self) -> None:
        check_choice("packets", self.packets, BANDS)
        object.__setattr__(self, "preparation", "core")
        if self.sets == DEFAULT_SETS:
            object.__setattr__(self, "sets", 2 * self.band.fft_size)
        if self.sets < len(self.band.tones):
            raise BdvpError(
                f"a packet of {self.packets} needs a coefficient set for each of its {len(self.band.tones)} "
                f"subcarriers, and sets is {self.sets}"
            )

    def _check_fold(self) -> None:
        is_count = isinstance(self.fold, Integral) and not isinstance(self.fold, bool) and self.fold >= 1
        if not is_count or precoder_products(self) % self.fold:
            allowed = allowed_folds(self)
            kind = "complex products" if self.preparation == "core" else "products"
            raise BdvpError(
                f"fold must divide the precoder's {allowed[-1]} {kind}: choose from "
                f"{', '.join(map(str, allowed))}, not {self.fold!r}"
            )
        self._store_integer("fold", 1, precoder_products(self))

    @property
    def band(self) -> Band:
        """The subcarriers of a packet."""
        if self.packets is None:
            raise BdvpError(f"this needs a design with packets: choose from {', '.join(BANDS)}")
        return BANDS[self.packets]

    @property
    def lengths(self) -> dict[str, int]:
        """Every word length: those given, else the defaults."""
        defaults = default_word_lengths(self, self.preparation == "core", self.packets is not None)
        given = self.word_lengths.given()
        return {name: given.get(name, default) for name, default in defaults.items()}

    @property
    def hardware_obstacle(self) -> str | None:
        """Why only the float model can run this design, if so."""
        if self.gain == "vector":
            return 'gain "vector" exists in the float model only: no receiver can know each vector\'s gamma'
        for name, limit in HARDWARE_LIMITS.items():
            if getattr(self, name) > limit:
                noun = name.replace("lattice_streams", "streams in one lattice")
                return f"the bit-true model and RTL take at most {limit} {noun}, not {getattr(self, name)}"
        if self.preparation == "core" and self.antennas > MAX_PREPARED_ANTENNAS:
            return f"preparation in the core takes at most {MAX_PREPARED_ANTENNAS} antennas, not {self.antennas}"
        return None

    @cached_property
    def formats(self) -> Formats:
        """The number format of each signal. A design that the hardware cannot take is refused."""
        if self.hardware_obstacle:
            raise BdvpError(self.hardware_obstacle)
        return Formats.of(self, self.lengths)

    @property
    def set_bits(self) -> int:
        """Bits in the number of a coefficient set; at least 1."""
        return max(1, (self.sets - 1).bit_length())

    def describe(self) -> str:
        """The design in a few words, for titles."""
        core = ", prepared in the core" if self.preparation == "core" else ""
        if self.packets is not None:
            core = f", packets of {self.packets.removesuffix('mhz')} MHz"
        return super().describe() + core + (f", {self.fold} clocks per vector" if self.fold > 1 else "")

    def with_lengths(self, **lengths: int) -> "Design":
        """A copy of this design with these `lengths` changed: bits by their names in `WordLengths`, as `x_bits=14`."""
        return replace(self, word_lengths=replace(self.word_lengths, **lengths))

    def to_dict(self) -> dict[str, Any]:
        """Plain values with every default filled in, so that a later change of default cannot alter it."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        if self.preparation == "host":
            del values["preparation"]  # Every version reads a host design.
        if self.fold == 1:
            del values["fold"]
        if self.packets is None:
            del values["packets"]
        return values | {"tx": self.antennas, "word_lengths": self.lengths}

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Design":
        """The design for `values`, a dictionary like that of `to_dict`. Keys left out take their defaults."""
        if values.get("packets") is not None and values.get("preparation") == "host":
            raise BdvpError('packets are prepared in the core, so preparation cannot be "host"')
        lengths = WordLengths(**values.get("word_lengths", {}))
        return cls(**{**values, "word_lengths": lengths})
