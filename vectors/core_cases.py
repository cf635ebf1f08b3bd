"""Directed cases for core preparation. They are channels, since the core makes its own coefficients."""

from collections.abc import Iterator

import numpy as np

from bdvp.fixedpoint import Design, Transmitter
from bdvp.fixedpoint.preparation import Preparation, channel_words, noise_words
from bdvp.fixedpoint.signal_formats import signal_format
from bdvp.model.arrays import Complexes, Integers, complex_normal, complex_vectors
from bdvp.model.channels import Draw
from bdvp.vectors.core_goals import goals, unmet
from bdvp.vectors.core_search import climb, covering, search, turned
from bdvp.vectors.directed import walked_sets
from bdvp.vectors.hard_channels import hard_channels
from bdvp.vectors.stimulus import Batch, as_stored, physical_batch
from bdvp.vectors.words import WordSource

# The vectors with which each hard channel is tried.
_TRIED_VECTORS = 16
# Enough to show that a channel reached its coefficient set. With few, more channels are prepared side by side.
_FEW_VECTORS = 2
# From the largest regularisation to the largest SNR word, with every bit of both in use on the way.
_SWEPT_SNR_DB = (-20.0, -9.0, -2.0, 9.0, 31.0, 47.0, 61.0, 70.0, 80.0)
_LARGE_NOISE_DB = (-20.0, -2.0)
# A channel that is weakened to this SNR has an LLR scale that shows the SNR word.
_TELLING_SNR_DB, _WEAKEST = 20.0, 2.0**-8


def core_batches(design: Design, seed: int, snr_db: float) -> Iterator[Batch]:
    """The cases of `design`, but for `core_walk`, with the noise at `snr_db`. `seed` draws the channels."""
    source = WordSource(design, np.random.default_rng([seed, 4]))
    bad = bad_channels(source)
    yield _batch("bad-channels", source, bad, snr_db)
    starts = channel_words(hard_channels(design, source.rng), design)
    yield from _saturating(source, starts, snr_db)
    yield from _at_limits(source, channel_words(bad, design), starts, snr_db)
    for swept in _SWEPT_SNR_DB:
        scale = np.clip(10 ** ((_TELLING_SNR_DB - swept) / 20), _WEAKEST, 1).astype(np.float32)
        yield _batch("extreme-noise", source, scale * _rayleigh(source, 1), swept)


def core_walk(design: Design, seed: int, snr_db: float, channels: int) -> tuple[Batch, Integers]:
    """As `directed.set_walk`, after `channels` channels, but with Rayleigh channels for the station's memory."""
    offsets = np.sort((walked_sets(design.sets) - channels) % design.sets)
    source = WordSource(design, np.random.default_rng([seed, 5]))
    return _batch("station-sets", source, _rayleigh(source, len(offsets)), snr_db), offsets


def _rayleigh(source: WordSource, count: int) -> Complexes:
    return complex_normal(source.rng, count, source.design.rx, source.design.antennas)


def _batch(case: str, source: WordSource, matrices: Complexes, snr_db: float) -> Batch:
    stored = as_stored(matrices)
    symbols = source.symbols(len(stored), _FEW_VECTORS)
    return physical_batch(case, source.rng, source.design, Draw(stored, stored), symbols, snr_db)


def bad_channels(source: WordSource) -> Complexes:
    """Zero, singular and full-scale channels, one word at each rail and all just inside, among good channels."""
    form = signal_format(source.design, "channel")
    rails = np.array([form.low, form.high]) * form.lsb
    zero, good, repeated, full, low, high, identity, inside = matrices = _rayleigh(source, 8) / 2
    zero[:] = 0
    repeated[-1] = repeated[0] if len(good) > 1 else 0
    full.real, full.imag = source.rng.choice(rails, (2, *full.shape))
    low.real[0, 0], high.imag[-1, -1] = rails
    inside.real, inside.imag = source.rng.choice(rails - np.sign(rails) * form.lsb, (2, *full.shape))
    identity[:] = np.eye(*identity.shape)
    return matrices


def _saturating(source: WordSource, starts: Integers, snr_db: float) -> Iterator[Batch]:
    """Channels with vectors that saturate u, the metric and x, also in each lattice alone, if the search finds any."""
    design, formats, symbols = source.design, source.design.formats, source.symbols(1, _TRIED_VECTORS)

    def room(words: Integers) -> Integers:
        """How far u, the metric and x are from saturating, `(3, channels, vectors, lattices)`."""
        transmitter = Transmitter.for_preparation(Preparation(words, design, noise_words(design, snr_db)))
        trace = transmitter.trace(symbols.repeat(len(words), axis=0))
        u = np.where(trace.u_saturated, 0, 1 - formats.u.low - np.abs(trace.u).max(axis=-1))
        x = np.where(trace.x_saturated, 0, 1 - formats.x.low - np.abs(trace.x).max(axis=(-2, -1)))
        return np.stack(np.broadcast_arrays(u, formats.metric.high - trace.metric, x[..., None]))

    def measure(numbers: Integers, words: Integers) -> Integers:
        least = room(words.reshape(-1, *starts.shape[1:])).min(axis=(2, 3)).reshape(3, *words.shape[:-3])
        return np.asarray(least[numbers] if words.ndim == 4 else least[numbers, np.arange(len(numbers))])

    pool = turned(design, climb(design, measure, 3, starts, source.rng)[0], source.rng)
    hits = np.moveaxis(room(pool) == 0, -1, 0)
    events = np.concatenate([hits.any(axis=0), *hits & (hits.sum(axis=0) == 1)])
    if chosen := covering(events.reshape(len(events), -1)):
        channels, vectors = np.divmod(chosen, _TRIED_VECTORS)
        matrices, sent = _matrices(design, pool[channels]), source.symbols(len(chosen), _FEW_VECTORS)
        sent[:, 0] = symbols[0, vectors]
        yield physical_batch("hard-channels", source.rng, design, Draw(matrices, matrices), sent, snr_db)


def _at_limits(source: WordSource, known: Integers, starts: Integers, snr_db: float) -> Iterator[Batch]:
    """Channels on each side of each limit of the preparation, where the `known` ones are not."""
    design = source.design
    wanted = unmet(design, noise_words(design, snr_db), goals(design), known)
    # The regularisation is a word of each row, so a large one reaches other limits.
    for noise_db in (snr_db, *(_LARGE_NOISE_DB if design.criterion == "mmse" else ())):
        words, wanted = search(design, noise_words(design, noise_db), wanted, starts, source.rng)
        if len(words):
            yield _batch("limits", source, _matrices(design, words), noise_db)


def _matrices(design: Design, words: Integers) -> Complexes:
    return complex_vectors(signal_format(design, "channel").real(words))[..., 0]
