"""Writing a vector set."""

import hashlib
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdvp.fixedpoint import Design, kernels
from bdvp.fixedpoint.blocks import RX, STATION, STATUS_COUNTERS, TOPS, TX, Stream, Top
from bdvp.fixedpoint.chain import Decisions, TxTrace
from bdvp.fixedpoint.registers import identity, more_config_words, rx_register_words, tx_register_words
from bdvp.fixedpoint.usage import Usage, merge_usage, receiver_usage, transmitter_usage
from bdvp.model.arrays import Integers
from bdvp.model.channels import ChannelModel, noise_deviation
from bdvp.support.errors import BdvpError, check_integer
from bdvp.support.output import PathLike, json_text, publishing
from bdvp.support.progress import Progress
from bdvp.vectors.core_cases import core_batches, station_walk
from bdvp.vectors.directed import directed_batches, set_walk
from bdvp.vectors.hexfile import hex_lines
from bdvp.vectors.layout import CHANNEL_STREAMS, STATION_SUMMARY, layouts, streams_of, word_counts
from bdvp.vectors.manifest import FORMAT, MANIFEST, VERSION, VectorSet, describe_file, format_version
from bdvp.vectors.stimulus import Batch, payload_symbols, random_batches

MAX_VECTORS_PER_REALIZATION = 1 << 18
MAX_SET_VECTORS = 100_000_000
_DEFAULT_CHANNELS = 20
_DEFAULT_RANDOM_VECTORS = 5120


