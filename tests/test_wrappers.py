"""The AXI wrappers: their attributes, and the bench that finds a wrong wire in one."""

import re

import pytest
from helpers import edit

from bdvp import Design
from bdvp.fixedpoint.blocks import TOPS, WRAPPERS
from bdvp.hdl import parameters
from bdvp.hdl.export import configured_rtl

DESIGN = Design(qam=16, sets=5, fold=2, preparation="core")
PORT = r"(input|output) +(?:wire|reg) +(\[.*\] +)?(\w+)"


def design_with(top):
    return DESIGN if top.is_in(DESIGN) else Design(qam=16, packets="20mhz")


def header(module):
    text = configured_rtl(design_with((TOPS | WRAPPERS)[module]))[f"bdvp_{module}.v"]
    return text[text.index("\nmodule") : text.index("\n);")]


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_a_wrapper_has_its_tops_ports_and_design(wrapper):
    top = WRAPPERS[wrapper].name
    renamed = header(top).replace("wire clk", "wire aclk").replace("wire rst", "wire aresetn")
    assert re.findall(PORT, header(wrapper)) == re.findall(PORT, renamed)
    defaults = {name: int(value) for name, value in re.findall(r"integer (\w+) = (\d+)\b,? +//", header(wrapper))}
    assert defaults.items() >= parameters(design_with(TOPS[top]), top).items() and "$" not in header(wrapper)


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_every_port_names_its_interface_and_every_interface_its_clock(wrapper):
    text = header(wrapper)
    found = re.findall(rf'X_INTERFACE_INFO = "xilinx.com:(\S+):1.0 (\w+) (\w+)" \*\)[^,]*?(?:,[^,]*?)??{PORT}', text)
    kinds = {port: (kind, bus, role) for kind, bus, role, _, _, port in found}
    assert list(kinds) == [port for *_, port in re.findall(PORT, text)]
    assert kinds.pop("aclk") == ("signal:clock", "aclk", "CLK")
    assert kinds.pop("aresetn") == ("signal:reset", "aresetn", "RST")
    for port, (kind, bus, role) in kinds.items():
        assert port == f"{bus}_{role.lower()}" and kind == f"interface:{'aximm' if bus == 's_axil' else 'axis'}"
    buses = ":".join(dict.fromkeys(bus for _, bus, _ in kinds.values()))
    assert f'"ASSOCIATED_BUSIF {buses}, ASSOCIATED_RESET aresetn"' in text and "POLARITY ACTIVE_LOW" in text


def test_the_export_has_the_wrappers_and_their_clock(pristine_export):
    assert {"rtl/bdvp_tx_axi.v", "rtl/bdvp_rx_axi.v"} <= set((pristine_export / "files.f").read_text().split())
    assert (
        "\ncreate_clock -name aclk -period 10.000 [get_ports aclk]\n"
        in (pristine_export / "bdvp_clock.xdc").read_text()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("!aresetn", "aresetn"),
        (".s_axis_tid(s_axis_tid)", ".s_axis_tid(1'b0)"),
        (".s_axis_tlast(s_axis_tlast)", ".s_axis_tlast(1'b0)"),
        (".m_axis_tready(m_axis_tready)", ".m_axis_tready(1'b1)"),
        (".s_axil_wstrb(s_axil_wstrb)", ".s_axil_wstrb(4'hf)"),
        (".s_axil_bready(s_axil_bready)", ".s_axil_bready(1'b1)"),
        (".s_axil_awvalid(s_axil_awvalid)", ".s_axil_awvalid(s_axil_awvalid && s_axil_bready)"),
        (".SOFT_BITS(SOFT_BITS)", ".SOFT_BITS(3)"),
    ],
)
def test_a_wrong_wire_fails(cli, export, old, new):
    edit(export / "rtl/bdvp_rx_axi.v", old, new)
    result = cli("regress", "--rtl", export, "--bench", "rx_axi")
    assert result.status == 1 and "wiring: " in result.out and "build" not in result.out


@pytest.mark.slow
def test_a_reset_that_comes_a_clock_late_fails(cli, export):
    edit(export / "rtl/bdvp_rx_axi.v", "!aresetn", "late")
    edit(
        export / "rtl/bdvp_rx_axi.v", "bdvp_rx #(", "reg late = 1; always @(posedge aclk) late <= !aresetn; bdvp_rx #("
    )
    assert "m_axis_tvalid is 1 after a clock with rst = 1" in cli("regress", "--rtl", export, "--bench", "rx_axi").out


@pytest.mark.slow
@pytest.mark.parametrize("port", ["s_axil_b", "s_axil_r", "m_axis_t"])
def test_a_valid_that_waits_for_its_ready_fails_without_luck(cli, export, monkeypatch, port):
    monkeypatch.setattr("bdvp.vectors.traffic.traffic.Traffic.vary", lambda *_: None)
    wrapper = export / "rtl/bdvp_rx_axi.v"
    edit(wrapper, f"({port}valid)", "(due)")
    edit(wrapper, "bdvp_rx #(", f"wire due; assign {port}valid = due && {port}ready; bdvp_rx #(")
    assert "which it must not wait for" in cli("regress", "--rtl", export, "--bench", "rx_axi", "--jobs", "1").out


@pytest.mark.slow
def test_a_parameter_that_is_not_passed_on_is_named(cli, export):
    edit(export / "rtl/bdvp_rx_axi.v", ".SOFT_BITS(SOFT_BITS),", "")
    result = cli("regress", "--rtl", export, "--bench", "rx_axi")
    assert result.status == 0 and "bdvp_rx_axi does not pass SOFT_BITS on to bdvp_rx" in result.out
    assert re.search(r"PASS: \d+ of \d+ vectors", result.out)


@pytest.mark.slow
def test_an_export_without_wrappers_says_that_they_were_not_run(cli, export, monkeypatch):
    for wrapper in ("tx", "rx"):
        edit(export / "files.f", f"rtl/bdvp_{wrapper}_axi.v", "")
    asked = cli("regress", "--rtl", export, "--bench", "rx_axi")
    assert asked.status == 2 and "needs the module bdvp_rx_axi" in asked.err
    monkeypatch.setattr("bdvp.cocotb_tests.runner.regress.supervise", lambda *_: None)
    result = cli("regress", "--rtl", export, "--json").data
    assert "benches not run: tx_axi, rx_axi" in result["not_exercised"] and len(result["benches"]) == 7
