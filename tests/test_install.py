"""The product outside its checkout. Dependencies are borrowed from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest
from helpers import ROOT

import bdvp

pytestmark = pytest.mark.slow

SOURCES = ("bdvp", "model", "fixedpoint", "vectors", "hdl", "cocotb_tests", "support")
PIP, OFFLINE = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    for name in SOURCES:
        linked = [path.name for path in (ROOT / name).iterdir() if path.is_symlink()]
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", *linked))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def build_wheel(origin, folder):
    run(*PIP, "wheel", *OFFLINE, "-w", folder, origin)
    (wheel,) = folder.glob("*.whl")
    return wheel


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if not name.endswith("/RECORD")}


def test_a_git_address_gives_the_same_wheel_as_the_folder(source, tmp_path):
    for words in (["init"], ["add", "."], ["-c", "user.name=t", "-c", "user.email=t@example.com", "commit", "-m", "t"]):
        run("git", *words, cwd=source)
    from_git = contents(build_wheel(f"git+{source.as_uri()}", tmp_path / "git"))
    assert "bdvp/hdl/rtl/tx/bdvp_tx.v" in from_git and from_git == contents(build_wheel(source, tmp_path / "folder"))


def test_an_installed_bdvp_runs_beside_a_users_own_model(source, tmp_path):
    environment, work = tmp_path / "environment", tmp_path / "my wörk"
    venv.create(environment)
    run(*PIP, "--python", environment / "bin/python", "install", *OFFLINE, build_wheel(source, tmp_path))
    (packages,) = environment.glob("lib/*/site-packages")
    assert sorted(path.name for path in packages.iterdir()) == ["bdvp", f"bdvp-{bdvp.__version__}.dist-info"]
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    # Even root cannot write a cache where a file stands in place of its folder.
    for folder in [path.parent for path in packages.rglob("__init__.py")]:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    work.mkdir()
    for name in ("model.py", "vectors.py", "fixedpoint.py"):
        (work / name).write_text("raise SystemExit('the wrong module')")

    def installed(*words, cache=tmp_path / "cache"):
        return run(environment / "bin/bdvp", *words, cwd=work, env=os.environ | {"XDG_CACHE_HOME": str(cache)})

    size = ("--users", "1", "--streams", "1", "--survivors", "1", "--realizations", "4", "--vectors", "4")
    result = json.loads(installed("run", *size, "--json"))
    assert result["passed"] and (work / result["report"]).exists() and list((tmp_path / "cache").rglob("*.nbc"))
    installed("export", *size)
    assert (work / "bdvp-out/export/bdvp.core").exists()
    # With no folder for a cache at all, the kernels are compiled each time.
    vectors = work / "bdvp-out/export/vectors"
    assert "PASS" in installed("check", vectors, vectors / "tx_out.hex", cache=work / "model.py")
