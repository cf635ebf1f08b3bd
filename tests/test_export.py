import os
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


def run(command, folder, **options):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, **options)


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


@pytest.mark.slow
def test_an_edited_export_runs_and_is_not_overwritten(cli, export, small_set):
    edit(export / "rtl" / "bdvp_rx.v", "endmodule", "// mine\nendmodule")
    assert cli("regress", "--rtl", export, "--bench", "rx", "--json").data["vectors"] == small_set.vectors
    assert load_design(export / "design.toml").to_dict() == small_set.design.to_dict()
    with pytest.raises(BdvpError, match=r"bdvp_rx\.v.*edited"):
        export_design(small_set.design, export)


@pytest.mark.slow
def test_a_users_module_runs_alone_and_in_the_top(cli, small_set, tmp_path):
    mine = Path(shutil.copy(ROOT / "examples/own_mapper/bdvp_mapper.v", tmp_path))
    result = cli("regress", small_set.folder, "--replace", mine, "--bench", "mapper,tx", "--json")
    assert result.status == 0 and [bench["figures"]["latency"] for bench in result.data["benches"]] == [50, 1]
    edit(mine, "2 * position + 1", "2 * position")
    assert cli("regress", small_set.folder, "--replace", mine, "--bench", "tx", "--fail-fast", "--jobs", 1).status == 1


@pytest.mark.slow
def test_a_users_own_bench_passes(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    done = run([sys.executable, ROOT / "examples/own_bench/receiver_bench.py"], tmp_path, env=environment)
    assert done.returncode == 0 and "PASS=1" in done.stdout
