"""Traffic for a path that pauses after some beats, and learns from them meanwhile."""

from bdvp.fixedpoint.ports import MAIN, source
from bdvp.vectors.traffic.traffic import Traffic

# Enough pauses for all that a packet teaches to show, and the resets in one round.
_PAUSES, _RESETS = 5, 6


def length_of_a_pause(traffic: Traffic) -> None:
    """Beats that each start a pause, by their flag or by `tlast`, follow each other as soon as they may."""
    script, pause = traffic.script, traffic.block.path.pause
    assert pause is not None
    script.settle()
    traffic.calm()
    clocks = (pause.clocks + 1) * traffic.holds_timing
    script.step("time", MAIN, script.sent[MAIN] + 1, script.sent[MAIN] + 4, clocks, word=1)
    for is_flagged, last in ((True, False), (False, True), (True, True), (False, False)):
        script.send(MAIN, traffic.plain(MAIN) & ~script.pause_flag | script.pause_flag * is_flagged, 0, last=last)
    script.settle()


def reset_in_a_pause(traffic: Traffic) -> None:
    """A reset at the start, the end and any other clock of a pause, late in a packet. The next must start afresh."""
    script, pause = traffic.script, traffic.block.path.pause
    assert pause is not None
    last_clocks = range(pause.clocks - 2, pause.clocks + 1)
    for clocks in (0, *last_clocks, *traffic.rng.sample(range(pause.clocks), _RESETS - 1 - len(last_clocks)), None):
        traffic.calm()
        for _ in range(_PAUSES):
            script.send(MAIN, traffic.plain(MAIN), 0)
            script.send(MAIN, traffic.plain(MAIN) | script.pause_flag, 0, last=False)
        if clocks is not None:
            # Only beats that have left show what the last reset left behind.
            script.settle()
            script.send(MAIN, traffic.plain(MAIN) | script.pause_flag, 0, last=False)
            script.wait(source(MAIN))
            script.pause(clocks)
            script.reset()
    script.settle()
