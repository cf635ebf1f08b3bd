"""Comparing a capture from another simulator, or a logic analyser, with a vector set."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

from bdvp.files.captures.read import MAX_MESSAGES, Capture, Sample
from bdvp.fixedpoint.blocks import TOPS, sender_of
from bdvp.support.errors import BdvpError, check_choice
from bdvp.support.output import PathLike
from bdvp.support.progress import Progress
from bdvp.vectors.layout import Layout, channel_streams
from bdvp.vectors.manifest import VectorSet

MAX_OFFSET = 100_000
# The offset is found from this many of the first vectors.
_ANCHORS = 256
# A word this wide does not equal one of the anchors by chance.
_UNIQUE_BITS = 32


@dataclass(frozen=True)
class CaptureCheck:
    """The result of comparing a capture with the `vectors` words of `stream`.

    offset: the samples that came before vector 0.
    mismatches, missing: the vectors whose word or `tid` is wrong, and those that never came.
    extra: beats outside the vector set. With no handshake: its own words before it, and after it any word that is
        not idle (zero, X or the last one held).
    messages: the first faults, in words.
    protocol_faults: stalled beats that changed or were withdrawn, X on a handshake, and valid during reset.
    format, columns: the kind of file, and the column read for "data", "valid", "ready", "tid", "clock" and "reset".
    radix, radix_source: how the data was read, and whether that was given, stated in the file or inferred.
    not_covered: what a pass does not show.
    simulator_errors: the lines on which the simulator reports an error, unless they were allowed.
    """

    stream: str
    vectors: int
    offset: int
    mismatches: int
    missing: int
    extra: int
    messages: list[str]
    protocol_faults: int = 0
    format: str = ""
    columns: dict[str, str | None] = field(default_factory=dict)
    radix: str = ""
    radix_source: str = ""
    not_covered: list[str] = field(default_factory=list)
    simulator_errors: int = 0

    @property
    def passed(self) -> bool:
        """Whether every vector came, once and right, with no broken stream rule and no error of the simulator."""
        return not (self.mismatches or self.missing or self.extra or self.protocol_faults or self.simulator_errors)

    def to_dict(self) -> dict[str, Any]:
        """Every field and `passed`, as `--json` prints them."""
        return {"passed": self.passed} | asdict(self)


def check_capture(
    vector_set: VectorSet | PathLike,
    capture: PathLike,
    *,
    stream: str | None = None,
    column: str | None = None,
    radix: str | None = None,
    valid: str | None = None,
    ready: str | None = None,
    tid: str | None = None,
    clock: str | None = None,
    reset: str | None = None,
    allow_errors: bool = False,
    progress: Progress | None = None,
) -> CaptureCheck:
    """Find a capture's latency offset, then compare every word with a vector set.

    vector_set: the vector set, or its folder.
    capture: a table, memory file, ModelSim list, transcript, or a VCD, FST or GHW dump.
    stream: the output to compare with, `<stream>.hex`, or "station_out", the part of "tx_out" that bdvp_station
        plays. By default "tx_out", or "station_out" with core preparation.
    column: the data column's name or number, counted from 1, or "fields" for a column per field.
    radix: "hex", "bin", "dec" or "oct". By default the file's own, or else what the digits look like.
    valid, ready, tid, clock, reset: that column's name or number, after "~" if it is active low, or "none".
    allow_errors: let a transcript pass although the simulator reports errors in it.
    progress: called with the megabytes read and the size, if there are several.

    Columns that are not given are found by name. Returns the counts, what was read and what was not covered;
    raises BdvpError if the capture could be read in more than one way.
    """
    checked = VectorSet(vector_set.folder if isinstance(vector_set, VectorSet) else vector_set)
    outputs = _outputs(checked)
    stream = stream or _sent(checked)
    check_choice("the stream", stream, outputs)
    layout, beats = outputs[stream]
    controls = {"valid": valid, "ready": ready, "tid": tid, "clock": clock, "reset": reset}
    source = Capture(Path(capture), layout, (checked.design.sets - 1).bit_length(), column, radix, controls, progress)
    samples = source.samples()
    start = list(islice(samples, MAX_OFFSET + _ANCHORS))
    anchors = list(islice(checked.words(layout.name), min(beats, _ANCHORS)))
    found = _find_offset(anchors, start)
    offset = found or 0
    early, late = max(offset, 0), max(-offset, 0)
    aligned = chain(start[early:], samples)

    messages = []
    if found is None and len(start) > MAX_OFFSET:
        messages.append(f"the first vectors are not within the limit of the latency offset, {MAX_OFFSET:,} samples")
    if late:
        messages.append(f"the capture starts at vector {late}")
    compared = mismatches = last = 0
    for last, difference in _compare(checked, layout, beats, source, aligned, late):  # noqa: B007
        compared += 1
        mismatches += bool(difference)
        if difference and mismatches <= MAX_MESSAGES:
            messages.append(difference)
    if late + compared < beats:
        messages.append(f"the capture is short: it ends after {late + compared:,} of {beats:,} vectors")

    repeats = set(anchors if layout.bits >= _UNIQUE_BITS else anchors[:1]) - {0}
    strays = chain(
        (sample for sample in start[:early] if source.has_handshake or sample.word in repeats),
        (sample for sample in aligned if source.has_handshake or sample.word not in (None, 0, last)),
    )
    first_stray = next(strays, None)
    extra = bool(first_stray) + sum(1 for _ in strays)
    if first_stray:
        messages.append(f"{extra:,} extra words lie outside the vector set, the first on {first_stray.place}")
    errors = source.table.errors
    if errors:
        said = f"the simulator's errors ({len(errors):,}), the first on line {errors[0][0]}: {errors[0][1]!r}"
        if allow_errors:
            source.table.notes.append(said)
        else:
            messages.append(f"{said}; if they do not matter, give --allow-errors")
    return CaptureCheck(
        stream=stream,
        vectors=beats,
        offset=offset,
        mismatches=mismatches,
        missing=beats - compared,
        extra=extra,
        messages=messages + source.faults,
        protocol_faults=source.fault_count,
        format=source.table.kind,
        columns=source.columns(),
        radix=source.radix,
        radix_source=source.radix_source,
        not_covered=list(_not_covered(source, early)),
        simulator_errors=0 if allow_errors else len(errors),
    )


def _outputs(checked: VectorSet) -> dict[str, tuple[Layout, int]]:
    """The layout and the number of beats of each stream that can be compared."""
    files = checked.manifest["files"]
    outputs = {
        name: (layout, files[layout.file]["words"]) for name, layout in checked.layouts.items() if "_out" in name
    }
    if checked.prepared_vectors:
        outputs[_sent(checked)] = checked.layouts["tx_out"], checked.prepared_vectors
    return outputs


def _sent(checked: VectorSet) -> str:
    """The name of the stream that the design's transmitting top gives out."""
    return f"{sender_of(checked.design).name}_out" if checked.prepared_vectors else "tx_out"


