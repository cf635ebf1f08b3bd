"""Writing a vector set."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdvp.fixedpoint import Design, kernels, transactions
from bdvp.fixedpoint.blocks import tops_of
from bdvp.fixedpoint.chain import Decisions, TxTrace
from bdvp.fixedpoint.description import Stream, Top
from bdvp.fixedpoint.registers import constants, rx_register_words, tx_register_words
from bdvp.fixedpoint.transactions import Signals
from bdvp.fixedpoint.usage import Usage, merge_usage, packet_usage, receiver_usage, transmitter_usage
from bdvp.model.arrays import Complexes, Integers
from bdvp.model.channels import ChannelModel, noise_deviation
from bdvp.support.errors import BdvpError, check_integer
from bdvp.support.output import PathLike, json_text, publishing
from bdvp.support.progress import Progress
from bdvp.vectors.core_cases import core_batches, core_walk
from bdvp.vectors.directed import directed_batches, set_walk
from bdvp.vectors.hexfile import hex_lines
from bdvp.vectors.layout import Reading, channel_streams, layouts, streams_of, summaries, word_counts
from bdvp.vectors.manifest import FORMAT, MANIFEST, VERSION, VectorSet, describe_file, format_version
from bdvp.vectors.packet_cases import PacketBatch, directed_packet_batches, random_packets
from bdvp.vectors.stimulus import Batch, payload_symbols, random_batches

MAX_VECTORS_PER_REALIZATION = 1 << 18
MAX_SET_VECTORS = 100_000_000
_DEFAULT_CHANNELS = 20
_DEFAULT_RANDOM_VECTORS = 5120
DEFAULT_PACKETS, DEFAULT_DATA_SYMBOLS = 2, 6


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

    With packets, `realizations` counts packets, by default 2, and `vectors` the data symbols of each, by default 6.
    Returns the vector set as written.
    """
    model = channels or ChannelModel()
    if design.packets and model.measured is None:
        model = model.on_band(design.band)
    snr_db = design.nominal_snr_db if snr_db is None else snr_db
    noise_deviation(snr_db)
    seed = check_integer("seed", seed, 0, 2**63 - 1)
    # The subcarriers that carry data.
    subcarriers = int(design.band.is_data.sum()) if design.packets else model.subcarriers
    vectors = default_vectors(design, model) if vectors is None else vectors
    vectors = check_integer("vectors", vectors, 1, MAX_VECTORS_PER_REALIZATION // subcarriers)
    per_realization = vectors * subcarriers
    bits = None if payload is None else _checked_bits(payload)
    symbols = None if bits is None else payload_symbols(bits, design)
    if symbols is not None:
        if realizations is not None:
            raise BdvpError("the payload's length decides the number of channels: leave realizations out")
        realizations = -(-len(symbols) // per_realization)
    elif realizations is None:
        realizations = default_realizations(design, model)
    realizations = check_integer("realizations", realizations, 1, MAX_SET_VECTORS // per_realization)

    random = (random_packets if design.packets else random_batches)(
        design, model, seed, realizations, vectors, snr_db, symbols
    )
    core_cases = directed_packet_batches if design.packets else core_batches
    has_core_cases = directed and design.preparation == "core"
    batches: Iterable[Batch | PacketBatch] = chain(random, core_cases(design, seed, snr_db) if has_core_cases else ())
    names = [MANIFEST, *(layout.file for layout in layouts(design).values())]
    with publishing(folder, names) as staging:
        writer = _Writer(design, staging, None if bits is not None else np.random.default_rng([seed, 2]))
        for batch in batches:
            writer.add(batch)
            if progress:
                progress(writer.vectors, max(writer.vectors, realizations * per_realization))
        if directed and not design.packets:
            if has_core_cases:
                writer.add_together(*core_walk(design, seed, snr_db, writer.channels))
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


def default_realizations(design: Design, model: ChannelModel) -> int:
    """Enough draws from `model` for 20 channels, each subcarrier counting as one; or the packets of `design`."""
    return DEFAULT_PACKETS if design.packets else -(-_DEFAULT_CHANNELS // model.subcarriers)


def default_vectors(design: Design, model: ChannelModel) -> int:
    """Enough vectors on each channel of `model` for 5,120 random vectors in all; or the data symbols of a packet."""
    if design.packets:
        return DEFAULT_DATA_SYMBOLS
    return -(-_DEFAULT_RANDOM_VECTORS // (default_realizations(design, model) * model.subcarriers))


def _checked_bits(payload: ArrayLike) -> Integers:
    bits = np.asarray(payload)
    if bits.ndim != 1 or not bits.size or bits.dtype.kind not in "biu" or bits.min() < 0 or bits.max() > 1:
        raise BdvpError("the payload must be a flat array of zeros and ones, and not empty")
    return bits.astype(np.int8)


def _signals(batch: Batch, trace: TxTrace, decisions: Decisions, user: int) -> dict[str, Integers]:
    """Every signal that the tops name, with a row for each vector or channel. A receiver's are those of `user`."""
    vectors, channels, users = trace.x_saturated.size, len(batch.symbols), batch.receiver.design.users
    shared = trace._asdict() | {"sent": batch.symbols, "u_saturated": trace.u_saturated}
    per_user = decisions._asdict() | {"adc": batch.adc, "symbol": decisions.symbols, "llr": decisions.llrs}
    signals: dict[str, Any] = {name: words.reshape(vectors, -1) for name, words in shared.items()}
    signals |= {name: words.reshape(vectors, users, -1)[:, user] for name, words in per_user.items()}
    signals["unwritten"] = np.zeros((vectors, 1), dtype=np.int32)
    signals["modulation"] = signals["kind"] = np.zeros((vectors, 0), dtype=np.int32)
    signals["tx_coefficients"] = tx_register_words(batch.transmitter.coefficients)
    signals["rx_coefficients"] = rx_register_words(batch.receiver.coefficients)[:, user]
    if preparation := batch.transmitter.preparation:
        prepared = preparation.prepared._asdict() | {"H": preparation.words}
        signals |= {name: words.reshape(channels, words.size // channels) for name, words in prepared.items()}
        signals |= {name: np.full((channels, 1), word) for name, word in preparation.noise._asdict().items()}
    return signals


def _rows(stream: Stream, signals: dict[str, Integers]) -> Integers:
    return np.hstack([signals[signal.name] for signal in stream.signals])


class _Writer:
    """Appends batches to the files. With `mixer`, it interleaves the vectors of neighbouring channels."""

    def __init__(self, design: Design, folder: Path, mixer: np.random.Generator | None) -> None:
        self.design, self.folder, self.mixer = design, folder, mixer
        self.layouts = layouts(design)
        self.hashes = {name: hashlib.sha256() for name in self.layouts}
        self.channels = self.vectors = 0
        # The channels that the core prepares come first.
        self.prepared = {"channels": 0, "vectors": 0}
        self.cases: dict[str, dict[str, int]] = {}
        self.usage: dict[str, Usage] = {}
        self.events: Counter[str] = Counter()
        self.counts: Counter[Reading] = Counter()

    def add(self, batch: Batch | PacketBatch) -> None:
        """Append `batch` on the next channels."""
        if isinstance(batch, PacketBatch):
            self._add_packets(batch)
            return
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
        if batch.case == "random":
            merge_usage(self.usage, transmitter_usage(batch.transmitter, trace))
            merge_usage(self.usage, receiver_usage(batch.adc, decisions))
        self._count_events(trace, decisions)
        signals = [_signals(batch, trace, decisions, user) for user in range(self.design.users)]
        is_prepared = batch.transmitter.preparation is not None
        played = {top: signals for top in tops_of(self.design).values() if is_prepared or not top.loader}
        self._write(batch.case, played, batch.matrices, offsets, offsets.repeat(batch.symbols.shape[1]), order)

    def _add_packets(self, batch: PacketBatch) -> None:
        design, played = self.design, {}
        for top in tops_of(design).values():
            if top.per_user:
                found = (transactions.outcome(design, top.path, beats._asdict()) for beats in batch.clients)
                played[top] = [{name: each.reshape(len(each), -1) for name, each in own.items()} for own in found]
            elif batch.sender:
                played[top] = [batch.sender]
            else:
                for stream in streams_of(top, design):
                    self._append(
                        stream.name, np.zeros((len(batch.channels), len(self.layouts[stream.name].fields)), int)
                    )
        for signals in (own for users in played.values() for own in users if batch.case == "random"):
            merge_usage(self.usage, packet_usage(design, signals))
        offsets, order = np.arange(len(batch.matrices)), np.arange(len(batch.channels))
        self._write(batch.case, played, batch.matrices, offsets, batch.channels, order)

    def _write(
        self,
        case: str,
        played: dict[Top, list[Signals]],
        matrices: Complexes,
        offsets: Integers,
        used: Integers,
        order: Integers,
    ) -> None:
        """Append the signals of each user of the tops that are `played`.

        offsets: how far ahead each of the `matrices` lies. used: that of each vector. order: that of the vectors.
        """
        by_vector = {"channel": self.channels + used}
        by_channel = {"channel_matrix": matrices.astype(np.complex64).view(np.int32)}
        for top, users in played.items():
            for user, signals in zip(top.users(self.design), users, strict=False):
                by_vector |= {top.file(each.name, user): _rows(each, signals) for each in streams_of(top, self.design)}
                by_channel |= {each.name: _rows(each, signals) for each in channel_streams(top, self.design)}
                if top.coefficients(self.design):
                    by_channel[top.coefficient_file(user)] = signals[f"{top.name}_coefficients"]
                self._count(top, user, signals)
        for name, words in by_vector.items():
            self._append(name, words[order])
        span = int(offsets[-1]) + 1
        for name, words in by_channel.items():
            spread = np.zeros((span, *words.shape[1:]), dtype=words.dtype)
            spread[offsets] = words
            self._append(name, spread)

        self.cases.setdefault(case, {"first_vector": self.vectors, "vectors": 0})["vectors"] += len(used)
        self.channels += span
        self.vectors += len(used)
        if any(top.loader for top in played):
            self.prepared = {"channels": self.channels, "vectors": self.vectors}

    def finish(self) -> dict[str, Any]:
        design = self.design
        sizes: dict[str, Any] = {"vectors": self.vectors, "channels": self.channels}
        numbers = sizes | {"version": VERSION} | {f"prepared {name}": count for name, count in self.prepared.items()}
        for name, lines in summaries(design).items():
            self._append(name, np.array([numbers[at] if isinstance(at, str) else self._reading(at) for at in lines]))
        if design.preparation == "core":
            sizes["prepared"] = self.prepared
        counts = word_counts(design, self.channels, self.vectors, self.prepared["channels"])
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

    def _count(self, top: Top, user: int, signals: dict[str, Integers]) -> None:
        beats = {path.noun: len(signals[path.input.signals[0].name]) for path in top.paths}
        for register, count in top.counters.items():
            hits = np.broadcast_to(count.hits(self.design, signals), beats[count.noun])
            self.counts[Reading(top, user, register)] += int(hits.sum())

    def _reading(self, reading: Reading) -> int:
        return (
            self.counts[reading] if reading.register.counts else constants(self.design, reading.top)[reading.register]
        )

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
