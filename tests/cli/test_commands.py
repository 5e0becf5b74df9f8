import json
import os
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
from pytest import approx

import dense
import stoqify


def test_run_on_a_bond_file_then_inspect(cli, tmp_path):
    np.savetxt(tmp_path / "[bold]$x$.txt", dense.HEISENBERG)
    done = cli("run", "[bold]$x$.txt", "--json", "--out", "eased.npz", "--plot", "gain.png")
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert (report["before"]["nu1"], report["after"]["nu1"]) == approx((0.25, 0))
    assert (tmp_path / "gain.png").read_bytes().startswith(b"\x89PNG")
    assert stoqify.load(tmp_path / "eased.npz").after.sign == 1
    shown = cli("inspect", "eased.npz").stdout
    assert all(text in shown for text in ("[bold]$x$.txt", "|↑>", "eased Hamiltonian is stoquastic"))


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["run", "xyz", "--optimizer", "abrudan"], "Did you mean 'abrudan-cg'"),
        (["run", "kagome", "--out", "no/such/folder.npz"], "does not exist"),
        (["run", "kagome", "--plot", "gain.doc"], ".png"),
        (["run", "bond.txt", "--out", "bond.txt"], "would overwrite"),
        (["run", "\x1b[2Jxyz"], "\\x1b[2J"),
        (["list", "modles"], "Did you mean 'models'"),
    ],
)
def test_mistakes_get_one_plain_line(cli, tmp_path, words, hint):
    np.savetxt(tmp_path / "bond.txt", np.eye(4))
    done = cli(*words)
    assert (done.returncode, done.stdout) == (1, "")
    assert hint in done.stderr
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize("words", [["--help"], ["list"]])
def test_help_and_list_import_nothing_heavy(cli, words):
    done = cli(*words, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & {"numba", "pymanopt", "matplotlib", "dask"}


def test_kernels_compile_where_no_cache_can_be_kept():
    script = (
        "from numba.core.caching import CacheImpl; CacheImpl._locator_classes.clear()\n"
        "import stoqify; print(stoqify.nu(stoqify.model('xyz')))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert float(done.stdout) == approx(0.25)
    assert "Compiling" in done.stderr


def test_a_models_option_in_the_wrong_place_gets_a_hint(cli):
    assert "options follow its name" in cli("run", "frustrated-ladder", "j_perp=1").stderr
    assert "options follow its name" not in cli("sweep", "xyz", "--vary", "jz=0,1", "--jobs").stderr


def test_the_version(cli):
    assert cli("--version").stdout == f"stoqify {version('stoqify')}\n"
