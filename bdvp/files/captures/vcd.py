"""Value change dumps.

pywellen drops bit ranges from names, so the declarations are read here. It is then given the values a piece at a time,
under a header of the wanted nets alone, which keeps a dump of any size out of memory.
"""

import math
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pywellen

from bdvp.files.captures.table import Table
from bdvp.files.captures.text import open_text
from bdvp.files.captures.waves import NOT_SIGNALS, Change, Signal, dump_table, guarded
from bdvp.support.errors import BdvpError
from bdvp.support.progress import Progress

PIECE_CHARACTERS = 1 << 21
_DECLARATION = re.compile(r"\$(\w+)(.*?)\s\$end\b", re.DOTALL)
_END_OF_HEADER = re.compile(r"\$enddefinitions\s+\$end")
_TIME = re.compile(r"\n[ \t]*#(\d+)")
_LAST_RECORD = re.compile(r"(?:^|\s)(?:\$end|#\d+|(?:[brs]\S*\s+|[01xzuwhl-])(\S+))$", re.IGNORECASE)


def read_vcd(path: Path, progress: Progress) -> Table:
    """The dump in `path`. `progress` is told how much of it has been read, and its size."""
    header = ""
    for piece in _pieces(path):
        header += piece
        if end := _END_OF_HEADER.search(header):
            break
    else:
        raise BdvpError(f"{path} is damaged or cut short: it has no $enddefinitions")
    start = end.end()
    declared = list(_declared(path, header[:start]))
    widths = {net: width for _, (_, net, width) in declared}

    def values() -> Iterator[str]:
        done, size = 0, path.stat().st_size
        for piece in _pieces(path):
            yield "\n" + piece[max(start - done, 0) :]
            done += len(piece)
            progress(done, size)
        last = _LAST_RECORD.search(piece[-10_000:].rstrip().rpartition("\n")[2])
        if not piece.rstrip(" \t").endswith("\n") and not (last and (last[1] is None or last[1] in widths)):
            raise BdvpError(f"{path} is cut short in its last line: let the simulator close it, or remove that line")

    def changes(nets: set[str]) -> Iterator[Change]:
        for piece in values():
            yield from _parsed(path, {net: widths[net] for net in nets}, piece)

    signals = (signal for kind, signal in declared if not kind.startswith(NOT_SIGNALS))
    return replace(dump_table(path, "VCD", signals, changes), ticks=lambda: _ticks(values()))


def _pieces(path: Path) -> Iterator[str]:
    """The text of `path`, cut where a time starts."""
    with open_text(path) as file:
        rest = ""
        while more := file.read(PIECE_CHARACTERS):
            rest += more.replace("\x1a", "")
            cut = rest.rfind("\n#") + 1
            if cut:
                yield rest[:cut]
                rest = rest[cut:]
        yield rest


def _declared(path: Path, header: str) -> Iterator[tuple[str, Signal]]:
    scopes: list[str] = []
    for keyword, text in _DECLARATION.findall(header):
        words = text.split()
        if keyword == "scope":
            scopes.append("".join(words[1:]))
        elif keyword == "upscope":
            del scopes[-1:]
        elif keyword == "var":
            if len(words) < 4 or not re.fullmatch("[0-9]{1,9}", words[1]):
                raise BdvpError(f"{path} is damaged: '$var {' '.join(words)[:60]}' lacks a type, width, code or name")
            name = ".".join(filter(None, (*scopes, "".join(words[3:]).removeprefix("\\"))))
            yield words[0], (name, words[2], int(words[1]))


def _parsed(path: Path, widths: dict[str, int], piece: str) -> list[Change]:
    """What `piece` does to the nets that have these `widths`."""
    header = "".join(f"$var wire {width} {net} n{place} $end\n" for place, (net, width) in enumerate(widths.items()))
    found: list[Change] = []
    with tempfile.TemporaryDirectory(prefix="bdvp-") as folder:
        copy = Path(folder, "piece.vcd")
        copy.write_text(f"{header}$enddefinitions $end\n{piece}\n", "utf-8")
        with guarded(path):
            waves = pywellen.Waveform(str(copy), multi_threaded=False, stream_only=True)
            variables = list(waves.all_vars())
            nets = {str(variable.signal_id): net for variable, net in zip(variables, widths, strict=True)}
            waves.stream_changes(lambda time, net, value: found.append((time, nets[str(net)], value)), variables)
    return found


def _ticks(pieces: Iterator[str]) -> range:
    """The evenly spaced times that include every time of the dump. A last time with no value only marks the end."""
    first, last, step = None, 0, 0
    for piece in pieces:
        for last in map(int, _TIME.findall(piece)):
            first = last if first is None else first
            step = math.gcd(step, last - first)
    return range(first or 0, last + (not piece.rstrip().endswith(f"\n#{last}")), step or 1)
