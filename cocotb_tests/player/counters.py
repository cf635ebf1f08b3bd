"""What a top's counters may read, from the beats and the writes of CLEAR that were seen at its pins."""

from collections import deque

from bdvp.vectors.traffic.steps import COUNTER_LAG

_WRAP = 1 << 32


class Counters:
    """A counter reads the events since the reset, less those that CLEAR removed. Each is known between two bounds."""

    def __init__(self, count: int) -> None:
        self._count = count
        # A bit for each counter that counts a beat as it enters, and for each that may at any time until it leaves.
        self.on_entry = self.between = 0
        self.reset()

    def reset(self) -> None:
        self.most, self.least, self.most_removed, self.least_removed = ([0] * self._count for _ in range(4))
        self._before_clear = self.least
        self._due: deque[tuple[int, int]] = deque()
        self._open_clears = self._cleared = self._clear_ends = 0

    def enter(self, clock: int, events: int) -> None:
        self._note(clock, events & (self.on_entry | self.between), events & self.on_entry)

    def leave(self, clock: int, may: int, must: int) -> None:
        self._note(clock, may & ~(self.on_entry | self.between), must & ~self.on_entry)

    def _note(self, clock: int, may: int, must: int) -> None:
        """The counters with a bit in `may` can have counted one more by now, and those in `must` will soon have."""
        _add(self.most, may)
        if must:
            self._due.append((clock + COUNTER_LAG, must))

    def preset(self, value: int) -> None:
        self.most, self.least = [value] * len(self.most), [value] * len(self.most)

    def begin_clear(self, cleared: int) -> None:
        if not self._cleared:
            self._before_clear, self._cleared = list(self.least), cleared
        self._open_clears += 1

    def end_clear(self, clock: int) -> None:
        self._open_clears, self._clear_ends = self._open_clears - 1, clock + COUNTER_LAG

    def tick(self, clock: int) -> None:
        while self._due and self._due[0][0] <= clock:
            _add(self.least, self._due.popleft()[1])
        if self._cleared:
            is_over = not self._open_clears and clock >= self._clear_ends
            for bit in (bit for bit in range(len(self.most)) if self._cleared >> bit & 1):
                self.most_removed[bit] = self.most[bit]
                if is_over:
                    self.least_removed[bit] = self._before_clear[bit]
            self._cleared *= not is_over

    def begin_read(self, counter: int) -> tuple[int, int]:
        return self.least[counter], self.least_removed[counter]

    def fault(self, counter: int, least: int, removed: int, value: int) -> str | None:
        """What is wrong with `value`, for a read to which `begin_read` gave `least` and `removed`."""
        low, high = max(0, least - self.most_removed[counter]), self.most[counter] - removed
        if (value - low) % _WRAP <= high - low:
            return None
        return f"expected {low % _WRAP}{f' to {high % _WRAP}' if high > low else ''}, got {value}"


def _add(counts: list[int], mask: int) -> None:
    while mask:
        bit = mask.bit_length() - 1
        counts[bit] += 1
        mask ^= 1 << bit
