"""The kernels' cache never gives an old number, and none of its faults stops a run."""

import os
import resource
import subprocess
import sys

import pytest

HEAD = "from stoqify._runtime.compiling import compiled\n"
CALLEE = HEAD + "from .constants import STEP\n@compiled()\ndef inner(x):\n    return {} * x + STEP\n"
CALLER = HEAD + "from .callee import inner\n@compiled()\ndef outer(x):\n    return inner(x)\n"


@pytest.fixture
def run(tmp_path):
    """Write a package of two kernels, call the outer one, and tell its answer and whether it was cached."""
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def launch(factor=2, step=0, **options):
        (package / "callee.py").write_text(CALLEE.format(factor))
        (package / "constants.py").write_text(f"STEP = {step}")
        script = "from kernels.caller import outer; print(outer(5), len(outer.stats.cache_hits))"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, "-Bc", script], cwd=tmp_path, env=env, capture_output=True, **options)
        assert done.returncode == 0, done.stderr
        return *map(int, done.stdout.split()), b"cannot be cached" in done.stderr

    return launch


@pytest.mark.slow
def test_a_changed_callee_or_constant_is_noticed(run, tmp_path):
    assert run() == (10, 0, False)
    assert run() == (10, 1, False)
    assert run(factor=3) == (15, 0, False)
    assert run(factor=3, step=1) == (16, 0, False)
    assert len(list((tmp_path / "cache").rglob("*.nbc"))) == 2


@pytest.mark.slow
def test_a_failed_write_and_a_damaged_file_are_misses(run, tmp_path):
    assert run(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))) == (10, 0, True)
    assert run() == (10, 0, False)
    first, second = (tmp_path / "cache").rglob("*.nbc")
    first.write_bytes(b"")
    second.write_bytes(second.read_bytes()[:-200] + bytes(200))
    assert run() == (10, 0, False)
