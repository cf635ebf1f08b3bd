"""Vectors per second, bdvp beside its peers, on one thread each and in one run.

Peers are used if installed (the `peers` extra). Each figure is the best of several rounds by CPU time, taken in turn
so that a busy spell of the machine falls on all alike. Our figures include the work done once per channel.
"""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

import bdvp
from bdvp.fixedpoint import Transmitter
from bdvp.model import modulate, perturb
from bdvp.model.arrays import Complexes, Integers, complex_normal, real_matrices, real_vectors

QAM = 16
SURVIVORS = 4
ROUNDS = 7
# How many times as fast as Sionna core preparation should be at one vector per channel, by streams.
CORE_TARGETS = {2: 5, 4: 3}
# The vectors that Sionna gets in one call.
BATCH = 16384


class Case(NamedTuple):
    """`run` handles `vectors` vectors."""

    vectors: int
    run: Callable[[], object]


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


def rates(cases: dict[str, Case], clock: Callable[[], float] = time.process_time) -> dict[str, float]:
    best = dict.fromkeys(cases, 0.0)
    for _ in range(ROUNDS):
        for name, case in cases.items():
            started = clock()
            case.run()
            best[name] = max(best[name], case.vectors / (clock() - started))
    return best


def main() -> None:
    peers = {peer.__name__: peer for peer in (sionna, fpylll, commpy) if find_spec(peer.__name__)}
    ours = {"sionna": ("bit-true", "core"), "fpylll": ("exact",), "commpy": ("bit-true",)}
    print(f"One user, {QAM}-QAM, {SURVIVORS} survivors. Peers not installed: {sorted(ours.keys() - peers) or 'none'}.")
    print("Sionna and CommPy detect rather than encode, and factor the channel again for every vector.")
    print("core is the bit-true transmitter with core preparation.")
    for vectors in (256, 1):
        for streams, target in CORE_TARGETS.items():
            makers: dict[str, Callable[[int, int], Case]] = {
                "bit-true": bit_true,
                "core": partial(bit_true, preparation="core"),
                "exact": exact,
                **peers,
            }
            speed = rates({name: make(streams, vectors) for name, make in makers.items()})
            aim = f"; the target for core is {target}x Sionna" if vectors == 1 else ""
            print(f"\n{streams} streams, {vectors} per channel{aim}")
            for name, value in speed.items():
                ratio = "".join(f"   {own} is {speed[own] / value:,.1f}x" for own in ours.get(name, ()))
                print(f"  {name:10}{value:>14,.0f} vectors/s{ratio}")

    size = 1 << 16
    study = partial(bdvp.measure_ber, bdvp.Design(), snr_db=range(20, 27, 2), realizations=size)
    # A second core saves wall time only.
    speed = rates({str(jobs): Case(size, partial(study, jobs=jobs)) for jobs in (1, 2)}, time.perf_counter)
    print(f"\nBER study: {speed['1']:,.0f} channels/s on one core, and {speed['2'] / speed['1']:.2f}x that on two")


if __name__ == "__main__":
    main()
