"""The bit-true client."""

from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint import client_formats as f
from bdvp.fixedpoint.client_formats import ClientBeats, Tracked
from bdvp.fixedpoint.coefficients import checked_words
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.formats import Format
from bdvp.fixedpoint.kernels import client as kernel
from bdvp.fixedpoint.packet_formats import KIND, MODULATION
from bdvp.model.arrays import Flags, Integers

_FLAG = Format(1, 0, False)


class ClientWords(NamedTuple):
    """The output words of one user's client, with a row for each input beat.

    symbols: `(beats, streams)`. llrs: `(beats, streams, bits)`; entry b is for bit b of the index.
    adc_saturated (a word at either rail), llr_saturated: `(beats,)`.
    """

    symbols: Integers
    llrs: Integers
    tracked: Tracked
    adc_saturated: Flags
    llr_saturated: Flags


def client_words(beats: ClientBeats, design: Design) -> ClientWords:
    """What bdvp_client gives for `beats`, which may be any words, from a reset on."""
    count, adc = len(beats.last), design.formats.adc
    beats = ClientBeats(
        checked_words("adc", beats.adc, adc, (count, design.streams, 2)),
        checked_words("pilot", beats.pilot, f.PILOT, (count, design.streams)),
        checked_words("tone", beats.tone, f.TONE, (count,)),
        checked_words("kind", beats.kind, KIND, (count,)),
        checked_words("modulation", beats.modulation, MODULATION, (count,)),
        checked_words("symbol_end", beats.symbol_end, _FLAG, (count,)),
        checked_words("last", beats.last, _FLAG, (count,)),
    )
    tracked = kernel.track(beats, design)
    symbols, llrs, llr_saturated = kernel.demap(tracked, beats.modulation, design.formats)
    at_rail = ((beats.adc == adc.low) | (beats.adc == adc.high)).any(axis=(1, 2))
    return ClientWords(symbols, llrs, tracked, at_rail, llr_saturated)


def framed(adc: Integers, pilots: Integers, kinds: Integers, tones: Integers, qam: int) -> ClientBeats:
    """The beats of whole packets for one user, whose data is of `qam` points.

    adc: `(packets, OFDM symbols, tones, streams, 2)`. pilots: `(OFDM symbols, tones, streams)`.
    kinds: `(OFDM symbols, tones)`. tones: their subcarrier numbers.
    """
    symbol_end, last = np.zeros((2, *kinds.shape), dtype=np.int32)
    symbol_end[:, -1] = last[-1, -1] = 1
    fields = tones, kinds, qam.bit_length() // 2 - 1, symbol_end, last
    return ClientBeats(
        adc.reshape(-1, *adc.shape[3:]),
        np.broadcast_to(pilots, adc.shape[:4]).reshape(-1, adc.shape[3]),
        *(np.broadcast_to(field, adc.shape[:3]).ravel() for field in fields),
    )
