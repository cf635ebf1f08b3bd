"""Which Verilog a regression runs: ours, an edited export, or either with users' own modules."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from bdvp.hdl.file_list import FILE_LIST, FileListError, Sources, read_file_list, verilog_in
from bdvp.hdl.modules import rtl_files
from bdvp.support.errors import BdvpError

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


def is_export(folder: Path) -> bool:
    return (folder / FILE_LIST).is_file()


def gather(rtl: Path | None, replacements: Sequence[Path]) -> Sources:
    """The files of `rtl`, less those whose modules the `replacements` define, and then the replacements."""
    found = Sources(rtl_files()) if rtl is None else _folder_sources(rtl)
    own = {name for path in replacements for name in modules_in(path)}
    kept = [path for path in found.files if not own & modules_in(path)]
    if replacements and len(kept) == len(found.files):
        raise BdvpError(
            f"the replacement files define {', '.join(sorted(own)) or 'no module'}, so they replace nothing: "
            "one module must have the name and ports of a block, such as bdvp_kbest"
        )
    files = list(dict.fromkeys(path.absolute() for path in (*kept, *replacements)))
    includes = [*(path.absolute() for path in found.includes), *(path.parent for path in files)]
    return Sources(files, list(dict.fromkeys(includes)), found.defines)


def stated_latencies(folder: Path) -> Iterator[tuple[str, str, int]]:
    """Each latency that the headers of the export in `folder` state: the header, the top, and the clocks."""
    for header, text in _headers(folder).items():
        for top, clocks in re.findall(r"define\s+BDVP_(\w+)_LATENCY\s+(\d+)", text):
            yield header, top.lower(), int(clocks)


def stated_fold(folder: Path) -> int | None:
    """The fold that the headers of the export in `folder` state, or None if it has no header."""
    folds = {}
    for header, text in _headers(folder).items():
        found = re.search(r"define\s+BDVP_FOLD\b(.*)", text)
        stated = found[1].strip() if found else "1"
        if not (number := re.fullmatch(r"([0-9]{1,9})[uUlL]*", stated.strip("() "))):
            raise BdvpError(
                f"{folder / header}: BDVP_FOLD is {stated!r}, not a plain number; write one, or give --fold"
            )
        folds[header] = int(number[1])
    if len(set(folds.values())) > 1:
        claims = " and ".join(f"{fold} in {header}" for header, fold in folds.items())
        raise BdvpError(f"the headers in {folder} disagree: BDVP_FOLD is {claims}")
    return next(iter(folds.values()), None)


def _headers(folder: Path) -> dict[str, str]:
    paths = (folder / "bdvp_parameters.vh", folder / "bdvp_registers.h")
    return {path.name: _COMMENT.sub("", path.read_text(encoding="latin-1")) for path in paths if path.is_file()}


def handed_on(files: Sequence[Path], module: str) -> set[str]:
    """The names that `module`, in one of `files`, connects to a parameter or a port of the same name."""
    texts = (path.read_text(encoding="latin-1") for path in files if module in modules_in(path))
    return {name for text in texts for name in re.findall(r"\.(\w+)\s*\(\s*\1\s*\)", _COMMENT.sub("", text))}


def modules_in(path: Path) -> set[str]:
    try:
        text = path.read_text(encoding="latin-1")
    except OSError as error:
        raise BdvpError(f"cannot read {path}: {error.strerror}") from error
    return set(re.findall(r"\bmodule\s+(\w+)", _COMMENT.sub("", text)))


def _folder_sources(folder: Path) -> Sources:
    if is_export(folder):
        try:
            found = read_file_list(folder / FILE_LIST)
        except FileListError as error:
            raise BdvpError(error) from error
    else:
        found = Sources(verilog_in(folder / "rtl" if (folder / "rtl").is_dir() else folder))
    if not found.files:
        raise BdvpError(f"{folder} holds no Verilog: expected an export with {FILE_LIST}, or .v files")
    # An export's own headers lie at its root.
    found.includes.append(folder)
    return found
