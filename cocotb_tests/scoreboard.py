"""Comparison of output beats with the model's words."""

from collections import deque
from typing import NamedTuple

from bdvp.vectors.layout import Layout

MAX_MESSAGES = 10


class Beat(NamedTuple):
    data: int
    id: int
    user: int
    last: int


class Scoreboard:
    """Expects beats in order, whatever the latency. `layout` names the fields of `data` in messages."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.checked = 0
        self.mismatches = 0
        self.messages: list[str] = []
        self.first_failure: int | None = None
        self._expected: deque[tuple[int, Beat]] = deque()

    @property
    def pending(self) -> int:
        return len(self._expected)

    @property
    def next_vector(self) -> int | None:
        return self._expected[0][0] if self._expected else None

    def expect(self, vector: int, beat: Beat) -> None:
        self._expected.append((vector, beat))

    def forget(self) -> None:
        """Drop what is still expected, as a reset does."""
        self._expected.clear()

    def check(self, actual: Beat) -> None:
        """Count a mismatch and go on. A beat that nothing accounts for raises AssertionError."""
        if not self._expected:
            raise AssertionError(f"extra output beat after {self.checked} vectors: tdata {actual.data:#x}")
        vector, expected = self._expected.popleft()
        self.checked += 1
        if actual == expected:
            return
        self.mismatches += 1
        if self.first_failure is None:
            self.first_failure = vector
        if len(self.messages) < MAX_MESSAGES:
            found = [self.layout.explain(expected.data, actual.data)] * (expected.data != actual.data)
            found += [
                f"t{name} expected {wanted:#x}, got {got:#x}"
                for name, wanted, got in list(zip(Beat._fields, expected, actual, strict=True))[1:]
                if wanted != got
            ]
            self.messages.append(f"vector {vector} ({self.layout.file} line {vector + 1}): {'; '.join(found)}")

    def finish(self) -> None:
        """Raise AssertionError unless something was checked, all of it matched and nothing is missing."""
        if self.mismatches:
            raise AssertionError(f"{self.mismatches} of {self.checked} vectors differ; {self.messages[0]}")
        if self._expected:
            raise AssertionError(f"{self.pending} output beats are missing, from vector {self.next_vector}")
        if not self.checked:
            raise AssertionError("no vector was checked")
