"""What a command shows. Progress bars and notes go to standard error, which keeps standard output for the result."""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from bdvp.support.progress import Progress

_UNITS = {"vectors": "vector", "regress": "beat", "optimize": "trial", "paper": "study", "check": "MB"}


class Outcome(NamedTuple):
    """`data` is printed with --json, and `lines` without. The exit status is 1 unless it `passed`."""

    data: dict[str, Any]
    lines: list[str]
    passed: bool = True


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line for each of `rows`, with their cells aligned in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


class Console:
    """A command's progress bar, closed when its `with` block ends, and the `notes` that it has shown."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def note(self, text: str) -> None:
        """Show `text` and keep it for the JSON and the report. A warning keeps its own first word."""
        self.notes.append(text)
        print(text if text.startswith("warning:") else f"note: {text}", file=sys.stderr)

    def progress(self, step: str) -> Progress:
        """The callback of a bar named `step`, which appears at its first update. A total of 0 is unknown."""
        from tqdm import tqdm

        self._close()

        def update(done: int, total: int) -> None:
            if self._bar is None:
                # A log gets a line now and then, not ten a second.
                interval = 0.1 if sys.stderr.isatty() else 15
                unit = _UNITS.get(step, "channel")
                self._bar = tqdm(
                    desc=step,
                    total=total or None,
                    unit=unit,
                    mininterval=interval,
                    maxinterval=60,
                    miniters=0,
                )
            self._bar.total = total or None
            self._bar.update(done - self._bar.n)

        return update

    def _close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
