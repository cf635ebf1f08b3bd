"""Reading a simulator's file list, such as an export's `files.f`."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from bdvp.support.errors import BdvpError

_BLOCK_COMMENT = re.compile(r"(?<!\S)/\*.*?\*/", re.DOTALL)
_LINE_COMMENT = re.compile(r"(^|\s)(//|#).*|(?<=\.v)//.*|(?<=\.sv)//.*")
# Every file is read as SystemVerilog, with a timescale, whatever these say.
_HARMLESS = ("-sv", "-sverilog", "+libext+", "+timescale+", "-timescale=", "+v2k")
_MOST_NESTED = 16


@dataclass
class Sources:
    """Verilog files in the order of their compilation, the folders that `include` searches, and macros."""

    files: list[Path] = field(default_factory=list)
    includes: list[Path] = field(default_factory=list)
    defines: dict[str, str] = field(default_factory=dict)


def read_file_list(path: Path) -> Sources:
    """The list at `path`. Its paths start from its own folder; BdvpError names a line that cannot be followed."""
    sources = Sources()
    _read(path, path.parent, sources, 0)
    return sources


def _read(path: Path, base: Path, sources: Sources, depth: int) -> None:
    if depth > _MOST_NESTED:
        raise BdvpError(f"{path} includes itself")
    words = _words(path, base)
    for line, word in words:
        place = f"{path} line {line}"
        if word in ("-f", "-c", "-F", "-v", "-y", "-I", "-D"):
            option, (_, value) = word, next(words, (line, ""))
        elif found := re.fullmatch(r"(\+incdir\+|\+define\+|-I|-D)(.+)", word):
            option, value = found.groups()
        else:
            option, value = "", word
        values = [part for part in value.split("+") if part] if option.startswith("+") else [value]

        if option in ("+define+", "-D"):
            sources.defines |= {name: text if sign else "1" for name, sign, text in (v.partition("=") for v in values)}
        elif option in ("+incdir+", "-I"):
            sources.includes += [_existing(base / name, place) for name in values]
        elif option == "-y":
            sources.files += verilog_in(_existing(base / value, place))
        elif option in ("-f", "-c", "-F"):
            inner = _existing(base / value, place)
            _read(inner, inner.parent if option == "-F" else base, sources, depth + 1)
        elif not value.startswith(("+", "-")):
            sources.files.append(_existing(base / value, place))
        elif not value.startswith(_HARMLESS):
            raise BdvpError(f"{place}: {word} is not a file, +incdir+, +define+, -f, -v or -y")


def verilog_in(folder: Path) -> list[Path]:
    return sorted([*folder.glob("*.v"), *folder.glob("*.sv")])


def _words(path: Path, base: Path) -> Iterator[tuple[int, str]]:
    """Each word outside the comments, with its line number."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    for number, whole_line in enumerate(text.splitlines(), 1):
        line = os.path.expandvars(re.sub(r"\$\((\w+)\)", r"${\1}", _LINE_COMMENT.sub("", whole_line))).strip()
        # A path may hold spaces, and a macro quotes, as in 8'hff.
        if os.path.exists(base / line.removeprefix("+incdir+")):  # noqa: PTH110 (Path.exists raises on a long line)
            words = [line]
        else:
            words = [w[1:-1] if w[0] == w[-1] == '"' else w for w in re.findall(r'(?:"[^"]*"|\S)+', line)]
        yield from ((number, word) for word in words if word)


def _existing(path: Path, place: str) -> Path:
    if not path.exists():
        raise BdvpError(f"{place}: {path} does not exist")
    return path