def _find_offset(expected: list[int], samples: list[Sample]) -> int | None:
    """The least shift at which most of the first words agree. None if no word but zero, which idles, is found."""
    vectors: dict[int | None, list[int]] = defaultdict(list)
    for vector, word in enumerate(expected):
        if word or not any(expected):
            vectors[word].append(vector)
    votes = Counter(place - vector for place, sample in enumerate(samples) for vector in vectors.get(sample.word, ()))
    return min(votes, key=lambda shift: (-votes[shift], shift < 0, abs(shift)), default=None)


def _compare(
    checked: VectorSet, layout: Layout, beats: int, source: Capture, samples: Iterator[Sample], first: int
) -> Iterator[tuple[int, str]]:
    """For each vector from `first` that has a sample: its word, and what is wrong with the sample, if anything."""
    is_per_channel = any(
        layout.name == stream.name for top in TOPS.values() for stream in channel_streams(top, checked.design)
    )
    channels = range(beats) if is_per_channel else checked.words("channel")
    expected = islice(enumerate(zip(checked.words(layout.name), channels, strict=True)), first, beats)
    period = None
    for (vector, (word, channel)), sample in zip(expected, samples, strict=False):
        period = period or sample.duration
        may_be_held = vector == beats - 1 and not source.has_handshake
        if sample.duration not in (None, period) and not may_be_held:
            raise BdvpError(
                f"{source.table.path} {sample.place}: a word stands for {sample.duration:g} and another for "
                f"{period:g}, so beats cannot be counted: add the clock to the list, or name it with --clock"
            )
        tid = channel % checked.design.sets
        difference = ""
        if sample.word is None:
            difference = f"expected {word:0{layout.digits}x}, got {sample.text} (X, Z or out of range)"
        elif sample.word != word:
            difference = layout.explain(word, sample.word)
        elif "tid" in source.port.controls and sample.tid != tid:
            difference = f"tid expected {tid}, got {'X or Z' if sample.tid is None else sample.tid}"
        yield word, f"vector {vector} ({sample.place}): {difference}" if difference else ""


def _not_covered(source: Capture, early: int) -> Iterator[str]:
    controls = source.port.controls
    if "valid" not in controls:
        yield "which samples are beats, and repeats of the last word (no valid column)"
    if early and not source.has_handshake:
        yield f"the {early:,} samples before vector 0"
    if "ready" not in controls:
        yield "stalls (no ready column)"
    if "tid" not in controls:
        yield "tid (no tid column)"
    yield "the values of tuser and tlast, which a vector set does not hold"
    if source.table.per_change and "clock" not in controls:
        yield "how many clocks each word stood (no clock column)"
    if unused := source.unused():
        yield f"the columns that were not read: {unused}"
    yield from source.table.notes
