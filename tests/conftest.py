import json
import os
import shutil
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import bdvp
from bdvp.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Verilator's runs here are far shorter than their builds.
os.environ.setdefault("CXXFLAGS", "-O0")
# Without bytecode, each of some hundreds of simulations would compile our Python again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in a scratch folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(
            status=status, out=out, err=err, data=json.loads(out) if "--json" in words and out else None
        )

    return run


@pytest.fixture(scope="session")
def pristine_export(tmp_path_factory):
    design = bdvp.Design(users=1, streams=2, qam=16)
    return bdvp.export_design(design, tmp_path_factory.mktemp("export"), realizations=3, vectors=24)


@pytest.fixture
def export(pristine_export, tmp_path):
    """An export that a test may edit, under a path with a space and an accent."""
    return shutil.copytree(pristine_export, tmp_path / "mon modèle")


@pytest.fixture(scope="session")
def small_set(pristine_export):
    return bdvp.VectorSet(pristine_export / "vectors")
