"""Results as files. A result lists its own files; this module knows only their formats."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bdvp.report.plots import draw, png
from bdvp.support.output import PathLike, check_replaceable, json_text, publishing, withdraw

Rows = Sequence[Mapping[str, object]]


def save_result(result: Any, out: PathLike, *, keep: PathLike | None = None) -> None:
    """Write the files of a study's `result` to the folder `out`, as its command would.

    `result.FILES` maps each file's name to the method that gives its content. If that gives None, an earlier file of
    ours by that name is deleted, unless it is the file `keep`.
    """
    contents = {name: method(result) for name, method in result.FILES.items()}
    present = {name: content for name, content in contents.items() if content is not None}
    check_replaceable(out, present)
    absent = (Path(out, name) for name in contents.keys() - present.keys())
    withdraw(path for path in absent if keep is None or path.resolve() != Path(keep).resolve())
    with publishing(out) as staging:
        for name, content in present.items():
            write_file(staging / name, content)


def write_file(path: Path, content: Any) -> None:
    """Write `content` in the format that the suffix of `path` names: a dictionary, rows, a `Chart` or text."""
    path.write_bytes(png(draw(content)) if path.suffix == ".png" else _TEXT_FORMATS[path.suffix](content).encode())


def _csv(rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([rows[0].keys(), *(row.values() for row in rows)])
    return text.getvalue()


def _markdown(rows: Rows) -> str:
    lines = [list(rows[0]), ["---" for _ in rows[0]], *([str(value) for value in row.values()] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


_TEXT_FORMATS: dict[str, Callable[[Any], str]] = {".json": json_text, ".csv": _csv, ".md": _markdown, ".toml": str}
