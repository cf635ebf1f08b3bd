import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, edit, rayleigh
from systemrdl import RDLCompiler

from bdvp import BdvpError, Design, export_design, load_design
from bdvp.fixedpoint import Transmitter
from bdvp.fixedpoint.blocks import tops_of
from bdvp.fixedpoint.registers import coefficient_address, constants, tx_register_words
from bdvp.hdl.export import export_files

DESIGNS = [Design(users=3, streams=1, qam=64, sets=5, preparation="core"), Design(streams=1, packets="40mhz")]


def run(command, folder, **options):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, **options)


@pytest.fixture(params=DESIGNS, ids=Design.describe)
def design(request, tmp_path):
    """A design whose export, but for its vectors, is in the folder `my core`."""
    for name, text in export_files(request.param, [], "0").items():
        (tmp_path / "my core" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "my core" / name).write_text(text)
    return request.param


def test_a_top_in_another_folder_finds_the_width_of_every_port_in_the_header(design, tmp_path):
    widths = {"s_axil_awaddr": "{}_ADDRESS", "s_axil_araddr": "{}_ADDRESS", "s_axil_wdata": None, "s_axil_rdata": None}
    widths |= {"tid": "SET", "tuser": "USER"}
    lines = []
    for name, top in tops_of(design).items():
        lines.append(f"{top.module} {name} ();")
        header = (tmp_path / "my core/rtl" / f"{top.module}.v").read_text().partition("\n);")[0]
        for port in re.findall(r"(?:in|out)put +(?:wire|reg) +\[.*[A-Z].*\] +(\w+)", header):
            data = {"s_axis": "IN", "m_axis": "OUT", "s_axis_channel": "CHANNEL_IN", "m_axis_gain": "GAIN_OUT"}
            stream, _, signal = port.rpartition("_")
            macro = "{}_" + data[stream] if signal == "tdata" else widths.get(port) or widths[signal]
            bits = f"`BDVP_{macro.format(name.upper())}_BITS"
            lines.append(f'initial $display("%0d {name}.{port}", $bits({name}.{port}) == {bits});')
    (tmp_path / "top.v").write_text('`include "bdvp_parameters.vh"\nmodule top;\n' + "\n".join(lines) + "\nendmodule\n")
    listed = run([sys.executable, "my core/file_list.py"], tmp_path)
    (tmp_path / "all.f").write_text(listed.stdout)
    include = listed.stderr.partition("so give it ")[2].strip()
    shown = run(["/bin/sh", "-c", f"iverilog -g2012 {include} -s top top.v -f all.f && vvp a.out"], tmp_path)
    assert len(shown.stdout.splitlines()) >= 8 * len(tops_of(design)) and "0 " not in shown.stdout, shown.stderr


def test_the_headers_and_the_systemrdl_have_every_register(design, tmp_path):
    """`regress` holds the description's table to the RTL, address by address."""
    c, verilog = ((tmp_path / "my core" / name).read_text() for name in ("bdvp_registers.h", "bdvp_parameters.vh"))
    for name, top in tops_of(design).items():
        compiler = RDLCompiler()
        compiler.compile_file(str(tmp_path / "my core/bdvp.rdl"))
        nodes = compiler.elaborate(top.module).top.descendants(unroll=True)
        found = {node.absolute_address: node for node in nodes if hasattr(node, "fields")}
        for register in top.registers:
            macro, node = f"BDVP_{name.upper()}_REG_{register.name}", found.pop(register.address)
            assert f"{macro} {register.address:#04x}u" in c and f"{macro} 'h{register.address:02x}\n" in verilog
            assert node.inst_name == register.name
            assert ("r" * node.has_sw_readable + "w" * node.has_sw_writable) == register.access
            if register.fields:
                shown = sum(field.get_property("reset") << field.lsb for field in node.fields())
                assert shown == constants(design, top)[register]
        indices = range(len(top.coefficients(design)))
        assert set(found) == {coefficient_address(each, index) for each in range(design.sets) for index in indices}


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
