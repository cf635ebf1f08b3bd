import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, edit, rayleigh

from bdvp import BdvpError, export_design, load_design
from bdvp.fixedpoint import Transmitter
from bdvp.fixedpoint.registers import tx_register_words

TOOLS = Path(sys.executable).parent


def run(command, folder, **options):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, **options)


def plain_bench(export):
    """The export's own README line, with nothing but Icarus on PATH."""
    line = re.search("^iverilog .*", (export / "README.md").read_text(), re.MULTILINE)[0]
    (export / "path").mkdir()
    for tool in ("iverilog", "vvp"):
        (export / "path" / tool).symlink_to(shutil.which(tool))
    return run(["/bin/sh", "-c", line], export, env={"PATH": str(export / "path")})


def test_the_plain_bench_passes(export, small_set):
    done = plain_bench(export)
    assert done.returncode == 0 and not done.stderr
    assert done.stdout.splitlines() == [f"{top}: {small_set.vectors} vectors match" for top in ("tx", "rx")] + ["PASS"]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("tx_out", lambda lines: [*lines[:9], f"{int(lines[9], 16) ^ 1:x}", *lines[10:]], "line 10"),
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
    done = plain_bench(export)
    assert done.returncode and message in done.stdout and "PASS" not in done.stdout


def test_fusesoc_runs_the_core(pristine_export, tmp_path):
    done = run(
        [TOOLS / "fusesoc", "--cores-root", pristine_export, "run", "--target", "sim", "bdvp"],
        tmp_path,
        env=os.environ | {"HOME": str(tmp_path)},
    )
    assert done.returncode == 0 and "vectors match\nPASS" in done.stdout, done.stdout + done.stderr


def test_the_c_header_indexes_the_words_as_the_model_does(tmp_path):
    transmitter = Transmitter.for_channels(rayleigh(1, 6, 7), users=2, streams=3, qam=256)
    export_design(transmitter.design, tmp_path, realizations=1, vectors=1)
    t_inverse, mu, r, precoder = (words[0] for words in transmitter.coefficients)
    expected = {f"T_INVERSE{i}": t_inverse[i] for i in np.ndindex(t_inverse.shape)}
    expected |= {f"MU{i}": mu[i] for i in np.ndindex(mu.shape) if i[2] > i[1]}
    expected |= {f"R{i}": r[i] for i in np.ndindex(r.shape)} | {
        f"PRECODER{i}": precoder[i] for i in np.ndindex(precoder.shape)
    }
    prints = "".join(f'printf("%u ", BDVP_TX_{name});\n' for name in expected)
    (tmp_path / "main.c").write_text(f'#include <stdio.h>\n#include "bdvp_registers.h"\nint main(void) {{{prints}}}')
    indices = list(map(int, run(["/bin/sh", "-c", "cc -Wall -Werror main.c && ./a.out"], tmp_path).stdout.split()))
    words = tx_register_words(transmitter.coefficients)[0]
    assert sorted(indices) == list(range(len(words))) and words[indices].tolist() == list(expected.values())


def test_an_edited_export_runs_and_is_not_overwritten(cli, export, small_set):
    edit(export / "rtl" / "bdvp_rx.v", "endmodule", "// mine\nendmodule")
    assert cli("regress", "--rtl", export, "--bench", "rx", "--json").data["vectors"] == small_set.vectors
    assert load_design(export / "design.toml").to_dict() == small_set.design.to_dict()
    with pytest.raises(BdvpError, match=r"bdvp_rx\.v.*edited"):
        export_design(small_set.design, export)


def test_a_users_module_runs_alone_and_in_the_top(cli, small_set, tmp_path):
    mine = Path(shutil.copy(ROOT / "examples/own_mapper/bdvp_mapper.v", tmp_path))
    result = cli("regress", small_set.folder, "--replace", mine, "--bench", "mapper,tx", "--json")
    assert result.status == 0 and [bench["figures"]["latency"] for bench in result.data["benches"]] == [50, 1]
    edit(mine, "2 * position + 1", "2 * position")
    assert cli("regress", small_set.folder, "--replace", mine, "--bench", "tx", "--stop-after", 30).status == 1


def test_a_users_own_bench_passes(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    done = run([sys.executable, ROOT / "examples/own_bench/receiver_bench.py"], tmp_path, env=environment)
    assert done.returncode == 0 and "PASS=1" in done.stdout
