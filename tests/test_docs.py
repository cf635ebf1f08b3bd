import os
import re
import shlex
import subprocess
import sys
from fnmatch import fnmatch
from importlib import import_module
from pathlib import Path

import pytest
from helpers import ROOT
from surface import command_parsers

from bdvp import Design
from bdvp.cli import inputs
from bdvp.cli.parser import build_parser
from bdvp.fixedpoint.blocks import TOPS
from bdvp.hdl import rtl_files
from bdvp.hdl.export import export_files
from signoff.pages import PAGES
from signoff.tables import registers
from signoff.targets import TARGETS

OTHER_TOOLS_FLAGS = {"--timescale"}
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
INSTANTIATIONS = [code for language, code in BLOCK.findall(MANUAL) if language == "verilog"]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def rows_under(heading):
    """The cells of each row of every table that starts with `heading`."""
    tables = re.findall(rf"^{re.escape(heading)}.*\n.*\n((?:\|.*\n)+)", MANUAL, re.MULTILINE)
    return [[cell.strip() for cell in row.split("|")[1:-1]] for table in tables for row in table.splitlines()]


def names_in(cell):
    return re.findall(r"`([^`]+)`", cell)


def header_of(top):
    (path,) = (path for path in rtl_files() if path.stem == top.module)
    return re.sub(r"//.*", "", path.read_text()).partition("\n);")[0]


@each_page
def test_links_resolve(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], target


def test_the_manual_stays_short():
    assert len(PAGES) <= 16
    assert len(MANUAL.split()) < 20_400


@pytest.mark.parametrize("name", ["common", *TOPS])
def test_each_register_table_is_in_the_manual(name):
    assert registers(name) in MANUAL


@each_page
def test_commands_parse(page):
    blocks = "".join(code for _, code in BLOCK.findall(page.read_text(encoding="utf-8")))
    for line in re.findall(r"^bdvp (.*)", blocks, re.MULTILINE):
        build_parser().parse_args(shlex.split(line, comments=True))


@each_page
def test_the_flags_and_make_targets_that_it_names_exist(page):
    flags = {flag for parser in command_parsers().values() for flag in parser._option_string_actions}
    quoted = re.findall(r"`(?:bdvp \w+ )?(--[^`]*)`", prose(page))
    assert {flag for words in quoted for flag in re.findall(r"--[\w-]+", words)} - flags <= OTHER_TOOLS_FLAGS
    phony = re.search(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1].split()
    named = {name for names in re.findall(r"`make ([a-z -]+)`", prose(page)) for name in names.split()}
    assert named <= {*phony, *TARGETS}


def test_every_page_and_figure_is_linked():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in prose(PAGES[0])] == []
    assert [path.name for path in (ROOT / "docs/figures").iterdir() if f"figures/{path.name})" not in MANUAL] == []


@each_page
def test_the_source_files_that_it_names_exist(page):
    folders = "|".join(path.name for path in ROOT.iterdir() if (path / "__init__.py").exists() and path.is_dir())
    named = re.findall(rf"`((?:{folders}|tests|scripts|examples)/[a-z0-9_/.]+)`", prose(page))
    assert [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.slow
@each_page
def test_examples_run(page, tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language not in ("text", "verilog"):
            command = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
            done = subprocess.run([*command, code], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, code + done.stdout + done.stderr


@pytest.mark.parametrize("code", INSTANTIATIONS, ids=lambda code: re.search(r"module (\w+)", code)[1])
def test_an_instantiation_compiles_against_the_export_that_it_names(code, tmp_path):
    command = shlex.split(code.partition("\n")[0].removeprefix("// bdvp "))
    design = inputs.design(build_parser().parse_args(command))
    for name, text in export_files(design, [], "0").items():
        (tmp_path / "core" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "core" / name).write_text(text)
    (tmp_path / "mine.v").write_text(code)
    (tmp_path / "all.f").write_bytes(subprocess.check_output([sys.executable, "core/file_list.py"], cwd=tmp_path))
    roots = [f"-s{name}" for name in re.findall(r"^module (\w+)", code, re.MULTILINE)]
    compiler = ["iverilog", "-g2012", "-Wall", "-Wno-timescale", "-tnull", *roots, "-f", "all.f", "mine.v"]
    done = subprocess.run(compiler, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "mine.v" not in done.stderr


@pytest.mark.parametrize("top", TOPS.values(), ids=TOPS)
def test_a_tops_tables_are_those_of_its_verilog(top):
    assert any(re.search(rf"^ +{top.module} ", code, re.MULTILINE) for code in INSTANTIATIONS)
    header = header_of(top)
    rows = [row for row in rows_under("| parameter | of |") if {"all", top.name} & set(row[1].split(", "))]
    listed = [name for row in rows for name in names_in(row[0])]
    assert sorted(listed) == sorted(re.findall(r"parameter\s+integer (\w+)", header))

    ports = {
        name: (direction, str(int(high) + 1) if high.isdigit() else high.removesuffix("-1") or "1")
        for direction, high, name in re.findall(r"(in|out)put \w+ (?:\[(\S+):0\] )?(\w+)", header)
    }
    streams = {
        f"{row[0].strip('`')}_tdata": (row[1], row[2].strip("`")) for row in rows_under(f"| port of `{top.module}`")
    }
    assert streams == {name: port for name, port in ports.items() if name.endswith("_tdata")}
    shared = {name: row[1].strip("`") for row in rows_under("| signal | width |") for name in names_in(row[0])}
    matches = {(name, pattern) for name in ports for pattern in shared if fnmatch(name, pattern)}
    assert {pattern for _, pattern in matches} == set(shared)
    widths = {name: shared[pattern] for name, pattern in matches}
    assert widths == {name: width for name, (_, width) in ports.items() if name not in streams}


def test_the_format_table_is_the_default_designs():
    rows = {row[0].strip("`"): row[1] for row in rows_under("| signal | default design |")}
    assert rows | {"symbol": "u2.0"} == {name: form.label for name, form in Design().formats.items()}


@pytest.mark.parametrize("package", ["", ".model", ".fixedpoint", ".vectors", ".hdl", ".cocotb_tests"])
def test_every_public_name_is_in_the_manual(package):
    text = (ROOT / "docs/files.md").read_text(encoding="utf-8").partition("## Python API")[2]
    assert [name for name in import_module(f"bdvp{package}").__all__ if not re.search(rf"\b{name}\b", text)] == []
