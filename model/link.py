"""The link being modelled."""

from dataclasses import dataclass

from bdvp.support.errors import BdvpError as BdvpError  # `bdvp.model` exports it from this module.
from bdvp.support.errors import check_choice, check_integer

QAM_ORDERS = (4, 16, 64, 256)
MAX_LATTICE_STREAMS = 16
MAX_RECEIVE_ANTENNAS = 64
MAX_TRANSMIT_ANTENNAS = 256
MAX_SURVIVORS = 64


@dataclass(frozen=True, kw_only=True)
class Link:
    """A downlink with `streams` streams and receive antennas per user: the paper's {streams, users}.

    users: receivers served at once. qam: points of the constellation: 4, 16, 64 or 256.
    survivors: paths that the K-best search keeps at each level.
    tx: transmit antennas; None means one per stream.
    scope: "user" searches one lattice per user, as the paper does; "joint" one for all.
    criterion: "zf" inverts the channel; "mmse" regularises the inverse and the search metric.
    gain: "block" signals one gamma per channel; "vector" assumes the receiver knows each vector's.
    """

    users: int = 2
    streams: int = 2
    tx: int | None = None
    qam: int = 4
    survivors: int = 4
    scope: str = "user"
    criterion: str = "zf"
    gain: str = "block"

    def __post_init__(self) -> None:
        self._store_integer("users", 1, MAX_RECEIVE_ANTENNAS)
        self._store_integer("streams", 1, MAX_LATTICE_STREAMS)
        self._store_integer("survivors", 1, MAX_SURVIVORS)
        if self.qam not in QAM_ORDERS:
            check_choice("qam", self.qam, QAM_ORDERS)
        self._store_integer("qam", min(QAM_ORDERS), max(QAM_ORDERS))
        check_choice("scope", self.scope, ("user", "joint"))
        check_choice("criterion", self.criterion, ("zf", "mmse"))
        check_choice("gain", self.gain, ("block", "vector"))
        if self.rx > MAX_RECEIVE_ANTENNAS:
            raise BdvpError(f"users x streams is {self.rx}; the limit is {MAX_RECEIVE_ANTENNAS}")
        if self.lattice_streams > MAX_LATTICE_STREAMS:
            raise BdvpError(f"joint scope puts {self.rx} streams in one lattice; the limit is {MAX_LATTICE_STREAMS}")
        if self.tx is not None:
            self._store_integer("tx", 1, MAX_TRANSMIT_ANTENNAS)
        if self.antennas < self.rx:
            raise BdvpError(
                f"too few transmit antennas: {self.users} users x {self.streams} streams "
                f"need at least {self.rx}, and tx is {self.antennas}"
            )

    def _store_integer(self, name: str, low: int, high: int) -> None:
        # NumPy integers become plain ones, which JSON and TOML can hold.
        object.__setattr__(self, name, check_integer(name, getattr(self, name), low, high))

    @property
    def rx(self) -> int:
        """Receive antennas, and streams, of all users together."""
        return self.users * self.streams

    @property
    def antennas(self) -> int:
        """Transmit antennas."""
        return self.rx if self.tx is None else self.tx

    @property
    def lattices(self) -> int:
        """Separate searches for each vector."""
        return 1 if self.scope == "joint" else self.users

    @property
    def lattice_streams(self) -> int:
        """Streams in one search."""
        return self.rx // self.lattices

    @property
    def levels(self) -> int:
        """Real dimensions of one lattice: the depth of its search tree."""
        return 2 * self.lattice_streams

    @property
    def axis_bits(self) -> int:
        """Bits on each of I and Q."""
        return self.qam.bit_length() // 2

    @property
    def side(self) -> int:
        """Points of the constellation along I, and along Q."""
        return 1 << self.axis_bits

    @property
    def bits_per_vector(self) -> int:
        """Bits that one vector carries, for all users together."""
        return 2 * self.axis_bits * self.rx

    @property
    def nominal_snr_db(self) -> float:
        """Roughly where Rayleigh fading gives BER 1e-3. It only places default sweeps and test vectors."""
        # A rule of thumb in dB: a base, a cost of having few streams in a lattice, and a cost of each bit on an axis.
        return float(round(13 + 15 / self.lattice_streams + 5.3 * (self.axis_bits - 1)))

    def describe(self) -> str:
        """The link in a few words, for titles."""
        parts = [f"{{{self.streams},{self.users}}} {self.qam}-QAM"]
        parts.append("1 antenna" if self.antennas == 1 else f"{self.antennas} antennas")
        parts.append("1 survivor" if self.survivors == 1 else f"{self.survivors} survivors")
        marks = {"joint": "joint", "mmse": "MMSE", "vector": "per-vector gain"}
        return ", ".join(parts + [marks[value] for value in (self.scope, self.criterion, self.gain) if value in marks])
