"""The shape of the source: which way imports run, and that what is public explains itself."""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys

import pytest
from helpers import ROOT
from surface import arguments, command_parsers, public_items

from bdvp.cocotb_tests.runner.job import modules_of

# A layer may import itself and those after it, but not one that shares its place.
LAYERS = [
    ["cli"],
    ["flow"],
    ["report"],
    ["studies"],
    ["files"],
    ["cocotb_tests"],
    ["vectors", "hdl"],
    ["fixedpoint"],
    ["model"],
    ["support"],
    ["_version"],
]
DEPTH = {layer: depth for depth, layers in enumerate(LAYERS) for layer in layers}


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for package, _, rest in (name.partition(".") for name in names):
            if package == "bdvp":
                # The names of `bdvp` itself reach every layer, so only the top one may use them.
                yield rest.split(".")[0] if rest.split(".")[0] in DEPTH else "cli"


@pytest.mark.parametrize("layer", DEPTH)
def test_imports_run_one_way(layer):
    folder = ROOT / layer if (ROOT / layer).is_dir() else ROOT / "bdvp" / layer
    paths = list(folder.rglob("*.py")) or [folder.with_suffix(".py")]
    upward = [
        (path.name, to) for path in paths for to in imported_layers(path) if to != layer and DEPTH[to] <= DEPTH[layer]
    ]
    assert upward == []


def test_no_module_lies_outside_a_layer():
    assert {path.stem for path in (ROOT / "bdvp").iterdir() if not path.name.startswith("__")} - {"py"} <= set(DEPTH)


def test_help_loads_nothing_heavy():
    code = "import sys, bdvp.cli; bdvp.cli.build_parser().format_help(); assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


def test_a_host_bench_starts_without_numba(small_set):
    # Loading it takes longer than many a bench does.
    modules = ", ".join(f"bdvp.cocotb_tests.{module}" for module in modules_of("tx"))
    code = f"import sys, {modules}; bdvp.VectorSet(sys.argv[1], verify=False); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-P", "-c", code, small_set.folder], check=True)


def test_every_public_call_explains_each_argument():
    silent = []
    for name, item in public_items():
        if callable(item) or isinstance(item, property):
            bases = item.__mro__ if dataclasses.is_dataclass(item) else [item]
            text = " ".join(re.sub(r"^\w+\(.*", "", inspect.getdoc(base) or "") for base in bases)
            words = [word.rstrip("=") for word in arguments(item) if word not in ("self", "*")]
            if (
                missing := [word for word in words if not re.search(rf"(?<![a-z_])t?{word}\b", text)]
                or not text.strip()
            ):
                silent.append((name, missing))
    assert silent == []


@pytest.mark.parametrize("command", command_parsers())
def test_every_flag_says_what_it_does_and_the_example_parses(command):
    parser = command_parsers()[command]
    terse = [action.dest for action in parser._actions if len((action.help or "").split("default")[0].split()) < 3]
    assert terse == []
    example = re.search(rf"^  bdvp {command}(.*)", parser.epilog, re.MULTILINE)
    parser.parse_args(example[1].split())
