"""Records know their sources, and the pages show what the records hold."""

import shutil
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import ROOT

from signoff import pages, records
from signoff.__main__ import status
from signoff.records import Part, measure, parts_of, states_of
from signoff.sources import Sources
from signoff.targets import TARGETS

NODE = "hdl/rtl/encoder/bdvp_kbest_node.v"


def edited(folder, file, old, new):
    """A checkout like a fresh clone, with one edit."""
    for name in ("bdvp", "benchmarks", "cocotb_tests", "examples", "fixedpoint", "hdl", "model", "signoff", "support"):
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("tests", "vectors"):
        (folder / name).symlink_to(ROOT / name)
    for link in filter(Path.is_symlink, (folder / "bdvp").iterdir()):
        link.unlink()
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    return folder


def changed_parts(root, targets=TARGETS):
    parts = ((f"{target}.{name}", part) for target in targets for name, part in parts_of(target).items())
    return {name for name, part in parts if part.digest(root) != part.digest()}


@pytest.mark.slow
def test_a_comment_in_the_rtl_changes_no_record(tmp_path):
    assert changed_parts(edited(tmp_path, NODE, "endmodule", "// a + b\n/* bdvp_rx */  endmodule")) == set()


@pytest.mark.slow
def test_an_operator_changes_the_records_of_the_tops_that_hold_it(tmp_path):
    root = edited(tmp_path, NODE, "endmodule", "wire sum = 1 + 1;\nendmodule")
    assert changed_parts(root, ["area"]) == {"area.tx", "area.tx-folded", "area.station"}


@pytest.mark.parametrize(
    ("file", "old", "new", "counts"),
    [
        ("hdl/synthesis.py", '"""Synthesize one', '"""Builds one', False),
        ("hdl/synthesis.py", "    check_choice(", "    # A comment.\n    check_choice(", False),
        ("hdl/export.py", "trim_blocks=True", "trim_blocks=False", False),
        ("hdl/export.py", "count=1", "count=2", True),
        ("hdl/techmap/bdvp_booth.v", "endmodule", "wire a;\nendmodule", True),
        ("hdl/rtl/rx/bdvp_llr.v", "endmodule", "// synthesis translate_off\nendmodule", True),
    ],
)
def test_only_the_code_that_a_part_reaches_counts(tmp_path, file, old, new, counts):
    part = parts_of("area")["rx"]
    assert (part.digest(edited(tmp_path, file, old, new)) != part.digest()) == counts


def test_code_that_is_loaded_by_name_counts():
    regress, ber = (Sources(ROOT, [f"bdvp.{name}"]).files for name in ("regress", "measure_ber"))
    assert {"cocotb_tests/player/player.py", "vectors/traffic/link.py", NODE} <= set(regress)
    assert {"bdvp/studies/ber/schemes.py", "fixedpoint/kernels/kbest.py"} <= set(ber)
    assert not [file for file in ber if file.startswith(("hdl/", "cocotb_tests/", "bdvp/cli/"))]
    assert "bdvp/cli/commands/check.py" in Sources(ROOT, ["bdvp.cli.main"]).files


def test_a_digest_is_the_same_in_every_python(tmp_path):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/a.py").write_text(
        'class A:\n    def f(self, *a, b=None):\n        return f"é{a!r:>{b}}" f"{b}"\n'
    )
    assert Sources(tmp_path, ["a.A"]).digest() == "72aa1ea0fa37e7f2"


def count(value):
    return {"passed": 1 / value > 0, "count": value}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A target of two parts, whose records lie in a scratch folder."""
    parts = {"a": Part(partial(count, 1234)), "b": Part(partial(count, 2))}

    def summary(figures):
        return {"table": records.table(["part", "count"], [(name, own["count"]) for name, own in figures.items()])}

    monkeypatch.setitem(sys.modules, "toy", SimpleNamespace(PARTS=parts, summary=summary))
    monkeypatch.setitem(TARGETS, "toy", "toy")
    for name in ("RECORDS", "BUILD"):
        monkeypatch.setattr(records, name, tmp_path / name)
    return parts


def test_only_a_whole_fresh_pass_is_a_pass(toy):
    measure("toy", "a")
    assert states_of("toy") == {"a": "fresh", "b": "unmeasured", "": "unmeasured"}
    assert status(["toy.a"]) and not status(["toy"])
    measure("toy", "b")
    assert status(["toy"])
    for value in (-1, 0):  # It misses its bar, and it raises an error.
        toy["b"] = Part(partial(count, value))
        assert states_of("toy") == {"a": "fresh", "b": "stale", "": "stale"} and not status(["toy"])
        measure("toy", "b")
        assert states_of("toy")["b"] == "failed" and not status(["toy"])


def test_a_page_marks_what_is_not_fresh(toy, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("It has <!--toy.a.count--> and <!--toy.b.count:.1f-->9<!--/-->.\n\n<!--toy.table-->\n")
    measure("toy", "a")
    page.write_text(text := pages.written(page))
    assert "count-->1,234<!--/--> and <!--toy.b.count:.1f-->(unmeasured)<!--/-->." in text
    assert "| a | 1,234 |\n\n(incomplete)" in text and pages.written(page) == text
    toy["a"] = Part(partial(count, 5))
    measure("toy", "b")
    assert "1,234 (stale)<!--/--> and <!--toy.b.count:.1f-->2.0<!--/-->" in pages.written(page)
    for wrong in ("A <!--toy.b.size-->", "A <!--toy.c.count-->", "A <!--other.a-->", "<!--toy.b.count--> LUTs"):
        page.write_text(wrong)
        with pytest.raises(LookupError, match=r"page\.md"):
            pages.written(page)


@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_each_page_shows_what_the_records_hold(page):
    assert page.read_text(encoding="utf-8") == pages.written(page), "run `make pages`"
