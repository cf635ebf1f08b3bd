"""Directed cases for core preparation. They are channels, since the core makes its own coefficients."""

from collections.abc import Iterator

import numpy as np

from bdvp.fixedpoint import Design, Transmitter
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.model.arrays import Complexes, Flags, Integers, complex_normal
from bdvp.model.channels import Draw
from bdvp.vectors.directed import walked_sets
from bdvp.vectors.stimulus import Batch, as_stored, physical_batch
from bdvp.vectors.words import WordSource

_VECTORS = 8
_CANDIDATES = 1024
# The rows of a candidate are scaled by up to this many octaves down, and one of them nearly repeats another.
_OCTAVES = 12
# Low enough for the largest regularisation, and high enough for the largest LLR scale.
_EXTREME_SNR_DB = (-12.0, 70.0)


def core_batches(design: Design, seed: int, snr_db: float) -> Iterator[Batch]:
    """The cases of `design`, but for `station_walk`, with the noise at `snr_db`. `seed` draws the channels."""
    source = WordSource(design, np.random.default_rng([seed, 4]))
    yield _batch("bad-channels", source, _bad_channels(source), snr_db)
    yield _flagged(source, snr_db)
    for extreme in _EXTREME_SNR_DB:
        yield _batch("extreme-noise", source, _rayleigh(source, 1), extreme)


def station_walk(design: Design, seed: int, snr_db: float, channels: int) -> tuple[Batch, Integers]:
    """As `directed.set_walk`, after `channels` channels, but with Rayleigh channels for the station's memory."""
    offsets = np.sort((walked_sets(design.sets) - channels) % design.sets)
    source = WordSource(design, np.random.default_rng([seed, 5]))
    return _batch("station-sets", source, _rayleigh(source, len(offsets)), snr_db, vectors=2), offsets


def _rayleigh(source: WordSource, count: int) -> Complexes:
    return complex_normal(source.rng, count, source.design.rx, source.design.antennas)


def _batch(case: str, source: WordSource, matrices: Complexes, snr_db: float, vectors: int = _VECTORS) -> Batch:
    stored = as_stored(matrices)
    symbols = source.symbols(len(stored), vectors)
    return physical_batch(case, source.rng, source.design, Draw(stored, stored), symbols, snr_db)


def _bad_channels(source: WordSource) -> Complexes:
    """Zero, singular and full-scale channels, and one word at each rail, with good channels among them."""
    form = signal_format(source.design, "channel")
    rails = np.array([form.low, form.high]) * form.lsb
    zero, good, repeated, full, low, high, identity = matrices = _rayleigh(source, 7) / 2
    zero[:] = 0
    repeated[-1] = repeated[0] if len(good) > 1 else 0
    full.real, full.imag = source.rng.choice(rails, (2, *full.shape))
    low.real[0, 0], high.imag[-1, -1] = rails
    identity[:] = np.eye(*identity.shape)
    return matrices


def _flagged(source: WordSource, snr_db: float) -> Batch:
    """Of many hard channels, the first to raise each flag or saturation alone, or else with others."""
    design, rng = source.design, source.rng
    matrices = _rayleigh(source, _CANDIDATES)
    closeness = np.ldexp(1.0, -rng.integers(0, _OCTAVES, (_CANDIDATES, 1)))
    matrices[:, -1] *= closeness
    if design.rx > 1:
        matrices[:, -1] += matrices[:, 0]
    spread = rng.integers(0, _OCTAVES, (_CANDIDATES, 1, 1))
    matrices *= np.ldexp(2.0, -rng.integers(0, spread + 1, (_CANDIDATES, design.rx, 1)))
    matrices = as_stored(matrices)
    symbols = source.symbols(_CANDIDATES, _VECTORS)

    transmitter = Transmitter.for_design(matrices, design, snr_db)
    assert transmitter.preparation is not None
    trace, status = transmitter.trace(symbols), transmitter.preparation.prepared.status
    events: list[Flags] = [status == value for value in np.unique(status)]
    events += [*transmitter.preparation.saturated.values(), trace.u_saturated, trace.x_saturated]
    events.append(trace.metric == design.formats.metric.high)
    by_channel = (event.reshape(_CANDIDATES, -1).any(axis=1) for event in events)
    chosen = sorted({int(hits.argmax()) for hits in by_channel if hits.any()})
    draw = Draw(matrices[chosen], matrices[chosen])
    return physical_batch("hard-channels", rng, design, draw, symbols[chosen], snr_db)
