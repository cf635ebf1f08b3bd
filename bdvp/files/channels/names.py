"""What the name of a column or of an axis says about it."""

import re
from typing import NamedTuple

_ROLE_WORDS = {
    "rx": r"n?rxs?(ant\w*)?|n?r|rcv|recv|receiv\w*|rows?",
    "tx": r"n?txs?(ant\w*)?|nt|transmit\w*|bs|gnb|enb|ap|cols?|columns?",
    "user": r"users?|ues?|ms|sta|clients?|terminals?",
    "ri": r"ri|reim|iq|complex|cplx|parts?|components?|re|im|real|imag",
    "n": r"n|k|t|f|sc|(reali[sz]ation|packet|pkt|sub|carrier|subcarrier|tone|sample|snap|snapshot|frame|slot|symbol|"
    r"batch|trial|run|drop|seq|sequence|record|measurement|tap|path|bin|time|timestamp|date|datetime|freq)s?|frequenc\w*",
}
_ANTENNA = re.compile(r"ants?|antennas?|antennae|elements?|ports?|chains?")
_FILLER = re.compile(r"index|indices|idx|ind|id|no|num|number|of|dim|axis|ofdm")
_NOT_CHANNEL = re.compile(
    r"time\w*|date\w*|rssi?|rsrp|rsrq|snr|sinr|noise|agc|labels?|index|idx|id|unnamed|temp\w*|mac|mcs|rate|"
    r"pos|position|lat|latitude|lon|longitude|distance|power|cfo|doppler"
)
_PARTS = {
    **dict.fromkeys(("re", "real"), "re"),
    **dict.fromkeys(("im", "imag", "imaginary"), "im"),
    **dict.fromkeys(("mag", "magnitude", "abs", "amp", "amplitude"), "magnitude"),
    **dict.fromkeys(("phase", "angle", "ang", "arg"), "phase"),
    # Alone, i is the imaginary part beside r, and the real part beside q.
    **{letter: letter for letter in "riq"},
}
_UNITS = {"db": "db", "dbm": "db", "deg": "deg", "degrees": "deg", "rad": "rad", "radians": "rad"}


class ColumnName(NamedTuple):
    """A heading taken apart: `H_tx1_rx2_re` has the `stem` "h_tx_rx", `numbers` "1" and "2", and the `part` "re".

    `number_names` are the words before each number, and `unit` is "db", "deg", "rad" or "".
    """

    stem: str
    numbers: tuple[str, ...]
    number_names: tuple[str, ...]
    part: str
    unit: str


def words_of(name: str) -> list[str]:
    """The words and numbers of `name`, in lower case: `rxAnt_2` gives rx, ant and 2."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])", " ", name.replace("dB", "_db").replace("gNB", "gnb").replace("°", "_deg")
    ).lower()
    # Run-together forms such as hre, imh and htx.
    spaced = re.sub(r"(?<![a-z])(h|csi)(real|imag|re|im|[riq]|[rt]x)(?![a-z])", r"\1 \2", spaced)
    spaced = re.sub(r"(?<![a-z])(real|imag|re|im)(h|csi)(?![a-z])", r"\1 \2", spaced)
    return re.findall(r"[0-9]{1,9}|[^\W\d_]+", spaced)


def role_of(name: str) -> str:
    """What an axis or index column called `name` counts: rx, tx, user, antenna (of either end), ri, n, or ""."""
    words = [word for word in words_of(name) if not _FILLER.fullmatch(word)]
    others = [word for word in words if not _ANTENNA.fullmatch(word)]
    roles = {next((role for role, known in _ROLE_WORDS.items() if re.fullmatch(known, word)), "") for word in others}
    if "n" in others and len(others) > 1:
        return role_of(" ".join(word for word in words if word != "n"))
    if not roles:
        return "antenna" if words else ""
    if roles == {"user", "rx"} or (roles == {"user"} and others != words):
        return "rx"
    return roles.pop() if len(roles) == 1 else ""


def roles_of(names: tuple[str, ...]) -> list[str]:
    """The role of each axis in `names`, as `role_of` gives it, but with a bare "antenna" settled by the others."""
    roles = [role_of(name) for name in names]
    antenna = ""
    if roles.count("antenna") == 1 and "tx" in roles:
        antenna = "" if "rx" in roles else "rx"
    elif roles.count("antenna") == 1 and ("rx" in roles or "user" in roles):
        antenna = "tx"
    roles = [antenna if role == "antenna" else role for role in roles]
    # Sionna calls its users num_rx, beside num_rx_ant.
    users = [axis for axis, name in enumerate(names) if roles[axis] == "rx" and "ant" not in name.lower()]
    if users and roles.count("rx") == 2 and "user" not in roles:
        roles[users[0]] = "user"
    return roles


def is_metadata(name: str) -> bool:
    """Whether the column called `name` is a time, a level, an index or a label, and so never a channel entry."""
    words = words_of(name)
    return not words or any(_NOT_CHANNEL.fullmatch(word) for word in words if word != "idx" or len(words) == 1)


def parse_column(name: str) -> ColumnName:
    """The parts of the heading `name`."""
    words = words_of(name)
    stem: list[str] = []
    since_number: list[str] = []
    numbers, number_names = [], []
    part = unit = ""
    for place, word in enumerate(words):
        # In h_r1_t2 the r is a receive antenna.
        is_antenna = word == "r" and "t" in words and place + 1 < len(words)
        if word.isdecimal():
            numbers.append(word)
            number_names.append(" ".join(since_number))
            since_number = []
        elif word in _PARTS and not is_antenna and len(part) <= 1:
            part = _PARTS[word]
        elif word in _UNITS:
            unit = _UNITS[word]
        elif word == "gain" and "db" in words and numbers:
            part = "magnitude"
        elif word != "part":
            stem.append(word)
            since_number.append("tx" if word == "t" and "r" in words else word)
    if unit and numbers and not part:
        # Network analysers write S21 (dB) and S21 (deg).
        part = "magnitude" if unit == "db" else "phase"
    return ColumnName("_".join(stem), tuple(numbers), tuple(map(_axis_name, number_names)), part, unit)


def _axis_name(words: str) -> str:
    """The longest ending of `words` that names a role, as "rx ant" does in "h rx ant"."""
    endings = (words.split(" ", skipped)[-1] for skipped in range(words.count(" ") + 1))
    return next((ending for ending in endings if role_of(ending)), "")
