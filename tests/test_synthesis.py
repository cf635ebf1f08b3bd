import pytest

from bdvp import BdvpError, Design, synthesize
from bdvp.hdl import synthesis

pytestmark = pytest.mark.slow


def test_synthesis_counts_cells_and_routes_with_too_few_multipliers(monkeypatch):
    monkeypatch.setattr(synthesis, "ECP5_MULTIPLIERS", 2)
    result = synthesize(Design(users=1, streams=1))
    assert (result.dsps, result.latches, result.bits_per_clock) == (4, 0, 2)
    assert result.luts == sum(result.luts_by_block.values()) > 200 and result.ffs > 200
    assert result.ecp5_cells["MULT18X18D"] == 2 and "2 multipliers are in LUTs" in result.note
    assert result.fmax_mhz > 0 and result.gbit_per_s == pytest.approx(result.fmax_mhz / 500, abs=1e-3)
    assert " -> " in result.critical_path


def test_area_alone_gives_no_clock():
    result = synthesize(Design(users=1, streams=1), route=False)
    assert (result.dsps, result.fmax_mhz, result.note) == (4, None, "not routed")


def test_a_design_that_does_not_fit_keeps_its_area(monkeypatch):
    monkeypatch.setattr(synthesis, "ECP5_SIZE", "25k")
    result = synthesize(Design(users=1, streams=1, tx=8))
    assert result.note == "does not fit an ECP5-25k: it needs 32 of 28 MULT18X18D"
    assert result.fmax_mhz is None and result.dsps == 32


def test_a_design_too_full_to_place_is_not_tried(monkeypatch):
    monkeypatch.setattr(synthesis, "MOST_FILL", 0.005)
    result = synthesize(Design(users=1, streams=1), "rx")
    assert result.fmax_mhz is None and result.note.startswith("too full to place")


def prove_soft_multiplier(folder, rule, a_bits, b_bits):
    (folder / "rule.v").write_text(rule)
    ports = f"input signed [{a_bits - 1}:0] a, input signed [{b_bits - 1}:0] b, output [{a_bits + b_bits - 1}:0] y"
    (folder / "hard.v").write_text(f"module hard({ports}); assign y = a * b; endmodule\n")
    synthesis.run_yosys(
        folder,
        "read_verilog hard.v; wreduce; copy hard soft; techmap -map rule.v soft; select -assert-none soft/t:$mul; "
        "miter -equiv -flatten hard soft miter; sat -verify -prove trigger 0 miter",
    )


@pytest.mark.parametrize(("a_bits", "b_bits"), [(7, 6), (6, 2), (6, 3), (4, 4), (6, 5), (6, 7), (5, 8), (4, 9)])
def test_the_soft_multiplier_equals_a_multiplication(tmp_path, a_bits, b_bits):
    rule = synthesis.SOFT_MULTIPLIER.read_text()
    prove_soft_multiplier(tmp_path, rule, a_bits, b_bits)
    with pytest.raises(BdvpError, match="proof did fail"):
        prove_soft_multiplier(tmp_path, rule.replace("3'b100", "3'b101"), a_bits, b_bits)
