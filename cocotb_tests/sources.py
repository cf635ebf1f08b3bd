"""Which Verilog a regression runs: ours, an edited export, or either with users' own modules."""

import re
from collections.abc import Sequence
from pathlib import Path

from bdvp.hdl.export import FILE_LIST
from bdvp.hdl.modules import rtl_files
from bdvp.support.errors import BdvpError

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


def is_export(folder: Path) -> bool:
    return (folder / FILE_LIST).is_file()


def gather(rtl: Path | None, replacements: Sequence[Path]) -> list[Path]:
    """The files of `rtl`, less those whose modules the `replacements` define, and then the replacements."""
    sources = rtl_files() if rtl is None else _folder_sources(rtl)
    own = {name for path in replacements for name in modules_in(path)}
    kept = [path for path in sources if not own & modules_in(path)]
    if replacements and len(kept) == len(sources):
        raise BdvpError(
            f"the replacement files define {', '.join(sorted(own)) or 'no module'}, so they replace nothing: "
            "one module must have the name and ports of a block, such as bdvp_kbest"
        )
    return [path.absolute() for path in (*kept, *replacements)]


def modules_in(path: Path) -> set[str]:
    try:
        text = path.read_text(encoding="latin-1")
    except OSError as error:
        raise BdvpError(f"cannot read {path}: {error.strerror}") from error
    return set(re.findall(r"\bmodule\s+(\w+)", _COMMENT.sub("", text)))


def _folder_sources(folder: Path) -> list[Path]:
    if is_export(folder):
        lines = (folder / FILE_LIST).read_text(encoding="utf-8-sig", errors="replace").splitlines()
        names = [line.strip() for line in lines if line.strip() and not line.lstrip().startswith(("//", "#"))]
        sources = [folder / name for name in names]
    else:
        inner = folder / "rtl" if (folder / "rtl").is_dir() else folder
        sources = sorted([*inner.glob("*.v"), *inner.glob("*.sv")])
    if not sources:
        raise BdvpError(f"{folder} holds no Verilog: expected an export with {FILE_LIST}, or .v files")
    return sources
