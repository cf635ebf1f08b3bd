"""Steps that several benches share."""

from itertools import cycle, islice

from bdvp.cocotb_tests.drivers import RegisterPort
from bdvp.cocotb_tests.harness import Harness, Vector
from bdvp.fixedpoint.blocks import TOPS
from bdvp.fixedpoint.registers import COUNTERS_ADDRESS


async def load_burst(harness: Harness, count: int) -> list[Vector]:
    """Load up to four sets, and return `count` vectors that need no other, taking the sets in turn."""
    channels = min(4, harness.set.design.sets, harness.set.channels)
    await harness.load(channels)
    by_channel: dict[int, list[Vector]] = {}
    for vector in harness.vectors(min(harness.set.vectors, 4096)):
        if vector.channel < channels:
            by_channel.setdefault(vector.channel, []).append(vector)
    turns = cycle([cycle(vectors) for vectors in by_channel.values()])
    return [next(turn) for turn in islice(turns, count)]


def expected_saturations(harness: Harness, count: int) -> list[int]:
    """How many of the first `count` vectors should have moved each saturation counter."""

    def having(name: str, prefix: str) -> int:
        # A flag is set, or a metric is at its top, when all its bits are ones.
        fields = [field for field in harness.set.layouts[name].fields if field.name.startswith(prefix)]
        masks = [(1 << field.format.bits) - 1 << field.lsb for field in fields]
        return sum(any(word & mask == mask for mask in masks) for word in islice(harness.set.words(name), count))

    if harness.block == "tx":
        return [having("kbest_out", "u_sat"), having("kbest_out", "metric"), having("precoder_out", "x_sat")]
    return [having(f"receiver_out_{harness.user}", flag) for flag in ("adc_sat", "llr_sat")]


async def check_counters(harness: Harness, expected: list[int]) -> None:
    if isinstance(harness.port, RegisterPort):
        names = TOPS[harness.block].counters
        actual = await harness.port.read(COUNTERS_ADDRESS, len(names))
        for name, wanted, got in zip(names, expected, actual, strict=True):
            if got != wanted:
                raise AssertionError(f"counter {name} expected {wanted}, got {got}")
