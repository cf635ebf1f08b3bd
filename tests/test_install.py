"""The product outside its checkout. Dependencies are borrowed from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
from helpers import ROOT

import bdvp

SOURCES = ("bdvp", "model", "fixedpoint", "vectors", "hdl", "cocotb_tests", "support")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_bdvp_runs_beside_a_users_own_model(tmp_path, origin):
    source, environment, work = tmp_path / "source", tmp_path / "environment", tmp_path / "my wörk"
    for name in SOURCES:
        linked = [path.name for path in (ROOT / name).iterdir() if path.is_symlink()]
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", *linked))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")
    if origin == "git":
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=t", "-c", "user.email=t@example.com", "commit", "-m", "t"],
        ):
            run("git", *words, cwd=source)
    run(*pip, "wheel", *offline, "-w", tmp_path, source if origin == "wheel" else f"git+{source.as_uri()}")
    venv.create(environment)
    run(*pip, "--python", environment / "bin/python", "install", *offline, *tmp_path.glob("*.whl"))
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
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache" if origin == "wheel" else work / "model.py")}
    size = ("--users", "1", "--streams", "1", "--realizations", "4", "--vectors", "4")
    result = json.loads(run(environment / "bin/bdvp", "run", *size, "--json", cwd=work, env=os.environ | cache))
    assert result["passed"] and (work / result["report"]).exists()
    run(environment / "bin/bdvp", "export", *size, cwd=work, env=os.environ | cache)
    assert (work / "bdvp-out/export/bdvp.core").exists()
