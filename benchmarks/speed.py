"""Vectors per second, bdvp beside its peers, on one thread each and in one run.

Each figure is the best of several rounds by CPU time, taken in turn so that a busy spell of the machine falls on all
alike. Ours include the work done once per channel. Sionna and CommPy detect rather than encode, and factor the channel
again for every vector. A figure is named as `core.2.1`: who, the streams, and the vectors per channel.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

import bdvp
from bdvp.fixedpoint import Transmitter
from bdvp.model import modulate, perturb
from bdvp.model.arrays import Complexes, Integers, complex_normal, real_matrices, real_vectors
from signoff.records import Figures, Part, table

QAM = 16
SURVIVORS = 4
ROUNDS = 7
STREAMS, VECTORS = (2, 4), (1, 256)
# How many times as fast as Sionna core preparation should be at one vector per channel, by streams.
CORE_TARGETS = {2: 5, 4: 3}
# The vectors that Sionna gets in one call.
BATCH = 16384


class Case(NamedTuple):
    """`run` handles `vectors` vectors."""

    vectors: int
    run: Callable[[], object]


Maker = Callable[[int, int], Case]


def workload(streams: int, channels: int, vectors: int) -> tuple[Complexes, Integers]:
    rng = np.random.default_rng(0)
    return complex_normal(rng, channels, streams, streams), rng.integers(0, QAM, (channels, vectors, streams))


def bit_true(streams: int, vectors: int, preparation: str = "host") -> Case:
    # In pieces that stay in cache. The core searches no probes, so at one vector per channel it takes Sionna's batch.
    channels, step = (BATCH, BATCH) if preparation == "core" and vectors == 1 else (2000, 200)
    H, symbols = workload(streams, channels, vectors)
    design = bdvp.Design(users=1, streams=streams, qam=QAM, survivors=SURVIVORS, preparation=preparation)
    parts = [slice(first, first + step) for first in range(0, len(H), step)]
    return Case(len(H) * vectors, lambda: [Transmitter.for_design(H[p], design).encode(symbols[p]) for p in parts])


def core(streams: int, vectors: int) -> Case:
    return bit_true(streams, vectors, "core")


def exact(streams: int, vectors: int) -> Case:
    H, symbols = workload(streams, 2000, vectors)
    G, s = np.linalg.inv(H), modulate(symbols, QAM)
    step = 50 if vectors > 1 else len(H)
    return Case(
        len(H) * vectors, lambda: [perturb(G[i : i + step], s[i : i + step], 1.0) for i in range(0, len(H), step)]
    )


def sionna(streams: int, vectors: int) -> Case:
    import torch
    from sionna.phy.mimo import KBestDetector

    torch.set_num_threads(1)
    H, symbols = workload(streams, BATCH // vectors, vectors)
    y = torch.tensor((modulate(symbols, QAM) @ H.mT).reshape(-1, streams), dtype=torch.complex64)
    h = torch.tensor(np.repeat(H, vectors, axis=0), dtype=torch.complex64)
    noise = (0.01 * torch.eye(streams, dtype=torch.complex64)).expand(len(y), -1, -1)
    detector = KBestDetector("symbol", streams, SURVIVORS, "qam", 4, hard_out=True)
    return Case(len(y), lambda: detector(y, h, noise))


def fpylll(streams: int, vectors: int) -> Case:
    from fpylll import CVP, LLL, IntegerMatrix

    H, symbols = workload(streams, max(4, 256 // vectors), vectors)
    bases = real_matrices(np.linalg.inv(H).astype(np.complex128)) * 2**20
    targets = np.rint(-real_vectors(modulate(symbols, QAM)) @ bases.mT).astype(int).tolist()
    rows = np.rint(bases.mT).astype(int).tolist()

    def run() -> None:
        for basis, points in zip(rows, targets, strict=True):
            reduced = LLL.reduction(IntegerMatrix.from_matrix(basis))
            for point in points:
                CVP.closest_vector(reduced, point)

    return Case(len(H) * vectors, run)


def commpy(streams: int, vectors: int) -> Case:
    from commpy.modulation import kbest

    H, symbols = workload(streams, max(1, 256 // vectors), vectors)
    y, points = modulate(symbols, QAM) @ H.mT, modulate(np.arange(QAM), QAM)
    return Case(
        len(H) * vectors, lambda: [kbest(v, h, points, SURVIVORS) for h, rows in zip(H, y, strict=True) for v in rows]
    )


def rates(cases: dict[str, Case]) -> dict[str, int]:
    best = dict.fromkeys(cases, 0)
    for _ in range(ROUNDS):
        for name, case in cases.items():
            started = time.process_time()
            case.run()
            best[name] = max(best[name], round(case.vectors / (time.process_time() - started)))
    return best


def race(peer: Maker | None, **ours: Maker) -> Figures:
    """The rate of each, and under `times` how many times as fast as the `peer` each of `ours` is."""
    figures: Figures = {}
    for streams, vectors in product(STREAMS, VECTORS):
        makers, case = ours | ({"peer": peer} if peer else {}), f"{streams}.{vectors}"
        speed = rates({name: make(streams, vectors) for name, make in makers.items()})
        figures |= {f"{name}.{case}": rate for name, rate in speed.items()}
        figures |= {f"times.{name}.{case}": round(speed[name] / speed["peer"], 2) for name in ours if peer}
    return {"passed": True, **figures}


def alone() -> Figures:
    size = 1 << 14
    study = partial(bdvp.measure_ber, bdvp.Design(), snr_db=range(20, 27, 2), realizations=size, jobs=1)
    return race(None, host=bit_true, core=core, exact=exact) | rates({"ber_channels": Case(size, study)})


def beside_sionna() -> Figures:
    figures = race(sionna, host=bit_true, core=core)
    return figures | {"passed": all(figures[f"times.core.{n}.1"] >= least for n, least in CORE_TARGETS.items())}


def beside_fpylll() -> Figures:
    return race(fpylll, exact=exact)


def beside_commpy() -> Figures:
    return race(commpy, host=bit_true)


PARTS = {
    "sionna": Part(beside_sionna, needs=["sionna", "torch"]),
    "alone": Part(alone),
    "fpylll": Part(beside_fpylll, needs=["fpylll"]),
    "commpy": Part(beside_commpy, needs=["commpy"]),
}
_ROWS = (
    ("core preparation", "Sionna", "core"),
    ("host preparation", "Sionna", "host"),
    ("host preparation", "CommPy", "host"),
    ("exact search", "fpylll", "exact"),
)


def summary(parts: dict[str, Figures]) -> Figures:
    cases = list(product(STREAMS, VECTORS))
    rows = [
        (f"{label}, {peer}", *(f"{own[f'times.{name}.{n}.{vectors}']:,.1f}x" for n, vectors in cases))
        for label, peer, name in _ROWS
        if (own := parts.get(peer.lower()))
    ]
    return {"table": table(("streams, vectors per channel", *(f"{n}, {vectors}" for n, vectors in cases)), rows)}
