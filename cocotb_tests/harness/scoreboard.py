"""Comparison of output beats with the model's words."""

from collections import deque
from typing import NamedTuple

from bdvp.vectors.layout import Layout

MAX_MESSAGES = 10
# A test stops after so many wrong beats.
MAX_MISMATCHES = 1000


class Beat(NamedTuple):
    """One transfer on a stream: the values of `tdata`, `tid`, `tuser` and `tlast`."""

    data: int
    id: int
    user: int
    last: int

    def differences(self, other: "Beat") -> list[tuple[str, int, int]]:
        """The name of each signal in which `other` differs, with its value here and there."""
        signals = zip(self._fields, self, other, strict=True)
        return [(f"t{name}", own, others) for name, own, others in signals if own != others]


def differences(layout: Layout, expected: Beat, actual: Beat) -> str:
    """A line that names the fields and side-bands in which two beats differ."""
    return "; ".join(
        layout.explain(wanted, got) if name == "tdata" else f"{name} expected {wanted:#x}, got {got:#x}"
        for name, wanted, got in expected.differences(actual)
    )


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
        """How many beats are still expected."""
        return len(self._expected)

    @property
    def next_vector(self) -> int | None:
        """The number of the vector that is due next; None if no beat is expected."""
        return next((vector for vector, _ in self._expected), None)

    def expect(self, vector: int, beat: Beat) -> None:
        """Expect `beat` after all that are expected so far. `vector` is its number in messages."""
        self._expected.append((vector, beat))

    def forget(self) -> None:
        """Drop what is still expected, as a reset does."""
        self._expected.clear()

    def check(self, actual: Beat) -> None:
        """Compare `actual` with the next expected beat; count a mismatch and go on.

        A beat that nothing accounts for raises AssertionError.
        """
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
            found = differences(self.layout, expected, actual)
            self.messages.append(f"vector {vector} ({self.layout.file} line {vector + 1}): {found}")

    def finish(self) -> None:
        """Raise AssertionError unless something was checked, all of it matched and nothing is missing."""
        if self.mismatches:
            raise AssertionError(f"{self.mismatches} of {self.checked} vectors differ; {self.messages[0]}")
        if self._expected:
            raise AssertionError(f"{self.pending} output beats are missing, from vector {self.next_vector}")
        if not self.checked:
            raise AssertionError("no vector was checked")
