import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from bdvp import Design, WordLengths
from bdvp.fixedpoint.formats import WORD_LENGTHS
from bdvp.model.arrays import complex_normal
from bdvp.vectors.traffic import plain_bench, plans

ROOT = Path(__file__).parent.parent


def long(case):
    """A case of a parametrized test that runs in `make long`."""
    return pytest.param(case, marks=[pytest.mark.slow, pytest.mark.long])


def rayleigh(*shape, seed=0):
    return complex_normal(np.random.default_rng(seed), *shape)


def with_condition(count, size, condition, seed=0):
    left, _, right = np.linalg.svd(rayleigh(count, size, size, seed=seed))
    return left * np.geomspace(1, 1 / condition, size) @ right


def edit(path, old, new):
    """Replace text, whatever the white space between its words."""
    text, count = re.subn(r"\s+".join(map(re.escape, old.split())), lambda _: new, path.read_text(), count=1)
    assert count == 1, f"{old!r} is not in {path.name}"
    path.write_text(text)


def play_only(monkeypatch, *names):
    """Leave `regress` and the plain bench of a new export only the scripts with these names, which saves time."""

    def kept(scripts):
        return {name: script for name, script in scripts.items() if name in names}

    def shortened(*arguments):
        plan = plans.plan_of(*arguments)
        return plan._replace(parts=[part._replace(scripts=own) for part in plan.parts if (own := kept(part.scripts))])

    monkeypatch.setattr("bdvp.cocotb_tests.runner.regress.plan_of", shortened)
    monkeypatch.setattr(
        plain_bench, "random_scripts", lambda *given, **more: kept(plans.random_scripts(*given, **more))
    )


def play_briefly(monkeypatch, *moves):
    """Leave both benches, in place of their random traffic, one script of these `moves`, named "brief"."""

    def scripts(block, stored, seed, holds_timing):
        return {"brief": partial(plans._script, block, stored, seed, "brief", list(moves), holds_timing)}

    monkeypatch.setattr(plans, "random_scripts", scripts)
    monkeypatch.setattr(plain_bench, "random_scripts", scripts)


def random_design(seed):
    """Any legal word lengths, on a link small enough for fxpmath and Icarus."""
    rng = np.random.default_rng(seed)
    lengths = {name: int(rng.integers(low, high + 1)) for name, (low, high, _) in WORD_LENGTHS.items()}
    for name in ("metric", "precoder", "x", "adc", "llr"):
        lengths[f"{name}_int_bits"] = min(lengths[f"{name}_int_bits"], lengths[f"{name}_bits"])
    users, streams = [(1, 1), (1, 2), (1, 3), (2, 1), (2, 2), (3, 1)][seed % 6]
    return Design(
        users=users,
        streams=streams,
        tx=users * streams + rng.integers(0, 2),
        qam=4 ** rng.integers(1, 5),
        survivors=rng.integers(1, 9),
        scope=["user", "joint"][rng.integers(2)],
        criterion=["zf", "mmse"][rng.integers(2)],
        sets=rng.integers(1, 7),
        user_bits=rng.integers(1, 65),
        word_lengths=WordLengths(**lengths),
    )


@st.composite
def damaged(draw, content):
    """`content` with a stretch cut out, repeated, overwritten or inserted."""
    start = draw(st.integers(0, len(content) - 1))
    stop = min(len(content), start + draw(st.sampled_from([0, 1, 1, 2, 9, 60, len(content)])))
    junk = st.sampled_from(
        [b"-", b"0", b"9", b"x", b"\n", b'"', b",", b"1e999", b"[]", b"null", b"true", b".5", b"9" * 30]
    )
    return content[:start] + draw(st.binary(max_size=4) | junk | st.just(content[start:stop] * 2)) + content[stop:]
