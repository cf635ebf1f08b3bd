"""Waveform dumps, read with pywellen. FST and GHW files go to it whole; `vcd.py` hands it a VCD in pieces."""

import heapq
import os
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import repeat
from pathlib import Path

import pywellen

from bdvp.files.captures.table import Row, Table
from bdvp.support.errors import BdvpError
from bdvp.support.progress import Progress

# How GHW, FST and compressed FST files start.
MAGIC = (b"GHDLwave", b"\0" * 7 + b"\x01\x49", b"\xfe\0\0\0")
NOT_SIGNALS = ("parameter", "real", "shortreal", "string", "event")
# VHDL's weak levels are known; its other states are not.
_STATES = str.maketrans("hlw-", "10xx")
_CHANGES_PER_REPORT = 1 << 16

# A signal's name, its net and its width.
Signal = tuple[str, str, int]
# A time, a net and its new value, which is text if any bit is neither 0 nor 1.
Change = tuple[int, str, int | str]


@contextmanager
def guarded(path: Path) -> Iterator[None]:
    """Turn pywellen's errors, panics and warnings into a refusal. It warns on standard output of what it skips."""
    cause = ""
    with tempfile.TemporaryFile() as printed:
        saved = {stream: os.dup(stream) for stream in (1, 2)}
        try:
            for stream in saved:
                os.dup2(printed.fileno(), stream)
            yield
        except BaseException as error:
            # A panic is no Exception, and its class cannot be imported.
            if not isinstance(error, RuntimeError) and type(error).__name__ != "PanicException":
                raise
            cause = str(error)
        finally:
            for stream, copy in saved.items():
                os.dup2(copy, stream)
                os.close(copy)
        printed.seek(0)
        cause = cause or printed.readline().decode(errors="replace").replace("Skipping!", "")
    if cause:
        raise BdvpError(f"{path} is damaged or cut short: {' '.join(cause.split())[:200]}")


def dump_table(
    path: Path, kind: str, signals: Iterable[Signal], changes: Callable[[set[str]], Iterator[Change]]
) -> Table:
    """A column for each of `signals`, and a row for each time at which `changes` of the nets asked for has any."""
    declared = list(dict.fromkeys(signals))
    if not declared:
        raise BdvpError(f"{path} declares no signals: the capture is empty")
    names, nets, widths = map(list, zip(*declared, strict=True))

    def rows(columns: Collection[int]) -> Iterator[Row]:
        sharing = {nets[column]: [c for c in columns if nets[c] == nets[column]] for column in columns}
        cells, now = dict.fromkeys(columns, "x"), None
        for time, net, value in changes(set(sharing)):
            if time != now and now is not None:
                if time < now:
                    raise BdvpError(f"{path} is damaged or cut short: time decreased from {now} to {time}")
                yield Row(0, cells.copy(), now)
            now = time
            for column in sharing[net]:
                cells[column] = f"{value:b}" if isinstance(value, int) else value.translate(_STATES)
        if now is not None:
            yield Row(0, cells, now)

    radixes = dict.fromkeys(range(len(names)), "bin")
    return Table(path, kind, names, rows, radixes, dict(enumerate(widths)), nets, per_change=True)


def read_waves(path: Path, progress: Progress) -> Table:
    """The FST or GHW file in `path`. `progress` is told the time reached and the last time."""
    with guarded(path):
        waves = pywellen.Waveform(str(path), multi_threaded=False)
        found = [v for v in waves.all_vars() if v.bitwidth and not v.var_type.lower().startswith(NOT_SIGNALS)]
        # GHDL's FST gives an integer one bit.
        found = [v for v in found if (v.var_type, v.bitwidth) != ("Integer", 1)]
    by_net = {str(variable.signal_id): variable for variable in found}

    def changes(nets: set[str]) -> Iterator[Change]:
        with guarded(path):
            loaded = {net: by_net[net].signal for net in nets}
        end = max((signal[len(signal) - 1][0] for signal in loaded.values() if len(signal)), default=0)
        merged = heapq.merge(*(zip(signal, repeat(net)) for net, signal in loaded.items()), key=lambda c: c[0][0])
        for count, ((time, value), net) in enumerate(merged):
            if not count % _CHANGES_PER_REPORT:
                progress(time, end)
            yield time, net, value

    signals = ((v.full_name.replace(".[", "["), str(v.signal_id), v.bitwidth) for v in found)
    return dump_table(path, str(waves.file_format), signals, changes)
