"""Scripts that play the lines of a vector set, and expect the words in its files."""

from collections import deque
from random import Random

import numpy as np

from bdvp.fixedpoint.description import CLEAR, Block
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import MAIN, sink, source
from bdvp.model.arrays import Integers
from bdvp.vectors.stored import Case, Stored
from bdvp.vectors.traffic.script import Script
from bdvp.vectors.traffic.traffic import Traffic

# Beats from one change of the ports' paces to the next. Every so many changes, the output stalls.
_PHASE_BEATS, _STALL_PHASES = 96, 6
# The vectors that a station takes in while the first of them waits for its channel.
_QUEUED_VECTORS = 8


def playing_order(stored: Stored, block: Block, lines: Integers) -> Integers:
    """Loading a channel is slow, so channels with few vectors go between the others, and are loaded along with them."""
    if not _loads_side_by_side(block, stored.design):
        return lines
    rounds = stored.channels_of(lines) // stored.design.sets
    numbers, sizes = np.unique(rounds, return_counts=True)
    is_short = sizes <= _QUEUED_VECTORS
    # Each long round is followed by as many short ones as the queue holds.
    place = np.where(is_short, (np.cumsum(sizes * is_short) - 1) // _QUEUED_VECTORS + 0.5, np.cumsum(~is_short) - 1)
    return lines[np.lexsort((rounds, place[np.searchsorted(numbers, rounds)]))]


def _loads_side_by_side(block: Block, design: Design) -> bool:
    """Packets cannot, since their channels must come in order, and all of them."""
    return block.loader is not None and not block.loader.has_packets(design)


def replay(stored: Stored, block: Block, user: int, cases: list[Case]) -> str:
    """`cases` with idle input and backpressure. Each coefficient set is filled again as soon as it is free."""
    design = stored.design
    script = Script(block, design, Random(f"{stored.vector_set.seed} {user} {cases[0].line}"))
    traffic, label = Traffic(script, stored, user), block.file(block.path.output.name, user)
    waiting: dict[int, deque[int]] = {}
    is_side_by_side = _loads_side_by_side(block, design)
    queues = 1 if block.loader and not is_side_by_side else design.sets
    last_use = {case.channel: case for case in cases}
    if traffic.model.names and block.path.noun != "channel":
        for channel in (
            last_use if is_side_by_side else stored.whole_packets(block, np.array(sorted(last_use))).tolist()
        ):
            waiting.setdefault(channel % queues, deque()).append(channel)
    in_use: set[int] = set()

    def load_next(queue: deque[int]) -> None:
        while queue and queue[0] % design.sets not in in_use:
            channel = queue.popleft()
            in_use.update([channel % design.sets] * (channel in last_use))
            if block.loader:
                script.wait(source(MAIN))
            (case,) = stored.cases(block, block.loader, np.array([channel])) if block.loader else (None,)
            traffic.load(channel % design.sets, channel, case)

    for queue in waiting.values():
        load_next(queue)
    for number, case in enumerate(cases):
        if number % _PHASE_BEATS == 0:
            script.wait(source(MAIN), number - _PHASE_BEATS)
            if number // _PHASE_BEATS % _STALL_PHASES == 1:
                script.hold(sink(MAIN), 0)
                script.pause(2 * _PHASE_BEATS)
                script.release(sink(MAIN))
            traffic.vary(*script.ports)
        if block.path.noun == "channel":
            traffic.write_page(0, case.channel)
        script.send(MAIN, case.stimulus, case.channel % design.sets, label=label, case=case)
        if case is last_use[case.channel]:
            in_use.discard(case.channel % design.sets)
            load_next(waiting.get(case.channel % queues, deque()))
    if script.has_bus:
        traffic.read_all()
        script.write(CLEAR.address, 0)
        traffic.read_all()
    return script.text()
