"""What the runner tells one simulation, and what it hears back. Both pass through its work folder."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from bdvp.fixedpoint.blocks import BLOCKS, TOPS, WRAPPERS, Top

if TYPE_CHECKING:
    from bdvp.vectors.manifest import VectorSet

JOB_VARIABLE = "BDVP_JOB"
JOB_FILE = "job.json"
OUTCOME_FILE = "outcome.json"
RESULTS_FILE = "results.xml"
LOG_FILE = "log"
# What the Verilog itself prints under Icarus, with none of Python's lines in between.
DISPLAY_FILE = "display.log"

# The tests that must run, by module.
TESTS = {
    "bench_replay": ["replay"],
    "bench_stream": ["full_rate", "backpressure", "write_while_flowing", "reset_in_mid_stream"],
    "bench_registers": ["registers", "reset_in_transfer"],
    "bench_counters": ["counters_in_flight", "counter_carries", "saturation_counters"],
    "bench_prepare": ["replay", "sustained_rate", "reset_in_mid_stream"],
    "bench_station_replay": ["replay", "registers"],
    "bench_station_order": ["order", "order_when_full", "many_channels", "sustained_rate", "reset_in_mid_stream"],
    "bench_station_stalls": ["what_goes_on", "full_input"],
    "bench_station_timing": ["settings", "coincidences", "reset_at_each_step"],
    "bench_loopback": ["loopback"],
    "bench_wrapper": ["wiring"],
}
_WRAPPER_VECTORS_PER_CHANNEL = 24
# After those, a wrapper's bench sends this many at the full rate.
WRAPPER_BURST = 24


def loopback_vectors(random_vectors: int) -> range:
    """The numbers of the vectors that the loopback sends: up to 256, spread over the first 1,024."""
    reach = min(random_vectors, 1024)
    return range(0, reach, -(-reach // 256))


def wrapper_vectors(vector_set: VectorSet, top: Top, vectors: int) -> list[int]:
    """The numbers of the vectors, among the first `vectors`, that go through the wrapper of `top`: a few of the first
    channel, and of each later one whose coefficient set has a bit of `tid` that was not yet seen at 1."""
    count = min(vectors, vector_set.prepared_vectors) if top.is_core else vectors
    sets = vector_set.design.sets
    unseen = (1 << (sets - 1).bit_length()) - 1
    wanted: Counter[int] = Counter()
    numbers: list[int] = []
    for number, channel in enumerate(islice(vector_set.words("channel"), count)):
        if not numbers or channel % sets & unseen:
            wanted[channel] = _WRAPPER_VECTORS_PER_CHANNEL
            unseen &= ~(channel % sets)
        if wanted[channel]:
            wanted[channel] -= 1
            numbers.append(number)
    return numbers


def channels_in_use(vector_set: VectorSet, vectors: int) -> list[int]:
    """The channels that the core prepares for the first `vectors` vectors."""
    return sorted(set(islice(vector_set.words("channel"), min(vectors, vector_set.prepared_vectors))))


def modules_of(bench: str) -> list[str]:
    """The test modules of a bench, first the one that plays the vector set."""
    if bench in TOPS:
        return ["bench_replay", "bench_stream", "bench_registers", "bench_counters"]
    if bench in WRAPPERS:
        return ["bench_wrapper"]
    if bench == "station":
        return ["bench_station_replay", "bench_station_order", "bench_station_stalls", "bench_station_timing"]
    return ["bench_replay", "bench_stream"] if bench in BLOCKS and not BLOCKS[bench].is_core else [f"bench_{bench}"]


@dataclass(frozen=True)
class Job:
    """One simulator process, which runs the test `modules` of `bench`.

    vectors, left_out: the replay plays that many vectors, but for the numbers from one value up to the other.
    fold: the clocks per vector of the transmitter under test, whatever the vector set was made with.
    holds_timing: the rate, and outputs that come from registers, are required.
    parameters, overrides: what must be read back from the design, and whether the build also sets them.
    """

    bench: str
    modules: list[str]
    vector_set: str
    vectors: int
    left_out: tuple[int, int]
    fold: int
    simulator: str
    sources: list[str]
    includes: list[str]
    defines: dict[str, str]
    parameters: dict[str, int]
    overrides: bool
    holds_timing: bool
    fail_fast: bool
    waves: bool
    coverage: bool

    @property
    def toplevel(self) -> str:
        return f"bdvp_{self.bench}"

    @property
    def tests(self) -> list[str]:
        return [test for module in self.modules for test in TESTS[module]]

    def save(self, folder: Path) -> None:
        (folder / JOB_FILE).write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, folder: Path) -> Job:
        return cls(**json.loads((folder / JOB_FILE).read_text()))


@dataclass
class Outcome:
    """`beats` counts the replay's checked output beats: for a receiver, one per vector and user."""

    clocks: int = 0
    beats: int = 0
    mismatches: int = 0
    first_failure: int | None = None
    messages: list[str] = field(default_factory=list)
    coverage: dict[str, int] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        draft = folder / f"{OUTCOME_FILE}.part"
        draft.write_text(json.dumps(asdict(self)))
        draft.replace(folder / OUTCOME_FILE)

    @classmethod
    def load(cls, folder: Path) -> Outcome | None:
        path = folder / OUTCOME_FILE
        return cls(**json.loads(path.read_text())) if path.exists() else None
