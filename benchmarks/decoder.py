"""The LDPC decoder beside Sionna's: the same matrix, LLRs and iterations, in CPU time on one thread.

Sionna's decoder cannot stop early, so ours does not here. Each figure is the best of several rounds, taken in turn.
"""

import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

from bdvp.model.ldpc import ITERATIONS, Bits, Code
from bdvp.model.soft_bits import Llrs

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


def main() -> None:
    has_sionna = find_spec("sionna") is not None
    print(f"{ITERATIONS} iterations of sum-product." + ("" if has_sionna else " Sionna is not installed."))
    for code, ebn0_db in CASES:
        rng = np.random.default_rng(0)
        messages = rng.integers(0, 2, (WORDS, code.message_bits), dtype=np.uint8)
        variance = code.length / code.message_bits / (2 * 10 ** (ebn0_db / 10))
        llrs = (2 / variance * rng.normal(1.0 - 2.0 * code.encode(messages), np.sqrt(variance))).astype(np.float32)
        decoders: dict[str, Callable[[Llrs], Bits]] = {"bdvp": partial(code.decode, stop_early=False)}
        if has_sionna:
            decoders |= {
                f"sionna {rule}, {n} at a time": sionna_decoder(code, rule, n) for rule in RULES for n in BATCHES
            }
        speed, lost = dict.fromkeys(decoders, 0.0), {}
        for _ in range(ROUNDS):
            for name, decode in decoders.items():
                started = time.process_time()
                decoded = decode(llrs)
                speed[name] = max(speed[name], WORDS / (time.process_time() - started))
                lost[name] = (decoded != messages).any(axis=1).sum()
        print(f"\n{code.length} bits, rate {code.rate}, Eb/N0 {ebn0_db} dB")
        for name, value in speed.items():
            ratio = speed["bdvp"] / value
            print(f"  {name:36}{value:8,.0f} words/s, {lost[name]:3} of {WORDS} lost; bdvp is {ratio:.1f}x")


if __name__ == "__main__":
    main()
