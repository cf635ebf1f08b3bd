"""Coded packets: each user's LDPC words, spread over its streams and over the subcarriers of a realization."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bdvp.model.arrays import Floats, Integers, complex_normal
from bdvp.model.channels import noise_deviation
from bdvp.model.ldpc import ITERATIONS, Bits, Code
from bdvp.model.link import Link
from bdvp.studies.ber.chunk import Experiment, Traffic
from bdvp.studies.ber.curve import GROUPS, PacketCurve
from bdvp.studies.ber.scene import Reception, Scene


def vectors_per_packet(code: Code, link: Link, subcarriers: int) -> int:
    """The symbol vectors that each subcarrier must carry, for a word of `code` to fit."""
    return -(-code.length // (subcarriers * link.streams * 2 * link.axis_bits))


def as_symbols(bits: Bits) -> Integers:
    """The QAM indices whose bits lie along the last axis of `bits`, lowest first."""
    return np.packbits(bits, axis=-1, bitorder="little")[..., 0].astype(np.int64)


@cache
def interleaver(code: Code, link: Link, subcarriers: int) -> Integers:
    """The place of each user's code bits, `(users, length)`, in a realization's `(subcarriers, vectors, rx, bits)`.

    The word's symbols are spread evenly over the streams and subcarriers. Its bits fill them in a fixed random order.
    """
    vectors, bits = vectors_per_packet(code, link, subcarriers), 2 * link.axis_bits
    places = np.arange(subcarriers * vectors * link.rx * bits).reshape(subcarriers, vectors, link.users, -1, bits)
    by_symbol = places.transpose(2, 3, 0, 1, 4).reshape(link.users, -1, bits)
    needed = code.length // bits
    used = by_symbol[:, np.arange(needed) * by_symbol.shape[1] // needed].reshape(link.users, code.length)
    return used[:, np.random.default_rng(0).permutation(code.length)]


def words_per_packet(code: Code, link: Link, subcarriers: int, data_symbols: int) -> int:
    """How many whole words of `code` fit one user's part of an OFDM packet."""
    return subcarriers * data_symbols * link.streams * 2 * link.axis_bits // code.length


@cache
def packet_interleaver(code: Code, link: Link, subcarriers: int, data_symbols: int) -> Integers:
    """As `interleaver`, for an OFDM packet: `(users * words, length)`. A user's words follow each other in time.

    They take the subcarriers of each symbol in a fixed random order, so that even a short word meets the whole band.
    """
    rng, words = np.random.default_rng(0), words_per_packet(code, link, subcarriers, data_symbols)
    places = np.arange(subcarriers * data_symbols * link.bits_per_vector).reshape(
        subcarriers, data_symbols, link.users, -1
    )
    in_time = places[rng.permutation(subcarriers)].transpose(2, 1, 0, 3).reshape(link.users, -1)
    return in_time[:, : words * code.length].reshape(-1, code.length)[:, rng.permutation(code.length)]


@dataclass(frozen=True, kw_only=True)
class PacketExperiment(Experiment):
    """Words of `code`. One is lost if any bit of its message is wrong, and the error rate counts those.

    `leakage` and `exact_llrs` are as in `Scene`.
    """

    CURVE = PacketCurve
    FIRST_ROUND = 2 * GROUPS

    code: Code
    leakage: float
    exact_llrs: bool

    def describe(self) -> str:
        llrs = ", exact float LLRs" if self.exact_llrs else ""
        return f"{self.design.describe()}, LDPC {self.code.rate} of {self.code.length} bits{llrs}"

    def conditions(self) -> str:
        words = f"; the error rate is that of code words, {self.settings().get('words_per_packet')} in a user's packet"
        return super().conditions() + (words if self.design.packets else "")

    def settings(self) -> dict[str, object]:
        code = {"code_rate": self.code.rate, "code_length": self.code.length, "iterations": ITERATIONS}
        if self.design.packets:
            code["words_per_packet"] = words_per_packet(self.code, self.design, self.subcarriers, self.vectors)
        return {**code, "float_llrs": "exact" if self.exact_llrs else "max-log"}

    def adjust(self, scene: Scene) -> Scene:
        return scene._replace(leakage=self.leakage, exact_llrs=self.exact_llrs)

    def traffic(self, rng: np.random.Generator, count: int) -> Traffic:
        design, code, subcarriers = self.design, self.code, self.subcarriers
        if design.packets:
            places = packet_interleaver(code, design, subcarriers, self.vectors)
        else:
            places = interleaver(code, design, subcarriers)
        messages = rng.integers(0, 2, (count * len(places), code.message_bits), dtype=np.uint8)
        # The places that no word needs keep random bits, which stand for other packets.
        bits = rng.integers(0, 2, (count * subcarriers, self.vectors, design.rx, 2 * design.axis_bits), dtype=np.uint8)
        bits.reshape(count, -1)[:, places] = code.encode(messages).reshape(count, *places.shape)
        symbols = as_symbols(bits)
        noise = complex_normal(rng, *symbols.shape)

        def lost(reception: Reception, snr_db: float) -> Floats:
            assert reception.llrs is not None, "the scheme's entry says that it has LLRs"
            llrs = reception.llrs(noise_deviation(snr_db) * noise, snr_db).reshape(count, -1).take(places, axis=1)
            is_wrong = (code.decode(llrs.reshape(-1, code.length)) != messages).any(axis=1)
            return np.asarray(is_wrong.reshape(count, -1).mean(axis=1))

        return Traffic(
            symbols, lambda: noise, lambda heard, sweep: np.stack([lost(heard, snr) for snr in sweep], axis=1)
        )
