"""What a bench simulates: its scripts, how they are shared among simulator processes, and what they aim at."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import ceil
from pkgutil import resolve_name
from random import Random
from typing import NamedTuple

import numpy as np

from bdvp.fixedpoint.blocks import BENCHES
from bdvp.fixedpoint.description import Block, Top
from bdvp.fixedpoint.design import Design
from bdvp.fixedpoint.ports import MAIN
from bdvp.fixedpoint.registers import writable_words
from bdvp.model.arrays import Integers
from bdvp.vectors.stored import Stored
from bdvp.vectors.traffic import coincidences, corners, order, pauses
from bdvp.vectors.traffic.replay import playing_order, replay
from bdvp.vectors.traffic.script import Script
from bdvp.vectors.traffic.steps import coincidence
from bdvp.vectors.traffic.traffic import Traffic, is_slow

REPLAY = "replay"
# A block whose top runs too plays this many of the random vectors alone, and all the directed ones.
RANDOM_VECTORS_ALONE = 256
_WRAPPER_VECTORS = 24
_MIX_STEPS = 160
# The work of a simulator goes with the vectors times their latency. A process gets about this much of a replay,
# and a block whose latency is below the other number runs all its random traffic in one.
_REPLAY_WORK, _SHORT_LATENCY = 270_000, 32
_MOST_REPLAYS, _MOST_VECTORS_IN_MEMORY = 8, 100_000

Move = Callable[[Traffic], None]


class Order(NamedTuple):
    """What a regression asks of its benches.

    vectors: how many of the vector set to play. benches: all that run. seeds: one for each round of random traffic.
    holds_timing: the rate, and outputs that come from registers, are required.
    """

    stored: Stored
    vectors: int
    benches: Sequence[str]
    seeds: range
    holds_timing: bool = True


class Part(NamedTuple):
    """One simulator process, which plays each of `scripts` as a test of that name on `module`.

    beats: the beats of the vector set that it must check. seed: that of its random traffic, if it has any.
    """

    module: str
    block: Block
    scripts: dict[str, Callable[[], str]]
    beats: int = 0
    seed: int | None = None


class Plan(NamedTuple):
    """goals: what the traffic should hit. figures, fault: what follows if the RTL gives the model's words."""

    parts: list[Part]
    goals: Sequence[str] = ()
    figures: dict[str, float] | None = None
    fault: str | None = None
    note: str | None = None


def plan_of(bench: str, asked: Order) -> Plan:
    block, planner = BENCHES[bench]
    plan: Plan = resolve_name(f"{__package__}.{planner}")(block, asked)
    return plan


def whole(block: Block, asked: Order) -> Plan:
    """The vector set, and random traffic."""
    stored, design = asked.stored, asked.stored.design
    lines = np.arange(min(asked.vectors, stored.vectors_for(block)))
    note = None
    if block.path.noun == "channel":
        lines = np.unique(stored.channels_of(lines))
    elif block is not block.top and block.top.name in asked.benches:
        random = min(stored.vector_set.manifest["cases"]["random"]["vectors"], len(lines))
        if random > RANDOM_VECTORS_ALONE:
            lines = np.delete(lines, slice(RANDOM_VECTORS_ALONE, random))
            note = f"{random - RANDOM_VECTORS_ALONE:,} of the random vectors ran inside the top only"
    parts = [
        replay_part(block.module, block, stored, each)
        for each in shares(block, stored, playing_order(stored, block, lines))
    ]
    for seed in asked.seeds:
        scripts = random_scripts(block, stored, seed, asked.holds_timing)
        is_short = sum(path.latency(design) for path in block.paths) < _SHORT_LATENCY
        groups = [scripts] if is_short else [{name: script} for name, script in scripts.items()]
        parts += [Part(block.module, block, group, seed=seed) for group in groups]
    return Plan(parts, sorted(goals(block, design)), note=note)


