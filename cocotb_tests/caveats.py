"""What a regression's verdict leaves unsaid: the corners that it did not reach, and what needs a look."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from bdvp.cocotb_tests.results import BenchResult
from bdvp.cocotb_tests.sources import handed_on, stated_latencies
from bdvp.fixedpoint.blocks import ALL_TOPS, BLOCKS, STATION, WRAPPERS, benches_of
from bdvp.vectors.manifest import VectorSet
from bdvp.vectors.reach import unreached

_TRAFFIC = {
    "input_stalled": "its buffers never filled",
    "set_switched": "no vector followed one of another coefficient set",
    "written_while_flowing": "no coefficient was written while vectors flowed",
}


def not_exercised(vector_set: VectorSet, vectors: int, benches: Sequence[BenchResult]) -> Iterator[str]:
    """Sentences on what the first `vectors` vectors never did in these `benches`, and on what was not run."""
    names = [bench.name for bench in benches]
    if others := [name for name in benches_of(vector_set.design) if name not in names]:
        yield f"benches not run: {', '.join(others)}"
    if vectors < vector_set.vectors:
        yield f"the last {vector_set.vectors - vectors:,} of the vector set's {vector_set.vectors:,} vectors"
    for bench in (bench for bench in benches if bench.name in BLOCKS and bench.passed):
        top = BLOCKS[bench.name].top.name
        if bench.name == top or top not in names:
            yield from (f"{bench.name}: {gap}" for gap in unreached(vector_set, bench.name, vectors))
        for event, sentence in _TRAFFIC.items():
            can_happen = vector_set.design.sets > 1 or event == "input_stalled"
            if can_happen and not BLOCKS[bench.name].is_core and not bench.coverage.get(event):
                yield f"{bench.name}: {sentence}"
        if bench.name == STATION.name and not bench.coverage.get("set_while_waiting"):
            yield "station: no channel waited at the input while a setting was written"


def wrapper_warnings(files: Sequence[Path], benches: Sequence[BenchResult]) -> Iterator[str]:
    """A parameter that a wrapper keeps to itself does no harm until someone sets it, so no simulation shows it."""
    for name in (bench.name for bench in benches if bench.name in WRAPPERS):
        top, passed = WRAPPERS[name], handed_on(files, f"bdvp_{name}")
        if kept := [parameter for parameter in top.parameters if parameter not in passed]:
            yield f"bdvp_{name} does not pass {', '.join(kept)} on to {top.module}: setting it there would do nothing"


def timing_warnings(vector_set: VectorSet, rtl: Path | None, benches: Sequence[BenchResult]) -> Iterator[str]:
    """Where a top's measured latency or rate is not the stated one, which the logic around it may count on."""
    stated = list(stated_latencies(rtl)) if rtl else []
    for bench in (bench for bench in benches if bench.name in ALL_TOPS and "latency" in bench.figures):
        measured, rate = bench.figures["latency"], bench.figures["vectors_per_clock"]
        claims = [(header, clocks) for header, top, clocks in stated if top == bench.name]
        for source, clocks in claims or [("the manual", ALL_TOPS[bench.name].latency(vector_set.design))]:
            if clocks != measured:
                yield f"the latency of bdvp_{bench.name} is {measured:g} clocks, but {source} says {clocks}"
        fold = ALL_TOPS[bench.name].fold(vector_set.design)
        stated_rate = "one" if fold == 1 else f"1/{fold}"
        if rate < 1 / fold and bench.passed:
            yield f"bdvp_{bench.name} takes {rate:.2f} vectors per clock, not {stated_rate}"
