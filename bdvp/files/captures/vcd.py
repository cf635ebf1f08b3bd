"""Value change dumps, read with pyvcd."""

from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path

from vcd.reader import ScalarChange, Token, TokenKind, VCDParseError, VectorChange, tokenize

from bdvp.files.captures.table import Row, Table
from bdvp.support.errors import BdvpError

# VHDL's weak levels are known; its other states are not.
_STATES = str.maketrans("hHlLwW-", "1100xxx")
_NOT_SIGNALS = ("parameter", "real", "realtime", "string", "event")


def read_vcd(path: Path) -> Table:
    """The dump in `path`, with a column for each name of each net and a row for each time of change."""
    scopes: list[str] = []
    names: list[str] = []
    nets: list[str] = []
    widths: dict[int, int] = {}
    for token in _tokens(path):
        if token.kind is TokenKind.ENDDEFINITIONS:
            break
        if token.kind is TokenKind.SCOPE:
            scopes.append(token.scope.ident)
        elif token.kind is TokenKind.UPSCOPE:
            scopes = scopes[:-1]
        elif token.kind is TokenKind.VAR and token.var.type_.value not in _NOT_SIGNALS:
            widths[len(names)] = token.var.size
            names.append(".".join((*scopes, token.var.ref_str)))
            nets.append(token.var.id_code)
    if not names:
        raise BdvpError(f"{path} declares no signals: the capture is empty")
    radixes = dict.fromkeys(widths, "bin")
    return Table(path, "VCD", names, partial(_rows, path, nets), radixes, widths, nets, per_change=True)


def _tokens(path: Path) -> Iterator[Token]:
    with path.open("rb") as file:
        try:
            yield from tokenize(file)
        except (VCDParseError, ValueError) as error:
            raise BdvpError(f"{path} is not a valid VCD file: {error}") from error


def _rows(path: Path, nets: list[str], columns: Collection[int]) -> Iterator[Row]:
    values = {nets[column]: "x" for column in columns}
    time = changed_on = 0

    def row() -> Row:
        return Row(changed_on, {column: values[nets[column]] for column in columns}, time)

    for token in _tokens(path):
        change = token.data
        if isinstance(change, ScalarChange | VectorChange) and change.id_code in values:
            value = change.value
            values[change.id_code] = f"{value:b}" if isinstance(value, int) else value.translate(_STATES)
            changed_on = token.span.start.line
        elif token.kind is TokenKind.CHANGE_TIME and token.time_change != time:
            if changed_on:
                yield row()
            time, changed_on = token.time_change, 0
    if changed_on:
        yield row()
