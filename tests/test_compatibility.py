"""Programs and files from release 743280e keep working. `released/` holds what that release wrote; its vector set
is `vectors/golden/`."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from surface import PACKAGES, surface

from bdvp import Design, load_design

RELEASED = Path(__file__).with_name("released")
PROMISED = json.loads((RELEASED / "surface.json").read_text())
# Public names that the release did not have. Adding one is a promise for good.
ADDED = {"bdvp.fixedpoint.PacketLink", "bdvp.measure_goodput", "bdvp.measure_per", "bdvp.model.Impairments"}


def test_the_public_names_are_pinned():
    today = {f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__}
    assert today == {name for name in PROMISED["calls"] if name.rpartition(".")[0] in PACKAGES} | ADDED


def test_dir_lists_the_public_names_before_they_load():
    code = "import bdvp; assert set(dir(bdvp)) >= set(bdvp.__all__) > {'run'}"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_released_call_and_flag_is_still_taken():
    today = surface()
    for name, promised in PROMISED["calls"].items():
        old, new = promised.split(), today["calls"][name].split()
        by_place = [word.rstrip("=") for word in promised.partition("*")[0].split()]
        assert [word.rstrip("=") for word in new[: len(by_place)]] == by_place, name
        assert all(word in new or f"{word}=" in new for word in old if word != "*"), name
        assert all(word.endswith("=") or word == "*" or word in old for word in new), name
    for command, flags in PROMISED["flags"].items():
        assert set(flags.split()) <= set(today["flags"][command].split()), command


def test_a_released_design_file_opens():
    expected = Design(users=3, streams=1, qam=64, scope="joint", criterion="mmse", sets=5)
    assert load_design(RELEASED / "design.toml").to_dict() == expected.to_dict()


def leaves(value, path=""):
    if isinstance(value, dict | list):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return {where: leaf for key, inner in pairs for where, leaf in leaves(inner, f"{path}/{key}").items()}
    return {path: value}


@pytest.mark.parametrize(
    "words",
    [
        ["ber", "--design", RELEASED / "design.toml", "--snr", "16:8:32", "--realizations", 64],
        ["rate", "--snr", "10:10:20", "--realizations", 16],
    ],
    ids=lambda words: words[0],
)
def test_a_result_keeps_every_released_key_and_value(cli, words):
    released = leaves(json.loads((RELEASED / f"{words[0]}.json").read_text()))
    today = leaves(cli(*words, "--json").data)
    for key, value in released.items():
        assert today[key] == (pytest.approx(value, rel=1e-6) if isinstance(value, float) else value), key
