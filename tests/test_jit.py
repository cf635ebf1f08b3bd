"""A kernel's cache follows the files that it uses."""

import subprocess
import sys

import pytest

HELPER = "from bdvp.support.jit import compiled\n@compiled\ndef step(x):\n    return x + {}\n"
KERNEL = """from bdvp.support.jit import compiled
from kernels.constants import SCALE
from kernels.helper import step
@compiled
def run(x):
    return SCALE * step(x)
"""


@pytest.mark.slow
def test_an_edited_helper_or_constant_is_compiled_again(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "main.py").write_text(KERNEL)

    def result_and_cache_hits(**files):
        for name, text in files.items():
            (package / f"{name}.py").write_text(text)
        script = "from kernels.main import run; print(run(1), len(run.stats.cache_hits))"
        done = subprocess.run([sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, check=True)
        return tuple(map(int, done.stdout.split()))

    assert result_and_cache_hits(helper=HELPER.format(1), constants="SCALE = 10") == (20, 0)
    assert result_and_cache_hits() == (20, 1)
    assert result_and_cache_hits(helper=HELPER.format(2)) == (30, 0)
    assert result_and_cache_hits(constants="SCALE = 100") == (300, 0)
