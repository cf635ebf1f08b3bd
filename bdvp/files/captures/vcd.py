"""Value change dumps.

pywellen drops bit ranges from names, so the declarations are read here. It is then given the values a piece at a time,
which keeps a dump of any size out of memory and shows how far the reading has come.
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
    for piece in _pieces(path, PIECE_CHARACTERS):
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
        # Each piece comes with a header, which should be a small part of it.
        for piece in _pieces(path, max(PIECE_CHARACTERS, 4 * start)):
            yield "\n" + piece[max(start - done, 0) :]
            done += len(piece)
            progress(done, size)
        last = _LAST_RECORD.search(piece[-10_000:].rstrip().rpartition("\n")[2])
        if not piece.rstrip(" \t").endswith("\n") and not (last and (last[1] is None or last[1] in widths)):
            raise BdvpError(f"{path} is cut short in its last line: let the simulator close it, or remove that line")

    def changes(nets: set[str]) -> Iterator[Change]:
        # pywellen panics at a net that is not declared, so the unwanted ones follow in a scope of their own.
        lines = {net: f"$var wire {width} {net} n{place} $end\n" for place, (net, width) in enumerate(widths.items())}
        wanted = "".join(map(lines.pop, nets))
        flat = f"{wanted}$scope module others $end\n{''.join(lines.values())}$upscope $end\n$enddefinitions $end\n"
        for piece in values():
            yield from _parsed(path, f"{flat}{piece}\n", nets)

    signals = (signal for kind, signal in declared if not kind.startswith(NOT_SIGNALS))
    return replace(dump_table(path, "VCD", signals, changes), ticks=lambda: _ticks(values()))


def _pieces(path: Path, size: int) -> Iterator[str]:
    """The text of `path`, in pieces of about this `size` that are cut where a time starts."""
    with open_text(path) as file:
        rest = ""
        while more := file.read(size):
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


def _parsed(path: Path, dump: str, wanted: set[str]) -> list[Change]:
    """The changes in the text `dump` of the `wanted` nets, which it declares in that order, outside any scope."""
    found: list[Change] = []
    with tempfile.TemporaryDirectory(prefix="bdvp-") as folder:
        copy = Path(folder, "piece.vcd")
        copy.write_text(dump, "utf-8")
        with guarded(path):
            waves = pywellen.Waveform(str(copy), multi_threaded=False, stream_only=True)
            variables = list(waves.vars())
            nets = {str(variable.signal_id): net for variable, net in zip(variables, wanted, strict=True)}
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
