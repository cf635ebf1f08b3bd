"""Traffic for the corners that chance is too slow to reach: full buffers, carries, and the first legal clock."""

from itertools import product
from math import ceil

from bdvp.fixedpoint.description import CLEAR, REGISTER_BYTES, SET_STRIDE
from bdvp.fixedpoint.ports import LOADER, MAIN, READ, WRITE, WRITE_DATA, sink, source
from bdvp.fixedpoint.registers import coefficient_address
from bdvp.vectors.traffic.steps import COUNTER_LAG, NO_LIMIT
from bdvp.vectors.traffic.traffic import Traffic, is_slow

_FEW = 6
_LONG_STALL = 1100  # clocks; longer than a 10-bit timeout
# A pipelined counter is most often cut at a byte. Reads repeat at most so many clocks apart.
_CARRY, _READ_CLOCKS = 256, 4
# Words that are tested on the first legal clock: each, if there are few enough.
_FEWEST_WORDS, _MOST_WORDS = 24, 128


def room(traffic: Traffic, path: int) -> int:
    """More beats than the packaged block holds on `path`."""
    about = traffic.paths[path]
    return (
        max(about.burst, about.room(traffic.design)) + _FEW
        if is_slow(about)
        else 2 * about.latency(traffic.design) // about.interval(traffic.design) + 24
    )


def full_rate(traffic: Traffic, beats: int = 0) -> None:
    """Vectors at the full rate, with the coefficient set changing freely."""
    _start_timing(traffic, beats or room(traffic, MAIN))
    traffic.beats(MAIN, beats or room(traffic, MAIN))
    traffic.script.settle()


def _start_timing(traffic: Traffic, beats: int) -> None:
    script = traffic.script
    traffic.load_all()
    script.settle()
    traffic.calm()
    script.pause(_FEW + traffic.design.fold)
    clocks = traffic.block.path.interval(traffic.design) * traffic.holds_timing
    script.step("time", MAIN, script.sent[MAIN] + 1, script.sent[MAIN] + beats, clocks)


