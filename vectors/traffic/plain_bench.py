"""The script of an export's plain bench. It has steps of its own, which make the Verilog read any vector set."""

from collections.abc import Iterator
from random import Random

from bdvp.fixedpoint.description import Top
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import READ, sink
from bdvp.fixedpoint.registers import writable_words
from bdvp.vectors.layout import Reading, summaries, summary_of
from bdvp.vectors.manifest import VERSION
from bdvp.vectors.stored import Stored
from bdvp.vectors.traffic.plans import random_scripts
from bdvp.vectors.traffic.script import Script
from bdvp.vectors.traffic.steps import COUNTER_LAG, Step

# The number of the first file of `tlast` in bdvp_vectors.vh.
_LAST_FILES = 7


def plain_script(top: Top, stored: Stored) -> str:
    """The vector set for each user, and then the round of random traffic that `regress` plays by default."""
    start = Script(top, stored.design, Random()).text()
    replays = (start + "".join(map(str, _replay(top, stored.design, user))) for user in top.users(stored.design))
    traffic = random_scripts(top, stored, stored.vector_set.seed, holds_timing=True).values()
    return "".join([*replays, *(script() for script in traffic), str(Step("end"))])


def _replay(top: Top, design: Design, user: int) -> Iterator[Step]:
    """`hdl/bench/bdvp_vectors.vh` carries these out. The identity comes first: the set may be another design's."""
    lines = summaries(design)[summary_of(top)]
    streams = [top.file(stream.name, user) for path in top.paths for stream in (path.input, path.output)]
    written = top.settings.name if top.settings else top.coefficient_file(user) if top.coefficients(design) else None
    files = (summary_of(top), "channel", written, *streams)
    yield from (Step("open", at, label=name) for at, name in enumerate(files) if name)
    for at, path in enumerate(top.paths, _LAST_FILES):
        if path.has_packets(design):
            yield Step("open", at, label=top.file(path.lasts.name, user))
    yield Step("summary", 0, len(lines), VERSION * ("version" in lines))
    readings = [(n, each) for n, each in enumerate(lines) if isinstance(each, Reading) and each.top is top]
    constants = [Step("recall", 0, each.register.address, n) for n, each in readings if not each.register.counts]
    yield from (*constants, Step("wait", sink(READ), 2 * len(constants)))

    vectors, channels = (lines.index(f"prepared {name}" if top.loader else name) for name in ("vectors", "channels"))
    sizes = bytes(signal.form(design).bits for signal in (top.settings.signals if top.settings else ()))
    yield Step("replay", 0, vectors, channels, len(writable_words(design, top)), int.from_bytes(sizes, "little"))
    yield Step("pause", 0, COUNTER_LAG)
    # A summary need not repeat the count of vectors for ACCEPTED and DELIVERED.
    counted = {each.register: n for n, each in readings if each.user == user}
    yield from (Step("recall", 0, register.address, counted.get(register, vectors)) for register in top.counters)
    yield Step("wait", sink(READ), 2 * (len(constants) + len(top.counters)))
