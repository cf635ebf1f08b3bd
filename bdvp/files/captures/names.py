"""What the name of a captured signal says about it."""

import re
from functools import lru_cache
from typing import NamedTuple

_RANGE = re.compile(r"\s*[\[(<]\s*(\d+)(?:\s*(?::|\.\.|downto|to)\s*(\d+))?\s*[\])>]$")
# The first role that fits any word of a name is the signal's.
_ROLES = {
    "bus": r"axil|axilite|(aw|ar|w|r|b)(valid|ready|data|addr|resp)",
    "ready": r"n?t?(ready|rdy)n?|ack|accept",
    "valid": r"n?[td]?(valid|vld)n?|dv|dval|en|ena|enable|strobe|stb|we|wen|wren|ce",
    "stall": r"stall(ed)?|busy|a?full|empty|wait|waitrequest|hold|backpressure|val|req|fire|beat|wr|push|qual(ifier)?|"
    r"nd|rfd|bp|grant|gnt|pause|halt|pop|take|taken|cts|rden",
    "reset": r"n?[as]?(rst|reset)n?",
    "clock": r"a?(clk|clock)",
    "tid": r"tid",
    "side": r"t?(user|last|keep|dest|strb)",
    "index": r"time(stamp)?|cycles?|index|idx|delta|trigger|window|gap|buffer|unnamed|addr(ess)?|[fpnum]s",
    "data": r"t?data|word",
    "set": r"set|id",
}
_SYNONYMS = {
    "in": r"in|input|i|s|slave|stim|stimulus",
    "out": r"out|output|o|m|master",
    "dut": r"dut|uut|rtl|hw|got|act|actual|result|observed",
    "ref": r"ref|reference|exp|expect|expected|gold|golden|model|want|wanted|ideal|predicted",
}
# Words that are written without a gap, as in dout, ovalid and refdata.
_JOINED = (
    (re.compile(r"\bd(in|out)\b"), r"data \1"),
    (re.compile(r"\b([io]|[a-z]{2,}?)(t?(?:valid|ready|data))\b"), r"\1 \2"),
    (re.compile(r"\b(data|valid|ready)(in|out|ref|exp)\b"), r"\1 \2"),
    (re.compile(r"\b(aw|ar) (valid|ready)\b"), r"\1\2"),
)
# One-bit signals that may change in a stream and are no handshake.
STATUS_WORDS = re.compile(r"sat|saturat\w+|ovf|overflow|[se]o[fp]|flags?|err|error|irq|ch|chan|channel|done")
# What a signal is called before or after a register.
COPY_WORDS = re.compile(r"[dqr]+|reg|ff|next|nxt|int|pre|prev|dly|del|delay(ed)?|tmp|old|last")
_LOW_WORDS = frozenset(("n", "ni", "no", "b", "l"))
_LOW_JOINED = re.compile(r"n[tas]?(ready|rdy|valid|vld|rst|reset)|.*(ready|rdy|valid|vld|rst|reset)n")


class Name(NamedTuple):
    """A signal's name, taken apart.

    stem: the name less its bit range. bits: the lowest and highest bit of that range, if there is one.
    scope: the instances above it. role: a key of `_ROLES`, or "" if the name tells nothing.
    port: the other words, which a port's signals share; "in", "out", "dut" and "ref" stand for their synonyms.
    is_pin: "in" or "out" may be the pin's direction and not the port's name, as in ready_i.
    """

    text: str
    stem: str
    bits: tuple[int, int] | None
    scope: tuple[str, ...]
    role: str
    port: frozenset[str]
    is_active_low: bool
    is_pin: bool

    @property
    def home(self) -> tuple[tuple[str, ...], frozenset[str]]:
        """What the signals of one port have in common."""
        return self.scope, self.port

    @property
    def is_data(self) -> bool:
        """Whether it is named as a port's data would be."""
        return self.role == "data" or (not self.role and bool(self.port & {"out", "dut"}))

    @property
    def is_known(self) -> bool:
        """Whether it is a signal's name beyond doubt, and not a word of a title."""
        return bool(self.role) or self.is_data or "ref" in self.port


def parse_name(text: str) -> Name:
    """Take apart `text`, such as `tb/dut/m_axis_tdata[103:0]`."""
    found = _RANGE.search(text)
    stem = text[: found.start()] if found else text
    ends = sorted((int(found[1]), int(found[2] or found[1]))) if found else None
    *scope, leaf = re.split(r"[/.|]", stem.lstrip("/"))
    # The words of a memory differ only in their index.
    words = _words(_RANGE.sub("", leaf))
    role = min(filter(None, map(_role, words)), key=list(_ROLES).index, default="")
    is_low = False
    if role in ("valid", "ready", "reset"):
        is_low = words[-1] in _LOW_WORDS or "n" in words or any(map(_LOW_JOINED.fullmatch, words))
    noise = f"{_ROLES.get(role, '')}|{_ROLES['data']}|axis?"
    port = {_meaning(word) for word in words if not (re.fullmatch(noise, word) or (is_low and word in _LOW_WORDS))}
    if any(_meaning(word) == "ref" for part in scope for word in _words(part)):
        port.add("ref")
    is_pin = bool({"i", "o"} & set(words)) or (len(words) > 1 and words[-1] in ("in", "out"))
    bits = (ends[0], ends[1]) if ends else None
    return Name(text, stem.lower(), bits, tuple(scope), role, frozenset(port), is_low, is_pin)


@lru_cache(maxsize=4096)
def _words(name: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-zA-Z])(?=\d)|[\W_]+", " ", name).lower()
    for joined, apart in _JOINED:
        text = joined.sub(apart, text)
    return text.split()


@lru_cache(maxsize=4096)
def _role(word: str) -> str:
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, word)), "")


@lru_cache(maxsize=4096)
def _meaning(word: str) -> str:
    return next((meaning for meaning, form in _SYNONYMS.items() if re.fullmatch(form, word)), word)