def fill(traffic: Traffic, path: int, ends_in_reset: bool = False) -> None:
    """Stall an output until its input stalls too. Use the other ports meanwhile, then let beats out a few at a time."""
    script, about, rng = traffic.script, traffic.paths[path], traffic.rng
    own, other = traffic.sets[0], LOADER if path == MAIN and traffic.block.loader else MAIN
    traffic.load_all()
    script.settle()
    traffic.calm()
    if other == LOADER and not ends_in_reset:
        traffic.beats(LOADER, 1, traffic.sets[1:])
        script.wait(source(LOADER))
    script.hold(sink(path), script.sent[path])
    if is_slow(about):
        # The oldest beat must keep its own settings while later ones push against a full buffer.
        script.send(path, traffic.plain(path), own)
        script.wait(source(path), stays_held=True)
        _change_settings(traffic)
        script.send(path, traffic.full_scale(path), own)
    for left in range(room(traffic, path), 0, -1):
        # Zeros cost the simulator little.
        data = 0 if is_slow(about) and left > 2 * _FEW else traffic.plain(path)
        script.send(path, data, own if traffic.block.loader else rng.choice(traffic.sets))
    latency = about.latency(traffic.design)
    script.wait_until_stalled(path, latency + _FEW * _FEW + traffic.design.fold)
    if script.has_bus:
        traffic.read_registers()
    if ends_in_reset:
        traffic.reset()
        return
    script.step("probe", 0, int(traffic.holds_timing))
    if other == LOADER:
        script.wait(sink(LOADER), stays_held=True)
    script.pause(_LONG_STALL - latency)
    if path == LOADER:
        traffic.beats(MAIN, 2, [own])
        script.wait_until_stalled(MAIN, _FEW)
        _change_settings(traffic)
    # Each beat that leaves lets one more in. A channel then comes between each two vectors.
    for turn in range(1, _FEW):
        script.hold(sink(path), script.limits[sink(path)] + (1 if other == LOADER else turn))
        script.pause(_FEW * _FEW + _FEW * traffic.design.fold)
        if other == LOADER:
            script.send(LOADER, traffic.plain(LOADER), own)
            script.pause(_FEW)
    script.step("probe")
    if other == LOADER:
        script.pause(traffic.paths[LOADER].latency(traffic.design) * 5 // 4)
        for _ in range(3 * _FEW):
            script.hold(sink(path), script.limits[sink(path)] + 1)
            script.pause(latency)
    traffic.vary(sink(path))
    traffic.read_all()


def _change_settings(traffic: Traffic) -> None:
    for index in range(len(traffic.model.names)):
        traffic.write_word(0, index, traffic.telling(0, index)[0])
    traffic.script.wait_for_writes()


def reset_in_flight(traffic: Traffic, path: int, clocks: int | None) -> None:
    """Reset with a beat at every stage of `path`, so many `clocks` after the first has left, or at any time before."""
    script, about = traffic.script, traffic.paths[path]
    # An earlier beat would shift this one's timing, and two values of `clocks` might then meet the same stage.
    script.settle()
    traffic.calm()
    first = script.sent[path] + 1
    if is_slow(about):
        # A channel of zeros is singular, and that flag silences any channel that it leaks into.
        script.send(path, traffic.plain(path), traffic.sets[0])
        for _ in range(about.burst if clocks is not None else _FEW):
            script.send(path, 0 if clocks is not None else traffic.stimulus(path), traffic.sets[0])
    else:
        traffic.beats(path, about.latency(traffic.design) // about.interval(traffic.design) + _FEW)
    if clocks is None:
        traffic.beats(MAIN, _FEW * (path != MAIN))
        script.pause(traffic.rng.randrange(about.latency(traffic.design)))
    else:
        script.wait(sink(path), first)
        script.pause(clocks)
    traffic.reset(None if clocks is None else 1)


def reset_in_transfer(traffic: Traffic) -> None:
    """A reset at each step of a write and a read, while any of their channels is held back."""
    script, rng = traffic.script, traffic.rng
    for held, clocks in product(((source(WRITE),), (WRITE_DATA,), (sink(WRITE), sink(READ))), range(1, _FEW)):
        script.settle()
        traffic.calm()
        for port in held:
            script.hold(port, script.sent[READ if port == sink(READ) else WRITE])
        set_index, index = rng.choice(traffic.sets), rng.randrange(len(traffic.model.names) or 1)
        if traffic.model.names:
            traffic.write_word(set_index, index, traffic.model.page(set_index)[index])
        script.read(SET_STRIDE)
        script.pause(clocks)
        script.reset(rng.choice((1, 1, 3)))
        # The reset dropped a legal write and an illegal read. These are the opposite, so a leftover answer is wrong.
        script.write(0, 0)
        script.read(0)
        traffic.beats(MAIN, 0 if traffic.block.settings else 4)


def first_legal_clock(traffic: Traffic) -> None:
    """Change one word, and send the beat that shows it as soon as the write is answered, or after a reset just then."""
    script, rng, names = traffic.script, traffic.rng, traffic.model.names
    ends = {end for name in set(names) for end in (names.index(name), len(names) - 1 - names[::-1].index(name))}
    kinds = ("alone",) if traffic.block.settings else ("alone", "before another set", "before a reset")
    turns = list(product(sorted(ends), kinds))
    sample = rng.sample(range(len(names)), min(len(names), _MOST_WORDS))
    turns += [
        (index, rng.choice(kinds))
        for index in sample * ceil(_FEWEST_WORDS / len(names) / (3 if traffic.block.settings else 1))
    ]
    traffic.load_all()
    for turn, (index, kind) in enumerate(rng.sample(turns, len(turns))):
        set_index, other = (traffic.sets[(turn + ahead) % len(traffic.sets)] for ahead in (0, 1))
        value, beat = traffic.telling(set_index, index)
        traffic.calm()
        if kind != "alone":
            script.settle()
        traffic.write_word(set_index, index, value)
        if kind == "before another set":
            traffic.write_word(other, rng.randrange(len(names)))
        elif other != set_index and not traffic.block.settings:
            traffic.beats(MAIN, rng.choice((0, 0, 3)) * (traffic.design.fold == 1), [other])
        if kind == "before a reset" or traffic.block.settings:
            script.wait_for_writes()
        if kind == "before a reset":
            script.pause(0 if index in ends and turns.count((index, kind)) == 1 else rng.choice((0, 0, 1, 2, 3)))
            script.reset(rng.choice((1, _FEW + traffic.design.levels, _FEW + traffic.design.levels)))
        script.send(traffic.written_path, traffic.plain(traffic.written_path) if beat is None else beat, set_index)
        script.wait(source(traffic.written_path))


def every_byte_of_a_setting(traffic: Traffic) -> None:
    for index, form in enumerate(traffic.model.formats if traffic.block.settings else ()):
        for bit in range(form.bits - 1, 0, -8):
            traffic.write_word(0, index, 1 << bit | 1 << bit - 1)
            traffic.script.wait_for_writes()
            traffic.script.send(traffic.written_path, traffic.plain(traffic.written_path), traffic.sets[-1])
            traffic.script.wait(source(traffic.written_path))


def move_every_counter(traffic: Traffic, stalls: bool = False) -> None:
    """Two beats for each counter that the vector set can move; or if it `stalls`, enough to wait at every stage."""
    script = traffic.script
    traffic.beats(MAIN, 2 * (not script.loads and traffic.block.loader is not None))
    for path in reversed(traffic.paths):
        for turn, case in enumerate(traffic.examples(path)):
            set_index = traffic.sets[turn % len(traffic.sets)]
            traffic.load(set_index, case.channel)
            if path == MAIN:
                times = room(traffic, MAIN) if stalls and not case.last else 2
                script.hold(sink(MAIN), script.sent[MAIN] if stalls else NO_LIMIT)
                script.send(MAIN, case.stimulus, set_index, times=times, last=case.last)
                script.wait_until_stalled(MAIN, traffic.block.path.latency(traffic.design))
                script.wait(source(MAIN))
            else:
                script.send(LOADER, case.stimulus, set_index)
    traffic.read_all()


def counters(traffic: Traffic) -> None:
    """Each counter wraps, outlives all that is refused, and is zeroed by CLEAR and by a reset."""
    script = traffic.script
    script.settle()
    script.reset()
    script.step("preset", word=2**32 - 1)
    traffic.read_all()
    move_every_counter(traffic)
    refusals(traffic)
    script.write(CLEAR.address, 0)
    traffic.read_all()
    script.reset()
    move_every_counter(traffic, stalls=True)
    traffic.reset()


def refusals(traffic: Traffic) -> None:
    """Every address that is one bit from a real one, or just past an end, and every partial write."""
    script, model = traffic.script, traffic.model
    bits, pages = (
        script.ports[source(READ)].bits,
        traffic.design.sets if traffic.block.coefficients(traffic.design) else 1,
    )
    first = coefficient_address(traffic.sets[0] % pages)
    last = coefficient_address(pages - 1, max(0, len(model.names) - 1))
    addresses = {base ^ 1 << bit for base in (0, CLEAR.address, first, last) for bit in range(2, bits)}
    addresses |= {first + REGISTER_BYTES * len(model.names), last + REGISTER_BYTES, coefficient_address(pages)}
    addresses |= {first, first + SET_STRIDE - REGISTER_BYTES, (1 << bits) - SET_STRIDE, *range(0, 0x80, REGISTER_BYTES)}
    for turn, address in enumerate(sorted(each for each in addresses if each < 1 << bits)):
        if turn % (2 * _FEW) == 0:
            script.wait_for_writes()
            traffic.vary(*range(source(MAIN)))
        script.read(address)
        traffic.refused_write(address)
    # AXI lets a ready wait for its valid. Each does so here, where answers are due on every port.
    for path in (WRITE, READ, *traffic.paths):
        script.pace(sink(path), waits=True)
    for address, strobes in product((last, CLEAR.address), range(0b1111)):
        script.write(address, traffic.rng.getrandbits(32), strobes)
    script.wait_for_writes()
    for path, about in traffic.paths.items():
        for _ in range(1 if is_slow(about) else 4 * _FEW):
            script.send(path, traffic.plain(path), traffic.rng.choice(traffic.sets))
    traffic.read_all()


def carries(traffic: Traffic) -> None:
    """ACCEPTED and DELIVERED are read on each clock around a carry. One vector, again and again, costs little."""
    script, fold = traffic.script, traffic.block.path.interval(traffic.design)
    first = (script.sent[MAIN] // _CARRY + 2) * _CARRY
    beats = first + (_READ_CLOCKS - 1) * _CARRY + COUNTER_LAG - script.sent[MAIN]
    example = traffic.examples(MAIN)[-1]
    traffic.load(traffic.sets[0], example.channel)
    _start_timing(traffic, beats)
    script.send(MAIN, example.stimulus, traffic.sets[0], times=beats)
    ahead = ceil(_READ_CLOCKS / fold)
    for phase in range(_READ_CLOCKS):
        for port, register in zip((source(MAIN), sink(MAIN)), traffic.block.counters, strict=False):
            script.wait(port, first + phase * _CARRY - ahead)
            script.pause(ahead * fold - _READ_CLOCKS + phase)
            for _ in range(_READ_CLOCKS):
                script.read(register.address)
    # A stalled read must keep its value while the counter goes on counting.
    for register in list(traffic.block.counters)[:2]:
        script.wait(sink(READ))
        script.send(MAIN, example.stimulus, traffic.sets[0], times=room(traffic, MAIN))
        script.hold(sink(READ), script.sent[READ])
        script.read(register.address)
        script.wait(sink(MAIN))
    traffic.read_all()
