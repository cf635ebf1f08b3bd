"""What a measurement depends on, read from the source: the Python that it can reach, and the Verilog under its tops.

Python is followed name by name, so an edit to another function of the same file changes nothing. Comments,
docstrings and layout do not count.
"""

import ast
import hashlib
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

_BESIDE_BDVP = ("cocotb_tests", "fixedpoint", "hdl", "model", "support", "vectors")
_PRAGMA = r"\s*(?:verilator (?!lint)|(?:synthesis|synopsys) (?:translate|keep|\w+_case))"
# A comment of Verilog or C that no tool obeys, or else a token.
_TOKEN = re.compile(
    rf'//(?!{_PRAGMA})[^\n]*|/\*(?!{_PRAGMA}).*?\*/|("(?:\\.|[^"\\\n])*"|\w+|[-+*&|^~!<>=%]+|\S)', re.DOTALL
)


class Statement(NamedTuple):
    """A statement at the top of a Python file. `uses` has each chain of names in it, such as ("bdvp", "regress").

    loads: each function that it calls on an f-string, with the start of that string.
    """

    text: str
    uses: frozenset[tuple[str, ...]]
    strings: frozenset[str]
    loads: frozenset[tuple[str, str]]


class Module:
    """The Python file at `path`: what it imports, and its statements by the name that each defines, or by ""."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self.path = name, path
        self.imports: dict[str, set[str]] = defaultdict(set)
        self.statements: dict[str, list[Statement]] = defaultdict(list)
        # A package's stub lists the names that it loads on first use.
        for file in filter(Path.exists, (path, path.with_suffix(".pyi"))):
            for top in ast.parse(file.read_bytes()).body:
                nodes = list(ast.walk(top))
                self._note_imports(nodes)
                if file == path and not isinstance(top, ast.Import | ast.ImportFrom) and not _is_docstring(top):
                    statement = self._read(top, nodes)
                    for defined in _names_defined(top):
                        self.statements[defined].append(statement)

    def _note_imports(self, nodes: list[ast.AST]) -> None:
        for node in nodes:
            if isinstance(node, ast.Import):
                for alias in node.names:
                    first = alias.name.partition(".")[0]
                    self.imports[alias.asname or first].add(alias.name if alias.asname else first)
            elif isinstance(node, ast.ImportFrom):
                package = f"{self.name}.{node.module}" if node.level else node.module
                for alias in node.names:
                    self.imports[alias.asname or alias.name].add(f"{package}.{alias.name}")

    def _read(self, top: ast.stmt, nodes: list[ast.AST]) -> Statement:
        inner = {node.value for node in nodes if isinstance(node, ast.Attribute)}
        inner |= {node.value for node in nodes if isinstance(node, ast.Expr) and _is_docstring(node)}
        outer = [node for node in nodes if node not in inner]
        loads = set()
        for node in nodes:
            match node:
                case ast.Call(ast.Name(function), [ast.JoinedStr([first, *_])]):
                    own_package = f"{self.name.rpartition('.')[0]}."
                    loads.add((function, str(first.value) if isinstance(first, ast.Constant) else own_package))
        return Statement(
            _spelt(top),
            frozenset(_chain(node) for node in outer if isinstance(node, ast.Name | ast.Attribute)),
            frozenset(node.value for node in outer if isinstance(node, ast.Constant) and isinstance(node.value, str)),
            frozenset(loads),
        )


class Sources:
    """All that is reached from the dotted `names` and the patterns `files`, in the checkout at `root`.

    tops: the modules, without `bdvp_`, to which the RTL is narrowed. With none, code that reads any depends on all.
    In the same way, code that loads any module of a package by name depends on those in `files`, or else on all.
    """

    def __init__(self, root: Path, names: Iterable[str], files: Iterable[str] = (), tops: Iterable[str] = ()) -> None:
        self._root, self._tops, self._patterns = root, [f"bdvp_{top}" for top in tops], list(files)
        self._seen: set[tuple[str, ...]] = set()
        self._texts: dict[Path, set[str]] = defaultdict(set)
        self._packages: set[str] = set()
        self.strings: set[str] = set()
        for name in names:
            self._follow(name)
        for pattern in [*self._patterns, *["hdl/rtl"] * bool(self._tops)]:
            if not (paths := list(root.glob(pattern))):
                raise FileNotFoundError(f"no source matches {pattern}")
            for path in paths:
                self._add_file(path)
        # Tables name code as "module:function", within a package that `resolve_name` is given elsewhere.
        followed: set[str] = set()
        while named := {p + s for p in self._packages for s in self.strings if ":" in s} - followed:
            followed |= named
            for name in named:
                if _module(root, name.partition(":")[0]):
                    self._follow(name.replace(":", "."))

    @property
    def files(self) -> list[str]:
        return sorted(path.relative_to(self._root).as_posix() for path in self._texts)

    def digest(self, *more: str) -> str:
        """Sixteen hexadecimal digits that change with any of these sources, or with `more`."""
        pieces = [piece for file in self.files for piece in (file, *sorted(self._texts[self._root / file]))]
        return hashlib.sha256("\0".join([*more, *pieces]).encode()).hexdigest()[:16]

    def _follow(self, dotted: str) -> None:
        first, *rest = dotted.split(".")
        # The runner decides no figure.
        if not dotted.startswith("signoff.records") and (module := _module(self._root, first)):
            self._enter(module, *rest)

    def _enter(self, module: Module, *chain: str) -> None:
        """Add what the `chain` of names leads to in `module`; with no chain, all of it."""
        if (module.name, *chain) in self._seen:
            return
        self._seen.add((module.name, *chain))
        # A statement that defines no name may affect any.
        for name in ("", *(chain[:1] or [*module.statements, *module.imports])):
            if name and (inner := _module(self._root, f"{module.name}.{name}")):
                self._enter(inner, *chain[1:])
            for origin in module.imports.get(name, ()):
                self._texts[module.path].add(f"{name} is {origin}")
                # `import bdvp` itself uses nothing.
                if chain or origin != "bdvp":
                    self._follow(".".join([origin, *chain[1:]]))
            for statement in module.statements.get(name, ()):
                if statement.text not in self._texts[module.path]:
                    self._add_statement(module, statement)

    def _add_statement(self, module: Module, statement: Statement) -> None:
        self._texts[module.path].add(statement.text)
        self.strings |= statement.strings
        for use in statement.uses:
            if use[0] in module.statements or use[0] in module.imports:
                self._enter(module, *use)
        # A string may name a module that another process runs, or data that lie beside the code.
        for string in statement.strings:
            if string.startswith("bdvp.") and (named := _module(self._root, string)) and named.path.stem != "__init__":
                self._follow(string)
            if string in _data_in(module.path.parent):
                self._add_file(module.path.with_name(string))
        for function, start in statement.loads:
            if function == "resolve_name":
                self._packages.add(start)
            elif function == "import_module" and (package := _module(self._root, start.rstrip("."))):
                paths = list(package.path.parent.glob("*.py"))
                for path in [each for each in paths if any(map(each.match, self._patterns))] or paths:
                    self._add_file(path)
        if {"-m", "bdvp"} <= statement.strings:
            self._follow("bdvp.__main__")

    def _add_file(self, path: Path) -> None:
        if path == self._root / "hdl/rtl" and self._tops:
            rtl = {file.stem: file for file in path.glob("*/*.v")}
            waiting = set(self._tops)
            while waiting:
                self._add_file(file := rtl.pop(waiting.pop()))
                waiting = (waiting | set(_text(file).split())) & rtl.keys()
        elif path.is_dir():
            for name in _data_in(path):
                self._add_file(path / name)
        elif path.suffix == ".py":
            name = ".".join(path.relative_to(self._root).with_suffix("").parts).removesuffix(".__init__")
            self._follow(f"bdvp.{name}" if _module(self._root, f"bdvp.{name}") else name.removeprefix("tests."))
        else:
            self._texts[path].add(_text(path))


def tokens(text: str) -> list[tuple[int, str]]:
    """The line and the text of each token in the Verilog `text`."""
    ends = [found.start() for found in re.finditer("\n", text)]
    return [(1 + bisect(ends, found.start()), found[1]) for found in _TOKEN.finditer(text) if found[1]]


@cache
def _module(root: Path, name: str) -> Module | None:
    """The module of this checkout that is imported as `name`."""
    if not re.fullmatch(r"\w+(\.\w+)*", name):
        return None
    first, *rest = name.split(".")
    if first == "bdvp" and rest and rest[0] in _BESIDE_BDVP:
        place = root.joinpath(*rest)
    else:
        place = root.joinpath(first, *rest) if first in ("bdvp", "signoff", "benchmarks") else root / "tests" / name
    # By the listing, since some file systems would take `Design` for design.py.
    for entry, path in ((place.name, place / "__init__.py"), (f"{place.name}.py", Path(f"{place}.py"))):
        if path.is_file() and place.with_name(entry) in place.parent.iterdir():
            return Module(name, path)
    return None


@cache
def _data_in(folder: Path) -> frozenset[str]:
    """The names in `folder`, but for packages, prose and what tools leave behind."""
    names = (path.name for path in folder.iterdir() if not (path / "__init__.py").exists())
    return frozenset(name for name in names if not re.match(r"[._]|.*(\.md|~)$", name))


@cache
def _text(path: Path) -> str:
    text = path.read_text(encoding="latin-1")
    return " ".join(filter(None, _TOKEN.findall(text))) if path.suffix in (".v", ".vh", ".h") else text


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _names_defined(top: ast.stmt) -> Iterator[str]:
    match top:
        case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
            yield name
        case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
            yield name
        case ast.Assign([ast.Tuple(targets)]) if all(isinstance(target, ast.Name) for target in targets):
            yield from map(ast.unparse, targets)
        case ast.If(test) if ast.unparse(test) in ("TYPE_CHECKING", "__name__ == '__main__'"):
            yield ast.unparse(test)
        case _:
            yield ""


def _chain(node: ast.AST) -> tuple[str, ...]:
    if isinstance(node, ast.Attribute):
        return (*_chain(node.value), node.attr)
    return (node.id if isinstance(node, ast.Name) else "?",)


def _spelt(node: object) -> str:
    """`node` as text, without docstrings and arguments' types. That of `ast.dump` differs between Pythons."""
    if isinstance(node, ast.JoinedStr):
        return f"f{_spelt([each for each in node.values if getattr(each, 'value', None) != ''])}"
    if isinstance(node, ast.arg):
        return node.arg
    if isinstance(node, list):
        return f"[{','.join(_spelt(each) for each in node if not _is_docstring(each))}]"
    if isinstance(node, ast.AST):
        fields = [
            (name, value) for name, value in ast.iter_fields(node) if name != "returns" and value not in (None, [])
        ]
        return f"{type(node).__name__}({','.join(f'{name}={_spelt(value)}' for name, value in fields)})"
    return ascii(node)
