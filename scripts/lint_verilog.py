"""Lints the Verilog with Verible, and with Verilator -Wall and slang at the corners of the parameters.

Those two are given each top's wrapper, which holds all the rest. slang also builds an export's plain bench.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from pyslang.driver import Driver

from bdvp import Design, WordLengths
from bdvp.cocotb_tests.runner.simulators import verilator_folder
from bdvp.fixedpoint.blocks import sender_of, tops_of
from bdvp.fixedpoint.formats import WORD_LENGTHS
from bdvp.hdl import parameters, rtl_files
from bdvp.hdl.export import export_files

ROOT = Path(__file__).parent.parent
SHORTEST = WordLengths(**{name: low for name, (low, _, _) in WORD_LENGTHS.items()})
LONGEST = WordLengths(**{name: high for name, (_, high, _) in WORD_LENGTHS.items()})
DESIGNS = (
    Design(),
    Design(users=1, streams=1, survivors=1, sets=1, user_bits=1, word_lengths=SHORTEST),
    Design(users=4, streams=1, qam=256, tx=5, survivors=3, sets=64, word_lengths=LONGEST),
    Design(users=2, streams=3, qam=64, scope="joint", survivors=8, sets=3),
    Design(fold=2, sets=4096),
    Design(users=3, streams=1, tx=4, survivors=2, sets=1, fold=12),
)
# What core preparation adds to the parameters of each design above.
PREPARATIONS: tuple[dict[str, int], ...] = (
    {},
    {"CHANNEL_BITS": 8, "ROW_BITS": 12, "SWEEPS": 1, "GAIN_BITS": 3, "POWER_SCALE": 1},
    {"CHANNEL_BITS": 18, "ROW_BITS": 18, "SWEEPS": 16, "GAIN_BITS": 16, "POWER_SCALE": 4095, "MMSE": 1},
    {"MMSE": 1},
    {},
    {},
)
PACKETS = (
    Design(qam=256, scope="joint", criterion="mmse", survivors=2, packets="80mhz"),
    Design(users=3, streams=1, qam=16, fold=3, packets="40mhz"),
    Design(users=1, streams=1, qam=4, tx=2, survivors=1, packets="20mhz"),
)


def slang_accepts(top: str, files: Iterable[Path], *options: str) -> bool:
    """Whether slang, a strict IEEE 1800 front end, builds the module `top` of `files`. It prints what it objects to."""
    driver = Driver()
    driver.addStandardArgs()
    # A shift past the width of a short word is meant to give zero.
    command = shlex.join(["slang", "-Werror", "-Wno-shift-count-overflow", "--top", top, *options, *map(str, files)])
    is_read = driver.parseCommandLine(command) and driver.processOptions() and driver.parseAllSources()
    return bool(is_read and driver.runFullCompilation(quiet=True))


def slang_accepts_plain_bench(design: Design) -> bool:
    with tempfile.TemporaryDirectory(prefix="bdvp-") as name:
        for file, text in export_files(design, [], "0").items():
            Path(name, file).parent.mkdir(exist_ok=True)
            Path(name, file).write_text(text)
        return slang_accepts("bdvp_tb", Path(name, "bench").glob("*.v"), "-I", name, "-F", f"{name}/files.f")


def main() -> int:
    tools = Path(sys.executable).parent
    folders = ("hdl/rtl", "hdl/bench", "hdl/techmap", "examples", "signoff")
    sources = sorted(path for folder in folders for path in (ROOT / folder).rglob("*.v"))
    sources += sorted((ROOT / "hdl" / "bench").glob("*.vh"))
    layout = ["--column_limit=120", "--try_wrap_long_lines", "--failsafe_success=false", "--inplace"]
    if sys.argv[1:] == ["--format"]:
        return subprocess.run([tools / "verible-verilog-format", *layout, *sources], check=False).returncode
    commands: list[list[str | Path]] = [
        [tools / "verible-verilog-lint", f"--rules_config={ROOT / '.rules.verible_lint'}", *sources],
        [tools / "verible-verilog-format", *layout, "--verify", *sources],
    ]
    core = Design(preparation="core")
    clean = [slang_accepts_plain_bench(design) for design in (Design(), core, PACKETS[0])]
    builds = [(top, parameters(design, name)) for design in DESIGNS + PACKETS for name, top in tops_of(design).items()]
    builds += [
        (sender_of(core), parameters(design, "tx") | more) for design, more in zip(DESIGNS, PREPARATIONS, strict=True)
    ]
    for top, values in builds:
        wrapper, overrides = f"bdvp_{top.wrapper}", [f"-G{name}={value}" for name, value in values.items()]
        options = ["--lint-only", "-Wall", "--quiet", "--default-language", "1364-2005", "--top-module", wrapper]
        commands.append([verilator_folder() / "verilator_bin", *options, *overrides, *rtl_files()])
        clean.append(slang_accepts(wrapper, rtl_files(), *overrides))
    # Verilator's Perl wrapper, which would set this, fails under a path with a space.
    variables = os.environ | {"VERILATOR_ROOT": str(verilator_folder().parent)}
    clean += [subprocess.run(command, env=variables, check=False).returncode == 0 for command in commands]
    print(f"Verilog lint: {sum(clean)} of {len(clean)} checks clean")
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
