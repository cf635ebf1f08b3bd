"""Writing a vector set."""

import hashlib
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdvp.fixedpoint import Design, kernels
from bdvp.fixedpoint.blocks import RX, TX
from bdvp.fixedpoint.chain import Decisions, TxTrace
from bdvp.fixedpoint.registers import identity, rx_register_words, tx_register_words
from bdvp.fixedpoint.usage import Usage, merge_usage, receiver_usage, transmitter_usage
from bdvp.model.arrays import Integers
from bdvp.model.channels import ChannelModel, noise_deviation
from bdvp.support.errors import BdvpError, check_integer
from bdvp.support.output import PathLike, json_text, publishing
from bdvp.support.progress import Progress
from bdvp.vectors.directed import directed_batches
from bdvp.vectors.hexfile import hex_lines
from bdvp.vectors.layout import layouts, word_counts
from bdvp.vectors.manifest import FORMAT, MANIFEST, VERSION, VectorSet, describe_file
from bdvp.vectors.stimulus import Batch, payload_symbols, random_batches

MAX_VECTORS_PER_REALIZATION = 1 << 18
MAX_SET_VECTORS = 100_000_000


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

    `snr_db` sets the receivers' noise, their LLR scale and the MMSE criterion. `payload`, an array of bits,
    replaces the random symbols, keeps its order and decides the number of channels.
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
    if directed:
        batches = chain(batches, directed_batches(design, seed, snr_db))
    names = [MANIFEST, *(layout.file for layout in layouts(design).values())]
    with publishing(folder, names) as staging:
        writer = _Writer(design, staging, None if bits is not None else np.random.default_rng([seed, 2]))
        for batch in batches:
            writer.add(batch)
            if progress:
                progress(writer.vectors, max(writer.vectors, realizations * per_realization))
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "design": design.to_dict(),
            "seed": seed,
            "snr_db": float(snr_db),
            "channel_model": model.describe(),
            "payload_bits": None if bits is None else len(bits),
        }
        (staging / MANIFEST).write_bytes(json_text(manifest | writer.finish()).encode())
    return VectorSet(folder, verify=False)


def default_realizations(model: ChannelModel) -> int:
    return -(-20 // model.subcarriers)


def default_vectors(model: ChannelModel) -> int:
    """Enough for a set of 5,120 random vectors."""
    return -(-5120 // (default_realizations(model) * model.subcarriers))


def _checked_bits(payload: ArrayLike) -> Integers:
    bits = np.asarray(payload)
    if bits.ndim != 1 or not bits.size or bits.dtype.kind not in "biu" or bits.min() < 0 or bits.max() > 1:
        raise BdvpError("the payload must be a flat array of zeros and ones, and not empty")
    return bits.astype(np.int8)


class _Writer:
    """Appends batches to the files. With `mixer`, it interleaves the vectors of neighbouring channels."""

    def __init__(self, design: Design, folder: Path, mixer: np.random.Generator | None) -> None:
        self.design, self.folder, self.mixer = design, folder, mixer
        self.layouts = layouts(design)
        self.hashes = {name: hashlib.sha256() for name in self.layouts}
        self.channels = self.vectors = 0
        self.cases: dict[str, dict[str, int]] = {}
        self.usage: dict[str, Usage] = {}
        self.events: Counter[str] = Counter()
        self.rx_saturations = np.zeros((design.users, 2), dtype=np.int64)

    def add(self, batch: Batch) -> None:
        trace = batch.transmitter.trace(batch.symbols)
        decisions = batch.receiver.decode(batch.adc)
        channels, vectors, _ = batch.symbols.shape
        order = self._order(channels, vectors)
        for name, parts in self._columns(batch, trace, decisions).items():
            rows = [part.reshape(channels * vectors, -1) for part in parts]
            self._append(name, np.concatenate(rows, axis=1)[order])
        self._append("channel", self.channels + order // vectors)
        self._append("channel_matrix", batch.matrices.astype(np.complex64).view(np.int32))
        self._append("tx_coefficients", tx_register_words(batch.transmitter.coefficients))
        for user in range(self.design.users):
            self._append(f"rx_coefficients_{user}", rx_register_words(batch.receiver.coefficients)[:, user])

        if batch.case == "random":
            merge_usage(self.usage, transmitter_usage(batch.transmitter, trace))
            merge_usage(self.usage, receiver_usage(batch.adc, decisions))
        self._count_events(trace, decisions)
        case = self.cases.setdefault(batch.case, {"first_vector": self.vectors, "vectors": 0})
        case["vectors"] += channels * vectors
        self.channels += channels
        self.vectors += channels * vectors

    def finish(self) -> dict[str, Any]:
        design = self.design
        summary = [VERSION, self.vectors, self.channels, *identity(design, TX), *identity(design, RX)]
        summary += [self.events[f"{name}_saturated"] for name in ("u", "metric", "x")]
        self._append("summary", np.array([*summary, *self.rx_saturations.flat]))
        counts = word_counts(design, self.channels, self.vectors)
        return {
            "vectors": self.vectors,
            "channels": self.channels,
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

    def _columns(self, batch: Batch, trace: TxTrace, decisions: Decisions) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {
            "symbols": [batch.symbols],
            "mapper_out": [trace.t],
            "kbest_out": [trace.u, trace.metric, trace.u_saturated],
            "precoder_out": [trace.x, trace.x_saturated],
            "tx_out": [trace.x],
        }
        for user in range(self.design.users):
            own = np.s_[:, :, user * self.design.streams : (user + 1) * self.design.streams]
            flags = [decisions.adc_saturated[..., user], decisions.llr_saturated[..., user]]
            columns[f"adc_{user}"] = [batch.adc[own]]
            columns[f"rx_out_{user}"] = [decisions.symbols[own], decisions.llrs[own]]
            columns[f"receiver_out_{user}"] = columns[f"rx_out_{user}"] + flags
        return columns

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
        self.rx_saturations += np.stack([decisions.adc_saturated, decisions.llr_saturated], -1).sum(axis=(0, 1))

    def _append(self, name: str, values: Integers) -> None:
        text = hex_lines(self.layouts[name], values)
        self.hashes[name].update(text)
        with (self.folder / self.layouts[name].file).open("ab") as file:
            file.write(text)