def write_vectors(
    design: Design,
    folder: PathLike,
    *,
    seed: int = 0,
    realizations: int | None = None,
    vectors: int | None = None,
    snr_db: float | None = None,
    channels: ChannelModel | None = None,
    payload: ArrayLike | None = None,
    directed: bool = True,
    progress: Progress | None = None,
) -> VectorSet:
    """Write `vectors` vectors on each of `realizations` channels, then the directed cases.

    design: the link and its word lengths.
    folder: where the files go. Only files that bdvp wrote are replaced.
    seed: the same seed and options give the same bytes.
    realizations: how many channels to draw, each with all its subcarriers; None for about 20 in all.
    vectors: random vectors on each channel; None for about 5,120 in all.
    snr_db: sets the receivers' noise, their LLR scale and the MMSE criterion; None for the design's nominal SNR.
    channels: where the channels come from; None for Rayleigh fading.
    payload: a flat array of bits. It replaces the random symbols, keeps its order and decides the number of channels.
    directed: False leaves out the directed cases.
    progress: called with the vectors written so far, and the number expected.

    Returns the vector set as written.
    """
    model = channels or ChannelModel()
    snr_db = design.nominal_snr_db if snr_db is None else snr_db
    noise_deviation(snr_db)
    seed = check_integer("seed", seed, 0, 2**63 - 1)
    vectors = default_vectors(model) if vectors is None else vectors
    vectors = check_integer("vectors", vectors, 1, MAX_VECTORS_PER_REALIZATION // model.subcarriers)
    per_realization = vectors * model.subcarriers
    bits = None if payload is None else _checked_bits(payload)
    symbols = None if bits is None else payload_symbols(bits, design)
    if symbols is not None:
        if realizations is not None:
            raise BdvpError("the payload's length decides the number of channels: leave realizations out")
        realizations = -(-len(symbols) // per_realization)
    elif realizations is None:
        realizations = default_realizations(model)
    realizations = check_integer("realizations", realizations, 1, MAX_SET_VECTORS // per_realization)

    batches = random_batches(design, model, seed, realizations, vectors, snr_db, symbols)
    has_core_cases = directed and design.preparation == "core"
    if has_core_cases:
        batches = chain(batches, core_batches(design, seed, snr_db))
    names = [MANIFEST, *(layout.file for layout in layouts(design).values())]
    with publishing(folder, names) as staging:
        writer = _Writer(design, staging, None if bits is not None else np.random.default_rng([seed, 2]))
        for batch in batches:
            writer.add(batch)
            if progress:
                progress(writer.vectors, max(writer.vectors, realizations * per_realization))
        if has_core_cases:
            writer.add_together(*station_walk(design, seed, snr_db, writer.channels))
        if directed:
            for batch in directed_batches(design, seed, snr_db):
                writer.add(batch)
            writer.add_together(*set_walk(design, seed, writer.channels, writer.vectors))
        manifest = {
            "format": FORMAT,
            "version": format_version(design.to_dict()),
            "design": design.to_dict(),
            "seed": seed,
            "snr_db": float(snr_db),
            "channel_model": model.describe(),
            "payload_bits": None if bits is None else len(bits),
        }
        (staging / MANIFEST).write_bytes(json_text(manifest | writer.finish()).encode())
    return VectorSet(folder, verify=False)


def default_realizations(model: ChannelModel) -> int:
    """Enough draws from `model` for 20 channels, each subcarrier counting as one."""
    return -(-_DEFAULT_CHANNELS // model.subcarriers)


def default_vectors(model: ChannelModel) -> int:
    """Enough vectors on each channel of `model` for 5,120 random vectors in all."""
    return -(-_DEFAULT_RANDOM_VECTORS // (default_realizations(model) * model.subcarriers))


def _checked_bits(payload: ArrayLike) -> Integers:
    bits = np.asarray(payload)
    if bits.ndim != 1 or not bits.size or bits.dtype.kind not in "biu" or bits.min() < 0 or bits.max() > 1:
        raise BdvpError("the payload must be a flat array of zeros and ones, and not empty")
    return bits.astype(np.int8)


def _signals(batch: Batch, trace: TxTrace, decisions: Decisions) -> dict[str, Integers]:
    """Every signal that fixedpoint/blocks.py names, as `(users with files of their own, vectors, fields)`."""
    shared = trace._asdict() | {"sent": batch.symbols, "u_saturated": trace.u_saturated}
    per_user = decisions._asdict() | {"adc": batch.adc, "symbol": decisions.symbols, "llr": decisions.llrs}
    vectors, users = trace.x_saturated.size, batch.receiver.design.users
    signals: dict[str, Any] = {name: words.reshape(1, vectors, -1) for name, words in shared.items()}
    return signals | {name: words.reshape(vectors, users, -1).swapaxes(0, 1) for name, words in per_user.items()}


def _channel_words(batch: Batch) -> dict[str, Integers]:
    """The words of the files that go by channel, each with channels in front."""
    received = rx_register_words(batch.receiver.coefficients)
    words = {
        "channel_matrix": batch.matrices.astype(np.complex64).view(np.int32),
        TX.coefficient_file(0): tx_register_words(batch.transmitter.coefficients),
        **{RX.coefficient_file(user): received[:, user] for user in RX.users(batch.receiver.design)},
    }
    if preparation := batch.transmitter.preparation:
        count = len(preparation.words)
        signals = preparation.prepared._asdict() | {"H": preparation.words}
        signals |= {name: np.full(count, word) for name, word in preparation.noise._asdict().items()}
        for stream in CHANNEL_STREAMS:
            columns = [signals[signal.name] for signal in stream.signals]
            words[stream.name] = np.hstack([column.reshape(count, column.size // count) for column in columns])
    return words


class _Writer:
    """Appends batches to the files. With `mixer`, it interleaves the vectors of neighbouring channels."""

    def __init__(self, design: Design, folder: Path, mixer: np.random.Generator | None) -> None:
        self.design, self.folder, self.mixer = design, folder, mixer
        self.layouts = layouts(design)
        self.hashes = {name: hashlib.sha256() for name in self.layouts}
        self.channels = self.vectors = 0
        # What each counter of bdvp_station reads after the channels that it prepares, which come first.
        self.station = dict.fromkeys(STATION.counters, 0)
        self.prepared_channels = 0
        self.cases: dict[str, dict[str, int]] = {}
        self.usage: dict[str, Usage] = {}
        self.events: Counter[str] = Counter()
        self.counters = {
            (top.name, user, saturation.register): 0
            for top in TOPS.values()
            for user in top.users(design)
            for saturation in top.saturations
        }

    def add(self, batch: Batch) -> None:
        """Append `batch` on the next channels."""
        channels, vectors, _ = batch.symbols.shape
        self._add(batch, np.arange(channels), self._order(channels, vectors))

    def add_together(self, batch: Batch, offsets: Integers) -> None:
        """Append `batch` on the channels that lie `offsets` ahead, taking a vector from each in turn.

        All their coefficient sets are then in use at once, so two that share a memory word cannot both be right.
        """
        channels, vectors, _ = batch.symbols.shape
        self._add(batch, offsets, np.arange(channels * vectors).reshape(channels, vectors).T.ravel())

    def _add(self, batch: Batch, offsets: Integers, order: Integers) -> None:
        trace = batch.transmitter.trace(batch.symbols)
        decisions = batch.receiver.decode(batch.adc)
        channels, vectors, _ = batch.symbols.shape
        signals = _signals(batch, trace, decisions)
        for top in TOPS.values():
            for user in top.users(self.design):
                for stream in streams_of(top):
                    columns = {signal.name: signals[signal.name][user] for signal in stream.signals}
                    self._append(top.file(stream.name, user), np.concatenate([*columns.values()], axis=1)[order])
                    self._count_saturations(top, user, stream, columns)
        self._append("channel", self.channels + offsets[order // vectors])
        span = int(offsets[-1]) + 1
        for name, words in _channel_words(batch).items():
            spread = np.zeros((span, *words.shape[1:]), dtype=words.dtype)
            spread[offsets] = words
            self._append(name, spread)

        if batch.case == "random":
            merge_usage(self.usage, transmitter_usage(batch.transmitter, trace))
            merge_usage(self.usage, receiver_usage(batch.adc, decisions))
        self._count_events(trace, decisions)
        case = self.cases.setdefault(batch.case, {"first_vector": self.vectors, "vectors": 0})
        case["vectors"] += channels * vectors
        self.channels += span
        self.vectors += channels * vectors
        if preparation := batch.transmitter.preparation:
            self._count_in_station(preparation.prepared.status)

    def finish(self) -> dict[str, Any]:
        design = self.design
        summary = [VERSION, self.vectors, self.channels]
        summary += [word for top in TOPS.values() for word in identity(design, top)]
        self._append("summary", np.array([*summary, *self.counters.values()]))
        sizes: dict[str, Any] = {"vectors": self.vectors, "channels": self.channels}
        if design.preparation == "core":
            sizes["prepared"] = {"channels": self.prepared_channels, "vectors": self.station["ACCEPTED"]}
            registers = [*identity(design, STATION), *self.station.values(), *more_config_words(design, STATION)]
            self._append(STATION_SUMMARY, np.array([*sizes["prepared"].values(), *registers]))
        counts = word_counts(design, self.channels, self.vectors, self.prepared_channels)
        return sizes | {
            "cases": self.cases,
            "usage": {name: use._asdict() for name, use in self.usage.items()},
            "events": dict(self.events),
            "files": {
                layout.file: describe_file(layout, counts[name], self.hashes[name].hexdigest())
                for name, layout in self.layouts.items()
            },
        }

    def _order(self, channels: int, vectors: int) -> Integers:
        if self.mixer is None:
            return np.arange(channels * vectors)
        # Channel c spreads over [c, c + sets - 1/2), so its set falls idle, to be rewritten while
        # the others still flow, before channel c + sets needs it.
        spread = self.mixer.random((channels, vectors)) * (self.design.sets - 0.5)
        return np.argsort((np.arange(channels)[:, None] + spread).ravel(), kind="stable")

    def _count_saturations(self, top: Top, user: int, stream: Stream, columns: dict[str, Integers]) -> None:
        for saturation in top.saturations:
            if saturation.stream == stream.name:
                form = next(signal.format for signal in stream.signals if signal.name == saturation.signal)
                all_ones = 1 if form is None else getattr(self.design.formats, form).high
                hits = (columns[saturation.signal] == all_ones).any(axis=1)
                self.counters[top.name, user, saturation.register] += int(hits.sum())

    def _count_in_station(self, status: Integers) -> None:
        self.prepared_channels = self.channels
        self.station |= {"ACCEPTED": self.vectors, "DELIVERED": self.vectors}
        self.station |= {kind.register: self.counters[TX.name, 0, kind.register] for kind in STATION.saturations}
        self.station["CHANNELS"] += len(status)
        for bit, name in enumerate(STATUS_COUNTERS):
            self.station[name] += int(np.count_nonzero(status >> bit & 1))

    def _count_events(self, trace: TxTrace, decisions: Decisions) -> None:
        """Vectors in which each event happened, in any lattice or user."""
        happened = {
            "u_saturated": trace.u_saturated,
            "metric_saturated": trace.metric == self.design.formats.metric.high,
            "x_saturated": trace.x_saturated[..., None],
            "adc_saturated": decisions.adc_saturated,
            "llr_saturated": decisions.llr_saturated,
            "tie_at_cut": trace.history & kernels.TIE_AT_CUT,
            "tie_at_end": trace.history & kernels.TIE_AT_END,
        }
        for level in range(1, self.design.levels):
            happened[f"near_child_won_level_{level}"] = ~trace.history >> level & 1
            happened[f"far_child_won_level_{level}"] = trace.history >> level & 1
        self.events.update({name: int(flags.any(axis=-1).sum()) for name, flags in happened.items()})

    def _append(self, name: str, values: Integers) -> None:
        text = hex_lines(self.layouts[name], values)
        self.hashes[name].update(text)
        with (self.folder / self.layouts[name].file).open("ab") as file:
            file.write(text)
