"""The fxpmath specification against the compiled kernels, on every block, over many designs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bdvp import ChannelModel, Design, WordLengths
from bdvp.fixedpoint import kbest, mapper, precoder, receiver
from bdvp.fixedpoint.formats import WORD_LENGTHS
from bdvp.model.link import QAM_ORDERS
from bdvp.vectors.directed import directed_batches
from bdvp.vectors.stimulus import Batch, random_batches
from signoff.records import Figures, Part, totals

SNR_DB = 20.0
REQUIRED_VECTORS = 20_000


def random_design(rng: np.random.Generator, users: int, streams: int) -> Design:
    """A design of this size whose other settings and word lengths are any legal ones, drawn from `rng`."""
    lengths = {name: int(rng.integers(low, high + 1)) for name, (low, high, _) in WORD_LENGTHS.items()}
    for name, length in lengths.items():
        lengths[name] = min(length, lengths.get(name.replace("_int_bits", "_bits"), length))
    return Design(
        users=users,
        streams=streams,
        qam=int(rng.choice(QAM_ORDERS)),
        survivors=int(rng.integers(1, 9)),
        scope=str(rng.choice(["user", "joint"])),
        criterion=str(rng.choice(["zf", "mmse"])),
        word_lengths=WordLengths(**lengths),
    )


def differences(batch: Batch, chosen: list[tuple[int, int]]) -> Iterator[str]:
    """Each block that differs from its specification, in the `chosen` (channel, vector) pairs of `batch`."""
    design = batch.transmitter.design
    formats = design.formats
    trace, decisions = batch.transmitter.trace(batch.symbols), batch.receiver.decode(batch.adc)
    for c, v in chosen:
        place = f"case {batch.case}, channel {c}, vector {v}"
        t_inverse, mu, r, weights = (words[c].tolist() for words in batch.transmitter.coefficients)
        for n, symbols in enumerate(batch.symbols[c, v].reshape(design.lattices, -1).tolist()):
            t = trace.t[c, v, n].tolist()
            if mapper.map_symbols(symbols, t_inverse[n], formats) != t:
                yield f"mapper, {place}"
            found = (trace.u[c, v, n].tolist(), trace.metric[c, v, n], trace.u_saturated[c, v, n])
            if kbest.search(t, mu[n], r[n], design.survivors, formats) != found:
                yield f"kbest, {place}"
        x = (trace.x[c, v].ravel().tolist(), trace.x_saturated[c, v])
        if precoder.precode(trace.u[c, v].ravel().tolist(), weights, formats) != x:
            yield f"precoder, {place}"
        for user in range(design.users):
            gain, exponent, scale = (int(words[c, user]) for words in batch.receiver.coefficients)
            saturated = False
            for stream in range(user * design.streams, (user + 1) * design.streams):
                (i_label, i_llrs, i_saturated), (q_label, q_llrs, q_saturated) = (
                    receiver.receive_axis(int(word), gain, exponent, scale, formats) for word in batch.adc[c, v, stream]
                )
                decided = (decisions.symbols[c, v, stream], decisions.llrs[c, v, stream].tolist())
                if (i_label * design.side + q_label, q_llrs + i_llrs) != decided:
                    yield f"receiver, {place}"
                saturated |= i_saturated or q_saturated
            if saturated != decisions.llr_saturated[c, v, user]:
                yield f"receiver's saturation flag, {place}"


def compare(design: Design, seed: int, vectors: int) -> tuple[int, list[str]]:
    """Compare `vectors` vectors, shared among random and directed cases. Returns how many, and the differences."""
    rng = np.random.default_rng(seed)
    physical = random_batches(design, ChannelModel(), seed, vectors, 1, SNR_DB, None)
    batches = [*directed_batches(design, seed, SNR_DB), *physical]
    compared = 0
    found: list[str] = []
    for index, batch in enumerate(batches):
        channels, length, _ = batch.symbols.shape
        # The random case comes last, and makes up for directed ones that are short.
        share = min((vectors - compared) // (len(batches) - index), channels * length)
        chosen = [divmod(int(flat), length) for flat in rng.choice(channels * length, share, replace=False)]
        found += differences(batch, chosen)
        compared += share
    return compared, found


def agreement(users: int, streams: int, designs: int, vectors: int) -> Figures:
    """Compare so many `vectors` in each of so many random `designs` of one size."""
    rng = np.random.default_rng([users, streams])
    total = failures = 0
    for seed in range(designs):
        design = random_design(rng, users, streams)
        compared, found = compare(design, seed, vectors)
        total, failures = total + compared, failures + len(found)
        for difference in found:
            print(f"DIFFERS: {difference}, seed {seed}, {design}", flush=True)
    return {"passed": total > 0 and not failures, "designs": designs, "vectors": total, "differences": failures}


# fxpmath is slow, so most designs are small. Named as streams x users.
_PLAN = ((1, 1, 140, 120), (2, 1, 24, 60), (1, 2, 24, 60), (2, 2, 12, 20), (1, 4, 6, 10), (4, 2, 4, 5))
PARTS = {f"{streams}x{users}": Part(partial(agreement, users, streams, *more)) for users, streams, *more in _PLAN}


def summary(parts: dict[str, Figures]) -> Figures:
    figures = totals(parts, "designs", "vectors", "differences")
    return figures | {"passed": figures["vectors"] >= REQUIRED_VECTORS}
