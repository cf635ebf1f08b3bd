"""What the traffic really did at the pins: which events met, and what came last."""

from collections import Counter

from cocotb.simtime import get_sim_time

from bdvp.vectors.traffic.steps import coincidence


class Coverage:
    """Counts the events that come up to `reach` clocks after one another, and those that find an input full."""

    def __init__(self, reach: int) -> None:
        self.counts: Counter[str] = Counter()
        self.events: list[str] = []
        self._reach = reach
        self._pairs: Counter[tuple[str, str, int]] = Counter()
        self._last: dict[str, int] = {}
        self._remembered: dict[str, tuple[float, str]] = {}

    def tick(self, clock: int, full: list[str]) -> None:
        """End a clock that had `events`, on which the inputs of the paths `full` had been stalled for a while."""
        for noun in full:
            self.counts.update([f"{noun} input full", *(f"{event} with {noun} input full" for event in self.events)])
        if not self.events:
            return
        self._last = {event: at for event, at in self._last.items() if clock - at <= self._reach}
        for number, event in enumerate(self.events):
            self._pairs.update((earlier, event, clock - at) for earlier, at in self._last.items() if earlier != event)
            self._pairs.update((other, event, 0) for other in self.events[:number])
        self._last |= dict.fromkeys(self.events, clock)
        self.events.clear()

    def hits(self) -> Counter[str]:
        found = self.counts.copy()
        for pair, count in self._pairs.items():
            found[coincidence(*pair)] += count
        return found

    def remember(self, kind: str, details: str = "") -> None:
        self._remembered[kind] = get_sim_time("ns"), details

    def lately(self) -> str:
        """The last event of each kind that was remembered, the latest first."""
        by_time = sorted(self._remembered.items(), key=lambda item: -item[1][0])
        return "; ".join(f"the last {kind} at {time:.0f} ns{details}" for kind, (time, details) in by_time)
