"""Scripts that play the lines of a vector set, and expect the words in its files."""

from collections import deque
from random import Random

import numpy as np

from bdvp.fixedpoint.description import CLEAR, Block
from bdvp.fixedpoint.ports import MAIN, sink, source
from bdvp.vectors.stored import Case, Stored
from bdvp.vectors.traffic.script import Script
from bdvp.vectors.traffic.traffic import Traffic

# Beats from one change of the ports' paces to the next. Every so many changes, the output stalls.
_PHASE_BEATS, _STALL_PHASES = 96, 6


def replay(stored: Stored, block: Block, user: int, cases: list[Case]) -> str:
    """`cases` with idle input and backpressure. Each coefficient set is filled again as soon as it is free."""
    design = stored.design
    script = Script(block, design, Random(f"{stored.vector_set.seed} {user} {cases[0].line}"))
    traffic, label = Traffic(script, stored, user), block.file(block.path.output.name, user)
    waiting: dict[int, deque[int]] = {}
    # Packets share one queue, since their channels must come in order, and all of them.
    queues = 1 if block.loader and block.loader.has_packets(design) else design.sets
    if block.loader and queues > 1:
        # Loading is slow, so all the sets are loaded side by side, and then used.
        cases = sorted(cases, key=lambda case: case.channel // queues)
    last_use = {case.channel: case for case in cases}
    if traffic.model.names and block.path.noun != "channel":
        for channel in stored.whole_packets(block, np.array(sorted(last_use))).tolist():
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
