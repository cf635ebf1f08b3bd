"""Comparing a capture from another simulator, or a logic analyser, with a vector set."""

from collections import Counter, defaultdict
from dataclasses import asdict, dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from bdvp.files.capture import Sample, read_capture
from bdvp.support.errors import check_choice
from bdvp.support.output import PathLike
from bdvp.vectors.layout import Layout
from bdvp.vectors.manifest import VectorSet

MAX_OFFSET = 100_000
_ANCHORS = 256
_MAX_MESSAGES = 10


@dataclass(frozen=True)
class CaptureCheck:
    """`offset` samples came before vector 0. `missing` vectors never came. `extra` samples are valid beats
    outside the set or, with no valid column, words after it that are not idle (zero, X or the last one held)."""

    stream: str
    vectors: int
    offset: int
    mismatches: int
    missing: int
    extra: int
    messages: list[str]

    @property
    def passed(self) -> bool:
        return not (self.mismatches or self.missing or self.extra)

    def to_dict(self) -> dict[str, Any]:
        return {"passed": self.passed} | asdict(self)


def check_capture(
    vector_set: VectorSet | PathLike,
    capture: PathLike,
    *,
    stream: str = "tx_out",
    column: str | None = None,
    radix: str | None = None,
) -> CaptureCheck:
    """Find the capture's latency offset, then compare every word of `<stream>.hex`."""
    checked = VectorSet(vector_set.folder if isinstance(vector_set, VectorSet) else vector_set)
    check_choice("the stream", stream, [name for name in checked.layouts if "_out" in name])
    layout = checked.layouts[stream]
    samples = read_capture(Path(capture), layout, column, radix)
    start = list(islice(samples, MAX_OFFSET + _ANCHORS))
    offset = _find_offset(list(islice(checked.words(stream), _ANCHORS)), start)
    aligned = chain(start[max(offset, 0) :], samples)

    late = max(-offset, 0)
    messages = [f"the capture starts at vector {late}"] * (late > 0)
    compared = mismatches = last = 0
    for expected, sample in zip(islice(checked.words(stream), late, None), aligned, strict=False):
        if sample.word != expected:
            mismatches += 1
            if mismatches <= _MAX_MESSAGES:
                messages.append(
                    f"vector {late + compared} (line {sample.line}): {_difference(layout, expected, sample)}"
                )
        compared, last = compared + 1, expected
    if late + compared < checked.vectors:
        messages.append(f"the capture is short: it ends after {late + compared:,} of {checked.vectors:,} vectors")
    extra = [sample.line for sample in start[: max(offset, 0)] if sample.is_beat]
    extra += [sample.line for sample in aligned if sample.is_beat or sample.word not in (None, 0, last)]
    if extra:
        messages.append(f"{len(extra):,} extra words lie outside the set's vectors, the first on line {extra[0]}")
    return CaptureCheck(stream, checked.vectors, offset, mismatches, checked.vectors - compared, len(extra), messages)


def _find_offset(expected: list[int], samples: list[Sample]) -> int:
    """The shift at which most of the first words agree; the least such, and 0 if none does."""
    vectors = defaultdict(list)
    for vector, word in enumerate(expected):
        vectors[word].append(vector)
    votes = Counter(
        place - vector
        for place, s in enumerate(samples)
        for vector in vectors.get(s.word or 0, ())
        if s.word is not None
    )
    return min(votes, key=lambda shift: (-votes[shift], shift < 0, abs(shift)), default=0)


def _difference(layout: Layout, expected: int, sample: Sample) -> str:
    if sample.word is None or sample.word < 0:
        return f"expected {expected:0{layout.digits}x}, got {sample.text} (X, Z or out of range)"
    return layout.explain(expected, sample.word)
