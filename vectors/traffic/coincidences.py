"""Traffic that makes the events of a block meet: each with every other, a few clocks apart and on the same clock."""

from itertools import combinations
from random import Random

from bdvp.fixedpoint.description import CLEAR, Block
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import LOADER, MAIN, READ, sink
from bdvp.vectors.traffic.steps import COUNTER_LAG, coincidence
from bdvp.vectors.traffic.traffic import Traffic, is_slow

# The clock of each event, from the first.
Timeline = dict[str, int]

# Events are placed up to this many clocks apart, which spans a write. A reset is placed further away too.
_NEAR = 3
_TRIES = 200
# Channels take long, so this many are sent ahead, for later timelines to use their answers.
_SLOW_STOCK = 14


def _events(block: Block, design: Design) -> list[list[str]]:
    """The groups of events that can happen together."""
    streams = [f"{path.noun} {end}" for path in block.paths for end in ("in", "out")]
    reads, clears = (["read"], [[*streams, "read", "CLEAR"]]) if block.registers else ([], [])
    if not block.loader and not block.coefficients(design):
        return [[*streams, *reads], *clears]
    # With one coefficient set, nothing may be written while a vector is inside.
    together = [[*streams, *reads, "write"]] if block.settings or design.sets > 1 else [streams, [*reads, "write"]]
    return [*together, *clears]


def meetings(timeline: Timeline) -> set[str]:
    """The coincidences that `timeline` puts to the test. A reset wipes out what the other events did to each other."""
    pairs = [pair for pair in combinations(timeline, 2) if "reset" in pair or "reset" not in timeline]
    apart = {(a, b): timeline[b] - timeline[a] for a, b in pairs}
    return {coincidence(*pair, clocks) for pair, clocks in apart.items() if "reset" in pair or abs(clocks) <= _NEAR}


def wanted(block: Block, design: Design, with_reset: bool) -> set[str]:
    """Every coincidence of `block` that has a reset in it, or every other."""
    groups = _events(block, design)
    if with_reset:
        events = {event for group in groups for event in group} - {"CLEAR"}
        return {
            coincidence(event, "reset", clocks) for event in events for clocks in range(_reach(block, design, event))
        }
    pairs = {pair for group in groups for pair in combinations(group, 2)}
    return {coincidence(*pair, clocks) for pair in pairs for clocks in range(-_NEAR, _NEAR + 1)}


def _reach(block: Block, design: Design, event: str) -> int:
    return max(_NEAR + 2, block.path.interval(design) if event == "vector in" else 0)


def timelines(block: Block, design: Design, rng: Random, with_reset: bool) -> list[Timeline]:
    """Random timelines, each the one of many that has the most coincidences that are still wanted."""
    left, groups, chosen = wanted(block, design, with_reset), _events(block, design), []

    def at_random() -> Timeline:
        group = rng.choice([group for group in groups if not (with_reset and "CLEAR" in group)])
        if with_reset:
            return {event: -rng.randrange(_reach(block, design, event)) for event in group} | {"reset": 0}
        return {event: rng.randint(0, _NEAR + 1) for event in group}

    while left:
        best = max((at_random() for _ in range(_TRIES)), key=lambda timeline: len(meetings(timeline) & left))
        chosen += [best] if meetings(best) & left else []
        left -= meetings(best)
    return chosen


def play(traffic: Traffic, all_timelines: list[Timeline]) -> None:
    """Vectors that move a counter use one coefficient set, while writes and channels go to another."""
    script, rng, block = traffic.script, traffic.rng, traffic.block
    flowing, idle = traffic.sets[0], traffic.sets[-1 if len(traffic.sets) < 2 else 1]
    # After a reset, a set that channels fill is unwritten, which moves a counter too.
    examples = traffic.examples(MAIN)[::-1]
    example = examples[0]
    for number, timeline in enumerate(all_timelines):
        traffic.calm()
        if not is_slow(block.path) and (not block.loader or (number == 0 and "reset" not in timeline)):
            example = examples[number * len(examples) // len(all_timelines)]
            if number == 0 or example != examples[(number - 1) * len(examples) // len(all_timelines)]:
                traffic.load(flowing, example.channel)
        write = _choose_write(traffic, idle, "reset" in timeline) if "write" in timeline else None
        for path, about in reversed(traffic.paths.items()):
            if f"{about.noun} out" in timeline:
                _back_up(traffic, path, example.stimulus, idle if is_slow(about) else flowing, "reset" in timeline)
            else:
                script.wait(sink(path))
        script.wait_for_writes()
        script.pause(COUNTER_LAG + 2 * _NEAR + traffic.design.fold)

        now = min(timeline.values())
        for event, clock in sorted(timeline.items(), key=lambda item: item[1]):
            script.pause(clock - now)
            now = clock
            path = next((n for n, about in traffic.paths.items() if event.startswith(about.noun)), MAIN)
            if event.endswith(" in"):
                data = traffic.plain(path) if is_slow(traffic.paths[path]) else example.stimulus
                script.send(path, data, idle if path == LOADER else flowing)
            elif event.endswith(" out"):
                script.hold(sink(path), script.limits[sink(path)] + 1)
            elif event == "write" and write:
                traffic.write_word(idle, *write[:2])
            elif event == "CLEAR":
                script.write(CLEAR.address, rng.getrandbits(32))
            elif event == "read":
                script.read(rng.choice(list(block.counters)).address)
            else:
                traffic.reset(1)

        script.pause(2 * _NEAR)
        if not is_slow(block.path):
            script.release(sink(MAIN))
        if write and not block.settings:
            script.send(MAIN, write[2], idle)
        if script.has_bus:
            script.wait(sink(MAIN), stays_held="reset" not in timeline)
            script.wait_for_writes()
            script.pause(COUNTER_LAG + 1)
            for register in block.counters:
                script.read(register.address)
            script.wait(sink(READ))
    script.settle()


def _choose_write(traffic: Traffic, set_index: int, meets_reset: bool) -> tuple[int, int, int]:
    """An index, its value, and a beat that shows it. A coefficient that a reset meets keeps its value, so that it must
    be whole afterwards."""
    indices = traffic.rng.sample(range(len(traffic.model.names)), len(traffic.model.names))
    for index in indices:
        value, beat = traffic.telling(set_index, index)
        if beat is not None:
            break
    if meets_reset and not traffic.block.settings:
        value = traffic.model.page(set_index)[index]
    return index, value, beat or 0


def _back_up(traffic: Traffic, path: int, vector: int, set_index: int, is_last: bool) -> None:
    """Let a few beats of `path` out, which the counters count, and leave the next waiting with more behind it."""
    script = traffic.script
    passed = script.limits.get(sink(path), script.sent[path])
    lead = 1 if is_slow(traffic.paths[path]) else COUNTER_LAG + 4
    script.hold(sink(path), passed + lead)
    if is_slow(traffic.paths[path]):
        flagged = [case.stimulus for case in traffic.examples(path)[1:]]
        for _ in range((_NEAR if is_last else _SLOW_STOCK) - (script.sent[path] - passed)):
            script.send(path, traffic.rng.choice([0, *flagged]), set_index)
    else:
        script.send(path, vector, set_index, times=lead + _NEAR)
    script.wait(sink(path), passed + lead + 1, is_offered=True, stays_held=True)
