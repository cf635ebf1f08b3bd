"""Directed cases for core preparation. They are channels, since the core makes its own coefficients."""

from collections.abc import Iterator

import numpy as np

from bdvp.fixedpoint import Design, Transmitter
from bdvp.fixedpoint.preparation import channel_words, noise_words, overflows, shows_overflow
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.model.arrays import Complexes, Flags, Integers, complex_normal
from bdvp.model.channels import Draw
from bdvp.vectors.directed import walked_sets
from bdvp.vectors.hard_channels import hard_channels
from bdvp.vectors.stimulus import Batch, as_stored, physical_batch
from bdvp.vectors.words import WordSource

_VECTORS = 8
# Enough to show that a channel reached its coefficient set. With few, more channels are prepared side by side.
_FEW_VECTORS = 2
# From the largest regularisation to the largest SNR word, with every bit of both in use on the way.
_SWEPT_SNR_DB = (-20.0, -9.0, -2.0, 9.0, 31.0, 47.0, 61.0, 70.0, 80.0)
# A channel that is weakened to this SNR has an LLR scale that shows the SNR word.
_TELLING_SNR_DB, _WEAKEST = 20.0, 2.0**-8


def core_batches(design: Design, seed: int, snr_db: float) -> Iterator[Batch]:
    """The cases of `design`, but for `core_walk`, with the noise at `snr_db`. `seed` draws the channels."""
    source = WordSource(design, np.random.default_rng([seed, 4]))
    yield _batch("bad-channels", source, bad_channels(source), snr_db)
    candidates = hard_channels(design, source.rng)
    yield _flagged(source, candidates, snr_db)
    yield from _overflowing(source, candidates, snr_db)
    for swept in _SWEPT_SNR_DB:
        scale = np.clip(10 ** ((_TELLING_SNR_DB - swept) / 20), _WEAKEST, 1).astype(np.float32)
        yield _batch("extreme-noise", source, scale * _rayleigh(source, 1), swept, _FEW_VECTORS)


def core_walk(design: Design, seed: int, snr_db: float, channels: int) -> tuple[Batch, Integers]:
    """As `directed.set_walk`, after `channels` channels, but with Rayleigh channels for the station's memory."""
    offsets = np.sort((walked_sets(design.sets) - channels) % design.sets)
    source = WordSource(design, np.random.default_rng([seed, 5]))
    return _batch("station-sets", source, _rayleigh(source, len(offsets)), snr_db, _FEW_VECTORS), offsets


def _rayleigh(source: WordSource, count: int) -> Complexes:
    return complex_normal(source.rng, count, source.design.rx, source.design.antennas)


def _batch(case: str, source: WordSource, matrices: Complexes, snr_db: float, vectors: int = _VECTORS) -> Batch:
    stored = as_stored(matrices)
    symbols = source.symbols(len(stored), vectors)
    return physical_batch(case, source.rng, source.design, Draw(stored, stored), symbols, snr_db)


def bad_channels(source: WordSource) -> Complexes:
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


def _flagged(source: WordSource, candidates: Complexes, snr_db: float) -> Batch:
    """Of the `candidates`, the first to give each status, and to raise each saturation in each lattice alone."""
    design, symbols = source.design, source.symbols(len(candidates), _VECTORS)
    transmitter = Transmitter.for_design(candidates, design, snr_db)
    assert transmitter.preparation is not None
    trace, status = transmitter.trace(symbols), transmitter.preparation.prepared.status
    events: list[Flags] = [status == value for value in np.unique(status)]
    events += [*transmitter.preparation.saturated.values(), trace.x_saturated]
    for by_lattice in (trace.u_saturated, trace.metric == design.formats.metric.high):
        is_alone = by_lattice.sum(axis=-1) == 1
        events += [by_lattice, *(by_lattice[..., lattice] & is_alone for lattice in range(design.lattices))]
    by_channel = (event.reshape(len(candidates), -1).any(axis=1) for event in events)
    chosen = sorted({int(hits.argmax()) for hits in by_channel if hits.any()})
    draw = Draw(candidates[chosen], candidates[chosen])
    return physical_batch("hard-channels", source.rng, design, draw, symbols[chosen], snr_db)


def _overflowing(source: WordSource, candidates: Complexes, snr_db: float) -> Iterator[Batch]:
    """For each end of each word of a row and of P, the candidate that passes it together with the fewest others, which
    shows its flag. For a row, also one whose output shows the word."""
    design = source.design
    words, reached = channel_words(candidates, design), set[int]()
    shown: set[int] = set()
    # The regularisation is a word of each row, so a large one reaches other words.
    for noise_db in (snr_db, *(_SWEPT_SNR_DB[:4] if design.criterion == "mmse" else ())):
        noise = noise_words(design, noise_db)
        found = overflows(words, design, noise)
        passed = np.hstack([ends.reshape(len(words), -1) for ends in found])
        crowd = found.row.sum(axis=(1, 2)) + found.precoder.sum(axis=(1, 2))
        chosen: set[int] = set()
        for end in np.flatnonzero(passed.any(axis=0)).tolist():
            hits = np.flatnonzero(passed[:, end])
            hits = hits[np.argsort(crowd[hits], kind="stable")]
            if end not in reached:
                chosen.add(int(hits[0]))
                reached.add(end)
            if end < found.row[0].size and end not in shown:
                telling = hits[shows_overflow(words[hits], design, noise, end)]
                chosen.update(telling[:1].tolist())
                shown.update([end] if len(telling) else [])
        if chosen:
            yield _batch("overflows", source, candidates[sorted(chosen)], noise_db, _FEW_VECTORS)
