"""Writes the records' figures into the manual.

A page holds one as `<!--area.tx.luts-->1,494<!--/-->`: target, part and figure, or target and a figure of its summary.
A format may follow the name, as in `<!--mutation.regress:.1%-->`.
"""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from signoff import tables
from signoff.records import FRESH, ROOT, UNMEASURED, read_record, shown, states_of, summary_of
from signoff.targets import TARGETS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Text that comes from the code and not from a record: `<!--registers.tx-->` holds FRAGMENTS["registers"]("tx").
FRAGMENTS: dict[str, Callable[[str], str]] = {
    each.__name__: each for each in (tables.registers, tables.latency, tables.timing, tables.status)
}
_MARKED = re.compile(r"(<!--([\w-]+)\.([\w.-]+)(?::(\S*?))?-->)(?:(?:(?!<!--).)*<!--/-->)?", re.DOTALL)


def written(page: Path) -> str:
    """The text of `page` with today's figures. A name that no target has raises LookupError."""
    text, states_in = page.read_text(encoding="utf-8"), cache(states_of)

    def figure(target: str, name: str, form: str) -> str:
        if target not in TARGETS:
            raise LookupError(f"the targets are {', '.join(TARGETS)}")
        part, _, key = name.partition(".") if "." in name else ("", "", name)
        if part not in (states := states_in(target)):
            raise LookupError(f"the parts are {', '.join(filter(None, states))}")
        figures = read_record(target).get(part, {}).get("figures", {}) if part else summary_of(target)
        if key not in figures:
            if states[part] == FRESH:
                raise LookupError(f"the figures are {', '.join(figures)}")
            return f"({states[part]})"
        value, mark = shown(figures[key], form), "incomplete" if states[part] == UNMEASURED else states[part]
        return value if mark == FRESH else f"{value}({mark})\n" if "\n" in value else f"{value} ({mark})"

    def filled(marked: re.Match[str]) -> str:
        opening, target, name, form = marked.groups("")
        try:
            value = FRAGMENTS[target](name) if target in FRAGMENTS else figure(target, name, form)
        except LookupError as error:
            raise LookupError(f"{page.name}: there is no {opening}: {error}") from error
        starts_line = not text[: marked.start()].rpartition("\n")[2].strip(" -")
        if starts_line and text[marked.end() :].partition("\n")[0]:
            raise LookupError(f"{page.name}: Markdown would end the paragraph at {opening}; put a word before it")
        return f"{opening}\n{value}<!--/-->" if starts_line else f"{opening}{value}<!--/-->"

    return _MARKED.sub(filled, text)
