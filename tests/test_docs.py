import os
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from helpers import ROOT

from bdvp import Design
from bdvp.cli.parser import build_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        for line in re.findall(r"^bdvp .*", code, re.MULTILINE):
            build_parser().parse_args(shlex.split(line, comments=True)[1:])
        if language != "text":
            command = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
            done = subprocess.run([*command, code], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, code + done.stdout + done.stderr


def test_the_format_table_is_the_default_designs():
    rows = re.findall(r"^\| `(\w+)` \| ([su]\d+\.\d+) ", (ROOT / "docs/formats.md").read_text(), re.MULTILINE)
    assert dict(rows) | {"symbol": "u2.0"} == {name: form.label for name, form in Design().formats.items()}


@pytest.mark.parametrize("package", ["", ".model", ".fixedpoint", ".vectors", ".hdl", ".cocotb_tests"])
def test_every_public_name_is_in_the_manual(package):
    text = (ROOT / "docs/api.md").read_text()
    assert [name for name in import_module(f"bdvp{package}").__all__ if name not in text] == []
