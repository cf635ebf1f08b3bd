"""Stimulus from physical channels: the transmitter's output reaches the receivers with noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import Design, Receiver, Transmitter
from bdvp.model.arrays import Complexes, Integers, complex_normal
from bdvp.model.channels import ChannelModel, Draw, noise_deviation
from bdvp.model.portable import product

# Words per batch, which is what bounds memory.
_BATCH_WORDS = 1 << 18


class Batch(NamedTuple):
    """Some channels of one case. `symbols` is `(channels, vectors, rx)` and `adc` is `(..., rx, 2)`.

    `matrices` are what the coefficients were computed from; zero if they were made up.
    """

    case: str
    transmitter: Transmitter
    receiver: Receiver
    matrices: Complexes
    symbols: Integers
    adc: Integers


def physical_batch(
    case: str, rng: np.random.Generator, design: Design, draw: Draw, symbols: Integers, snr_db: float
) -> Batch:
    transmitter = Transmitter.for_design(draw.known, design, snr_db)
    receiver = transmitter.receiver(snr_db)
    y = product(transmitter.signal(transmitter.encode(symbols)), draw.actual.mT)
    y += noise_deviation(snr_db) * complex_normal(rng, *y.shape)
    return Batch(case, transmitter, receiver, draw.known, symbols, receiver.digitise(y))


def as_stored(matrices: Complexes) -> Complexes:
    """Single precision, so that a vector set stores exactly the `matrices` that were used."""
    return matrices.astype(np.complex64).astype(np.complex128)


def random_batches(
    design: Design,
    model: ChannelModel,
    seed: int,
    realizations: int,
    vectors: int,
    snr_db: float,
    payload: Integers | None,
) -> Iterator[Batch]:
    """Random channels with random symbols, or with the `(vectors, rx)` symbols of `payload` in turn."""
    step = max(1, _BATCH_WORDS // (2 * design.antennas * max(vectors, 64) * model.subcarriers))
    used = 0
    for first in range(0, realizations, step):
        rng = np.random.default_rng([seed, 0, first])
        actual, known = model.draw(rng, design, min(step, realizations - first), first)
        draw = Draw(as_stored(actual), as_stored(known))
        shape = (len(draw.known), vectors, design.rx)
        if payload is None:
            symbols = rng.integers(0, design.qam, shape)
        else:
            part = payload[used : used + shape[0] * vectors]
            used += len(part)
            needed = -(-len(part) // vectors)
            symbols = np.pad(part, ((0, needed * vectors - len(part)), (0, 0))).reshape(needed, *shape[1:])
            draw = Draw(draw.actual[:needed], draw.known[:needed])
        yield physical_batch("random", rng, design, draw, symbols, snr_db)


def payload_symbols(bits: Integers, design: Design) -> Integers:
    """Bits to `(vectors, rx)` indices: first bit highest, user 0 first, zeros filling the last vector."""
    padded = np.pad(bits, (0, -len(bits) % design.bits_per_vector))
    per_symbol = 2 * design.axis_bits
    packed = np.packbits(padded.reshape(-1, design.rx, per_symbol), axis=-1)[..., 0] >> (8 - per_symbol)
    return packed.astype(np.int16)
