"""What a regression's verdict leaves unsaid: the corners that it did not reach, and what needs a look."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from bdvp.cocotb_tests.runner.results import BenchResult
from bdvp.cocotb_tests.runner.sources import handed_on, stated_latencies
from bdvp.fixedpoint.blocks import BLOCKS, TOPS, WRAPPERS, benches_of
from bdvp.vectors.manifest import VectorSet
from bdvp.vectors.reach import unreached

# What every bench counts, besides the goals of its random traffic.
TRAFFIC = ("input_idle", "input_stalled", "output_stalled", "set_switched", "written_while_flowing", "reset_in_flight")
_MOST_NAMED = 4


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
        goals = {goal: count for goal, count in bench.coverage.items() if goal not in TRAFFIC}
        if missed := [goal for goal, count in goals.items() if not count]:
            named = "; ".join(missed[:_MOST_NAMED]) + (" and more" if len(missed) > _MOST_NAMED else "")
            yield f"{bench.name}: {len(missed)} of the {len(goals)} goals of its traffic: {named}"


def wrapper_warnings(files: Sequence[Path], benches: Sequence[BenchResult]) -> Iterator[str]:
    """A parameter that a wrapper keeps to itself does no harm until someone sets it, so no simulation shows it."""
    for name in (bench.name for bench in benches if bench.name in WRAPPERS):
        top, passed = WRAPPERS[name], handed_on(files, f"bdvp_{name}")
        if kept := [parameter for parameter in top.parameters if parameter not in passed]:
            yield f"bdvp_{name} does not pass {', '.join(kept)} on to {top.module}: setting it there would do nothing"


def timing_warnings(vector_set: VectorSet, rtl: Path | None, benches: Sequence[BenchResult]) -> Iterator[str]:
    """Where a top's measured latency or rate is not the stated one, which the logic around it may count on."""
    stated = list(stated_latencies(rtl)) if rtl else []
    design = vector_set.design
    for bench in (bench for bench in benches if bench.name in TOPS and bench.passed):
        top, measured, rate = TOPS[bench.name], bench.figures["latency"], bench.figures["vectors_per_clock"]
        claims = [(header, clocks) for header, name, clocks in stated if name == bench.name]
        for source, clocks in claims or [("the manual", top.path.latency(design))]:
            if clocks != measured:
                yield f"the latency of {top.module} is {measured:g} clocks, but {source} says {clocks}"
        fold = top.path.interval(design)
        if rate < 1 / fold:
            yield f"{top.module} takes {rate:.2f} vectors per clock, not {'one' if fold == 1 else f'1/{fold}'}"
        # A channel may wait a few clocks for its turn, which adds a fraction to the mean.
        if top.loader and (taken := round(bench.figures["clocks_per_channel"])) > top.loader.interval(design):
            yield f"{top.module} takes {taken} clocks per channel, not {top.loader.interval(design)}"