def wiring(top: Top, asked: Order) -> Plan:
    """A top inside its AXI wrapper. The top's own bench tests its behaviour; this one, that every wire arrives."""
    moves: list[Move] = [
        partial(Traffic.mix, steps=_MIX_STEPS // 4),
        corners.every_byte_of_a_setting,
        corners.refusals,
        partial(corners.full_rate, beats=_WRAPPER_VECTORS),
        partial(corners.reset_in_flight, path=MAIN, clocks=0),
    ]
    lines = np.arange(min(asked.vectors, asked.stored.vectors_for(top), _WRAPPER_VECTORS))
    part = replay_part(f"bdvp_{top.wrapper}", top, asked.stored, lines)
    scripts = part.scripts | {
        "wiring": partial(_script, top, asked.stored, asked.seeds[0], "wiring", moves, asked.holds_timing)
    }
    return Plan([part._replace(scripts=scripts, seed=asked.seeds[0])])


def replay_part(module: str, block: Block, stored: Stored, lines: Integers) -> Part:
    """The process that plays these `lines` of the vector set, for each user in turn."""
    users = block.users(stored.design)

    def script() -> str:
        return "".join(replay(stored, block, user, stored.cases(block, block.path, lines, user)) for user in users)

    return Part(module, block, {REPLAY: script}, len(lines) * len(users))


def shares(block: Block, stored: Stored, lines: Integers) -> list[Integers]:
    """`lines` in runs of about equal work. They depend on the vector set alone, so the verdict never does on --jobs."""
    design = stored.design
    work = np.full(len(lines), block.path.latency(design) * len(block.users(design)))
    # A run starts from a reset, and users' packets need not end together.
    may_end = np.all([stored.lasts(block, block.path, lines, user) for user in block.users(design)], axis=0)
    if block.loader:
        packets = stored.packets_of(block, stored.channels_of(lines))
        work[np.unique(packets, return_index=True)[1]] += block.loader.latency(design)
        if block.loader.has_packets(design):
            may_end = np.diff(packets, append=-1) != 0
    total = np.cumsum(work)
    count = max(min(ceil(total[-1] / _REPLAY_WORK), _MOST_REPLAYS), ceil(len(lines) / _MOST_VECTORS_IN_MEMORY))
    cuts = np.searchsorted(total, total[-1] * np.arange(1, count) / count)
    starts = np.flatnonzero([True, *may_end[:-1]])
    return [share for share in np.split(lines, starts[np.searchsorted(starts, cuts, "right") - 1]) if len(share)]


def random_scripts(block: Block, stored: Stored, seed: int, holds_timing: bool) -> dict[str, Callable[[], str]]:
    """One round of random traffic for `block`, by the name of each test."""
    paths, is_fast = dict(enumerate(block.paths, MAIN)), not is_slow(block.path)
    has_slow_path = any(map(is_slow, block.paths))

    def meet(traffic: Traffic, with_reset: bool) -> None:
        coincidences.play(traffic, coincidences.timelines(block, stored.design, traffic.rng, with_reset))

    moves: dict[str, list[Move]] = {
        "mix": [partial(Traffic.mix, steps=_MIX_STEPS // (1 if is_fast else 4))],
        "coincidences": [partial(meet, with_reset=False)],
        "resets": [partial(meet, with_reset=True)],
        "writes": [corners.first_legal_clock] if writable_words(stored.design, block) else [],
    }
    moves["resets"] += [
        partial(corners.reset_in_flight, path=n, clocks=clocks) for n in paths for clocks in (None, 0, 1)
    ]
    if is_fast:
        moves["mix"] += [corners.full_rate, partial(corners.fill, path=MAIN)]
        moves["resets"] += [partial(corners.fill, path=MAIN, ends_in_reset=True)]
    if block.registers:
        moves["writes"] += [corners.reset_in_transfer, corners.counters, corners.carries]
    if block.loader:
        moves["coincidences"] += [order.side_by_side, order.stalled_gains]
    if block.loader and block.loader.has_packets(stored.design):
        moves["packets"] = [order.open_packet, order.overlong_packet]
    if block.path.pause:
        moves["pauses"] = [pauses.length_of_a_pause, pauses.reset_in_a_pause]
    if has_slow_path:
        moves["many_channels"] = [order.many_channels]
    return {name: partial(_script, block, stored, seed, name, own, holds_timing) for name, own in moves.items() if own}


def _script(block: Block, stored: Stored, seed: int, name: str, moves: list[Move], holds_timing: bool) -> str:
    """The `moves` in a random order. Where beats are cheap, each starts from what some random steps have left."""
    rng = Random(f"{seed} {block.name} {name}")
    traffic = Traffic(Script(block, stored.design, rng), stored, rng.choice(block.users(stored.design)), holds_timing)
    for move in rng.sample(moves, len(moves)):
        if not any(map(is_slow, block.paths)):
            traffic.mix(_MIX_STEPS // 16)
        move(traffic)
    return traffic.script.text()


def goals(block: Block, design: Design) -> Iterator[str]:
    """What one round of traffic should hit at the pins of `block`, as `cocotb_tests/player/coverage.py` names it."""
    yield from (goal for with_reset in (False, True) for goal in coincidences.wanted(block, design, with_reset))
    yield from (f"{path.noun} input full" for path in block.paths)
    if not is_slow(block.path):
        yield f"reset with {block.path.noun} input full"
    for name in set(block.coefficients(design)):
        yield from (coincidence(f"answer to {name}", event, 1) for event in ("vector in", "reset"))
        yield from [f"{name} written as the set changes"] * (design.sets > 1)
    if block.loader:
        names = [f"{order.SAME_SET} {path.noun} in" for path in block.paths]
        yield from (coincidence(names[1], names[0], clocks) for clocks in order.APART)
        yield from (coincidence(f"answer to {name}", "channel in", 1) for name in writable_words(design, block))
        yield from (
            "write with channel input full",
            "vector in with channel input full",
            "channel in with vector input full",
        )
    yield from ["counters wrap"] * bool(block.counters)
