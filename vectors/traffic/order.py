"""Traffic for the order of vectors and channels, and for what stalls what. Channels are slow, so each is placed."""

from bdvp.fixedpoint.ports import LOADER, MAIN, sink, source
from bdvp.vectors.traffic import corners
from bdvp.vectors.traffic.traffic import Traffic

# The clocks from a channel to a vector of its coefficient set. They span the lookup of that set.
APART = range(-2, 5)
SAME_SET = "same-set"
_FEW = 6
# The station numbers its channels. The number wraps by this multiple of the channels that it can hold.
WRAP = 4


def side_by_side(traffic: Traffic) -> None:
    """A vector uses a channel of its own set from the clock after that is accepted, and never one of another set."""
    script, (own, *others) = traffic.script, traffic.sets
    script.settle()
    script.reset()
    traffic.calm()
    # The other sets are unwritten, so their vectors need not wait.
    for other in (others[0], *others):
        script.send(LOADER, traffic.plain(LOADER), own)
        traffic.beats(MAIN, len(APART), [other])
        script.wait(sink(MAIN))
    for clocks in traffic.rng.sample(APART, len(APART)):
        first, second = (LOADER, MAIN) if clocks >= 0 else (MAIN, LOADER)
        traffic.litter(source(first))
        script.send(first, traffic.plain(first), own, label=SAME_SET)
        script.pause(abs(clocks))
        script.send(second, traffic.plain(second), own, label=SAME_SET)
        script.wait(source(first))
        script.wait(source(second))
        # So that this channel is stored well after the one before.
        script.pause(traffic.paths[LOADER].interval(traffic.design))
    traffic.read_all()


def stalled_gains(traffic: Traffic) -> None:
    """While a channel's gains wait, its vectors flow, and those of the next do not. Channels are still taken."""
    script, (first, second, *_) = traffic.script, traffic.sets
    script.settle()
    traffic.calm()
    script.hold(sink(LOADER), script.sent[LOADER])
    script.send(LOADER, traffic.plain(LOADER), first)
    script.wait(source(LOADER), stays_held=True)
    traffic.beats(MAIN, _FEW, [first])
    script.send(LOADER, traffic.plain(LOADER), second)
    script.wait(sink(MAIN), stays_held=True)
    traffic.beats(MAIN, _FEW * _FEW, [second])
    script.pause(_FEW * _FEW + 2 * traffic.block.path.latency(traffic.design))
    script.send(LOADER, traffic.plain(LOADER), first)
    # A module in place of bdvp_prepare may take one channel at a time.
    script.wait(source(LOADER), stays_held=traffic.holds_timing)
    traffic.read_all()


def open_packet(traffic: Traffic) -> None:
    """Until a packet ends, only its own vectors wait. It keeps its first settings, and a reset drops it."""
    script, (first, second, other, *_) = traffic.script, traffic.sets
    for ends_in_reset in (True, False):
        script.settle()
        traffic.calm()
        for set_index in (first, second, first):
            traffic.write_word(0, 0, traffic.telling(0, 0)[0])
            script.wait_for_writes()
            script.send(LOADER, traffic.plain(LOADER), set_index, last=False)
            script.wait(source(LOADER))
            if set_index == second:
                traffic.beats(MAIN, _FEW, [other])
                script.wait(sink(MAIN))
                traffic.beats(MAIN, 2, [first])
                script.wait(source(MAIN))
        if ends_in_reset:
            script.pause(traffic.rng.randrange(traffic.paths[LOADER].interval(traffic.design)))
            script.reset()
    script.send(LOADER, traffic.plain(LOADER), second, last=True)
    script.wait(source(LOADER))
    traffic.beats(MAIN, _FEW * _FEW, [first, second])
    traffic.read_all()


def overlong_packet(traffic: Traffic) -> None:
    """With no `tlast`, a packet ends with the last subcarrier of the band, and so does the next.

    A reset comes first, while the gains of one packet and the channels of another are half counted and summed.
    """
    script, tones, about = traffic.script, len(traffic.design.band.tones), traffic.paths[LOADER]
    script.settle()
    traffic.calm()
    for tone in range(3 * _FEW):
        script.send(LOADER, traffic.plain(LOADER), traffic.sets[0], last=tone == 2 * _FEW - 1)
    script.pause(about.latency(traffic.design) + about.interval(traffic.design))
    script.reset()
    for tone in range(2 * tones + 2):
        # Zeros cost the simulator little.
        data = traffic.plain(LOADER) if (tone + 2) % tones < 4 else 0
        script.send(LOADER, data, traffic.sets[tone % len(traffic.sets)], last=tone > 2 * tones)
    script.wait(source(LOADER))
    traffic.beats(MAIN, _FEW * _FEW)
    traffic.read_all()


def many_channels(traffic: Traffic) -> None:
    """Fill the block with channels, measure their rate, and go on until their numbers have wrapped."""
    script, path = traffic.script, traffic.written_path
    (busy, *idle), about = traffic.sets, traffic.paths[traffic.written_path]
    # With the same channel in each, a vector can go from set to set and cost the simulator little.
    channel = traffic.plain(path)
    for set_index in idle:
        script.send(path, channel, set_index)
    corners.fill(traffic, path)
    script.settle()
    traffic.calm()
    count = 2 * about.burst + 1
    script.step("time", path, script.sent[path] + 1, script.sent[path] + about.burst + 1)
    if path == MAIN:
        script.send(path, 0, busy, times=about.burst + 1)
        return

    # The idle sets' numbers are given out again meanwhile, which must not make their vectors wait.
    fold, vector = traffic.block.path.interval(traffic.design), traffic.plain(MAIN)
    runs = count * about.interval(traffic.design) // fold // _FEW**2
    script.step("time", MAIN, script.sent[MAIN] + 1, script.sent[MAIN] + runs * _FEW**2, fold * traffic.holds_timing)
    for _ in range(count):
        script.send(LOADER, 0, busy)
    for run in range(runs):
        script.send(MAIN, vector, idle[run % len(idle)], times=_FEW**2)
    script.wait(sink(MAIN))
    wrap = max(WRAP * about.burst, 2 * about.room(traffic.design))
    while script.sent[LOADER] < wrap + len(idle) + _FEW:
        # Each idle set gets the number that it had before.
        again = script.sent[LOADER] - wrap
        set_index = idle[again] if 0 <= again < len(idle) else busy
        if again == 0:
            # With the input free, this vector enters on the clock on which its set's old number is given out again.
            script.wait(sink(LOADER))
            script.wait(sink(MAIN))
            traffic.beats(MAIN, 1, [set_index])
        is_used = again > -_FEW or again % 4 == 0
        script.send(LOADER, traffic.plain(LOADER) if is_used else 0, set_index)
        script.wait(source(LOADER))
        traffic.beats(MAIN, is_used, [set_index])
    traffic.beats(MAIN, _FEW)
    traffic.read_all()
