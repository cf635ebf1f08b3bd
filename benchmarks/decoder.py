"""The LDPC decoder beside Sionna's: the same matrix, LLRs and iterations, in CPU time on one thread.

Sionna's decoder cannot stop early, so ours does not here. Each figure is the best of several rounds, taken in turn.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from bdvp.model.ldpc import ITERATIONS, Bits, Code
from bdvp.model.soft_bits import Llrs
from signoff.records import Figures, Part, table

# Each code, with an Eb/N0 in dB at which it loses some words.
CASES = ((Code("5/6", 648), 3.5), (Code("3/4", 1944), 2.6), (Code("1/2", 1944), 1.4))
WORDS = 128
ROUNDS = 3
# Sionna is timed at each of these batch sizes, and with each of these rules, and its best time counts.
BATCHES = (32, 128)
RULES = ("boxplus-phi", "boxplus")


def sionna_decoder(code: Code, rule: str, batch: int) -> Callable[[Llrs], Bits]:
    """Sionna's sum-product decoder for `code`, with the check `rule`, fed `batch` words at a time."""
    import torch
    from sionna.phy.fec.ldpc import LDPCBPDecoder

    torch.set_num_threads(1)
    identity = np.eye(code.block)
    matrix = np.block([[np.roll(identity, shift, axis=1) * (shift >= 0) for shift in row] for row in code.shifts])
    decoder = LDPCBPDecoder(matrix, cn_update=rule, num_iter=ITERATIONS)

    def decode(llrs: Llrs) -> Bits:
        # Its LLRs are positive for a 1.
        with torch.no_grad():
            words = torch.cat([decoder(part) for part in torch.tensor(-llrs).split(batch)])
        return np.asarray(words[:, : code.message_bits], dtype=np.uint8)

    return decode


def beside_sionna(code: Code, ebn0_db: float) -> Figures:
    """Words per second and words lost, of our decoder and of Sionna's fastest."""
    rng = np.random.default_rng(0)
    messages = rng.integers(0, 2, (WORDS, code.message_bits), dtype=np.uint8)
    variance = code.length / code.message_bits / (2 * 10 ** (ebn0_db / 10))
    llrs = (2 / variance * rng.normal(1.0 - 2.0 * code.encode(messages), np.sqrt(variance))).astype(np.float32)
    decoders: list[Callable[[Llrs], Bits]] = [partial(code.decode, stop_early=False)]
    decoders += [sionna_decoder(code, rule, batch) for rule in RULES for batch in BATCHES]
    best = [(0, 0)] * len(decoders)
    for _ in range(ROUNDS):
        for number, decode in enumerate(decoders):
            started = time.process_time()
            decoded = decode(llrs)
            speed = round(WORDS / (time.process_time() - started))
            best[number] = max(best[number], (speed, int((decoded != messages).any(axis=1).sum())))
    (ours, lost), (theirs, they_lost) = best[0], max(best[1:])
    figures = {"words": ours, "sionna_words": theirs, "lost": lost, "sionna_lost": they_lost}
    return {"passed": True, "code": f"{code.length} bits, rate {code.rate}", **figures}


PARTS = {
    f"{code.length}-{code.rate.replace('/', '')}": Part(partial(beside_sionna, code, db), needs=["sionna", "torch"])
    for code, db in CASES
}


def summary(parts: dict[str, Figures]) -> Figures:
    names = ("code", "words", "sionna_words", "lost", "sionna_lost")
    headings = ("code", "words/s", "Sionna's", f"lost of {WORDS}", "Sionna's")
    times = sorted(own["words"] / own["sionna_words"] for own in parts.values())
    rows = [[own[name] for name in names] for own in parts.values()]
    return {"table": table(headings, rows), "times": f"{times[0]:.0f} to {times[-1]:.0f}"}
