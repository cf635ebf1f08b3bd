"""The CPU time of the whole `bdvp check` on a large VCD, beside that which pyvcd needs only to tokenise it.

The dump is that of a whole design: an output port with random stalls, among registers that change on most clocks.
"""

import random
import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from bdvp import Design, VectorSet, write_vectors
from signoff.records import Figures, Part

REALIZATIONS, VECTORS = 21, 1000
# The widths of the other signals, and the share of them that changes in each clock.
OTHERS = [1, 1, 8, 16, 16, 18, 32, 48] * 25
ACTIVITY = 0.5
MIN_BYTES = 60_000_000
TARGET = 1 / 5
TOKENISE = "import sys, vcd.reader\nfor _ in vcd.reader.tokenize(open(sys.argv[1], 'rb')): pass"


def dump(vectors: VectorSet) -> Iterator[str]:
    rng = random.Random(1)
    yield "$timescale 1ns $end\n$scope module tb $end\n$var reg 1 ! clk $end\n"
    yield f"$var wire {vectors.layouts['tx_out'].bits} d m_axis_tdata $end\n"
    yield "$var wire 1 v m_axis_tvalid $end\n$var reg 1 r m_axis_tready $end\n$scope module core $end\n"
    yield from (f"$var reg {bits} s{place} stage{place} $end\n" for place, bits in enumerate(OTHERS))
    yield "$upscope $end\n$upscope $end\n$enddefinitions $end\n#0\n0!\n0v\n0r\n"
    time = 5
    for word in vectors.words("tx_out"):
        for ready in (0, 1) if rng.random() < 0.25 else (1,):
            yield f"#{time}\n1!\n1v\n{ready}r\nb{word:b} d\n"
            for place, bits in rng.sample(list(enumerate(OTHERS)), int(ACTIVITY * len(OTHERS))):
                value = rng.getrandbits(bits)
                yield f"{value}s{place}\n" if bits == 1 else f"b{value:b} s{place}\n"
            yield f"#{time + 5}\n0!\n"
            time += 10
    yield f"#{time}\n1!\n0v\n"


def cpu_seconds(*arguments: str | Path) -> float:
    """The user and system time of Python with these `arguments`, which must exit with 0."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def beside_pyvcd() -> Figures:
    vectors = write_vectors(Design(), "set", realizations=REALIZATIONS, vectors=VECTORS, directed=False)
    with (path := Path("dump.vcd")).open("w") as file:
        file.writelines(dump(vectors))
    size = path.stat().st_size
    ours = cpu_seconds("-m", "bdvp", "check", vectors.folder, path)
    theirs = cpu_seconds("-c", TOKENISE, path)
    path.unlink()
    figures = {"mb": size // 10**6, "vectors": vectors.vectors, "share": round(ours / theirs, 3)}
    figures |= {"seconds": round(ours, 2), "pyvcd_seconds": round(theirs, 2)}
    return {"passed": size >= MIN_BYTES and ours <= TARGET * theirs, **figures}


PARTS = {"vcd": Part(beside_pyvcd, files=["bdvp/cli/commands/check.py"], needs=["vcd"])}
