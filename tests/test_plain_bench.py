"""The export's own bench, run as its README says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from faults import FAULTS
from helpers import edit

from bdvp import Design, VectorSet, export_design

TOOLS = Path(sys.executable).parent
# Of the faults that `regress` must find, those in the data path's own blocks apart.
SHOWN_AS = {
    "X on tvalid": "valid is not 0 in reset",
    "never ready": "watchdog",
    "beat repeated": "differs from the model",
    "stalled beat changes": "a waiting beat changed",
    "beat withdrawn": "a waiting beat changed",
    "reset ignored": "differs from the model",
    "half rate": "m_axis has gaps",
    "tvalid waits for tready": "watchdog",
    "padding is read": "differs from the model",
    "write waits for bready": "watchdog",
    "read waits for rready": "watchdog",
    "answer outlives a reset": "s_axil_r: valid is not 0 in reset",
    "waiting answer changes": "s_axil_r: a waiting beat changed",
    "waiting rdata follows a counter": "s_axil_r: a waiting beat changed",
    "three strobes suffice": "wstrb 1011",
    "CLEAR on every page": "got bresp 00",
    "data without wvalid": "s_axil_b: an extra beat",
    "DELIVERED counts inputs": "register 0x24",
    "ACCEPTED counts outputs": "register 0x20",
    "half a carry is read": "register 0x24",
    "a refused CLEAR clears": "register 0x2",
    "CLEAR from an idle address": "register 0x2",
    "counting beats CLEAR": "register 0x2",
    "a write steals the read port": "differs from the model",
}


@pytest.fixture(scope="module")
def smallest(tmp_path_factory):
    design = Design(users=1, streams=1, survivors=1)
    return export_design(design, tmp_path_factory.mktemp("smallest"), realizations=3, vectors=8)


@pytest.fixture
def export(smallest, tmp_path):
    return shutil.copytree(smallest, tmp_path / "mon modèle")


def run(command, folder, **options):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, **options)


def plain_bench(export, only=None):
    """The export's own README line, with nothing but Icarus on PATH."""
    line = re.search("^iverilog .*", (export / "README.md").read_text(), re.MULTILINE)[0]
    shutil.rmtree(export / "path", ignore_errors=True)
    (export / "path").mkdir()
    for tool in ("iverilog", "vvp"):
        (export / "path" / tool).symlink_to(shutil.which(tool))
    line = line.replace(" |", f" +only={only} |") if only else line
    return run(["/bin/sh", "-c", line], export, env={"PATH": str(export / "path")})


def fusesoc(export):
    (export.parent / "work").mkdir()
    command = [TOOLS / "fusesoc", "--cores-root", export, "run", "--target", "sim", "bdvp"]
    return run(command, export.parent / "work", env=os.environ | {"HOME": str(export.parent)})


@pytest.mark.slow
def test_the_plain_bench_passes(pristine_export, tmp_path):
    done = plain_bench(shutil.copytree(pristine_export, tmp_path / "mon modèle"))
    vectors = VectorSet(pristine_export / "vectors").vectors
    assert done.returncode == 0 and not done.stderr
    assert done.stdout.splitlines() == [f"{top}: {vectors} vectors match" for top in ("tx", "rx")] + ["PASS"]


@pytest.mark.slow
def test_the_plain_bench_passes_both_tops_of_a_link_and_fails_a_wrong_client(tmp_path):
    design = Design(users=1, streams=1, survivors=1, packets="20mhz")
    export = export_design(design, tmp_path / "core", realizations=1, vectors=1)
    assert re.fullmatch(r"station: \d+ vectors match\nclient: \d+ vectors match\nPASS\n", plain_bench(export).stdout)
    *lines, last = (path := export / "vectors" / "client_out_0.hex").read_text().split()
    path.write_text("\n".join([*lines, f"{int(last, 16) ^ 1:x}"]) + "\n")
    assert "differs from the model" in plain_bench(export, "client").stdout


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("tx_out", lambda lines: [*lines[:9], f"{int(lines[9], 16) ^ 1:x}", *lines[10:]], "line 10 of the vector file"),
        ("rx_out_0", lambda lines: [*lines[:-1], f"{int(lines[-1], 16) ^ 1:x}"], "differs"),
        ("tx_out", lambda lines: ["x" * len(lines[0]), *lines[1:]], "holds X"),
        ("symbols", lambda lines: lines[:20], "too short"),
        ("tx_out", lambda lines: lines + lines[:1], "too long"),
        ("summary", lambda lines: [], "too short"),
        ("tx_coefficients", None, "missing"),
        ("summary", None, "missing"),
    ],
)
def test_the_plain_bench_fails_on_damage(export, name, change, message):
    path = export / "vectors" / f"{name}.hex"
    path.unlink() if change is None else path.write_text("\n".join(change(path.read_text().split())) + "\n")
    done = plain_bench(export, "rx" if name.startswith("rx") else "tx")
    assert done.returncode and message in done.stdout and "PASS" not in done.stdout


@pytest.mark.parametrize("fault", SHOWN_AS)
def test_a_planted_fault_fails(export, fault):
    module, old, new, *_ = FAULTS[fault]
    edit(export / "rtl" / f"bdvp_{module}.v", old, new)
    done = plain_bench(export, "rx")
    assert done.returncode and SHOWN_AS[fault] in done.stdout and "FAIL at " in done.stdout


def test_a_write_during_reset_fails(export):
    edit(export / "rtl" / "bdvp_registers.v", "cfg_write <= 1'b0;", "")
    assert "differs from the model" in plain_bench(export, "rx").stdout


@pytest.mark.slow
@pytest.mark.parametrize("flow", [plain_bench, fusesoc])
@pytest.mark.parametrize(
    ("statement", "verdict"),
    [("$finish", "FAIL: the run ended before"), ("assert (0)", "FAIL: ERROR"), ("assert (`ONE + `TWO == 3)", None)],
)
def test_a_users_systemverilog_runs_and_its_early_end_or_assertion_fails(export, flow, statement, verdict):
    (export / "inc").mkdir()
    (export / "inc" / "one.vh").write_text("`define ONE 1\n")
    source = f'`include "one.vh"\nmodule mine; logic unused; initial #900 {statement}; endmodule\n'
    (export / "rtl" / "mine.sv").write_text(source)
    with (export / "files.f").open("a") as file_list:
        file_list.write("+incdir+inc\n+define+TWO=2\nrtl/mine.sv // added\n")
    edit(export / "rtl" / "bdvp_rx.v", "endmodule", "mine mine ();\nendmodule")
    done = flow(export)
    output = done.stdout + done.stderr
    assert (done.returncode and verdict in output) if verdict else (done.returncode == 0 and "match\nPASS" in output), (
        output
    )
