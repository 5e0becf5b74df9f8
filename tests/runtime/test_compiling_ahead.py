"""A second process compiles ahead only where the first has to compile, and ends with the block."""

import subprocess
import sys

import numba
import pytest

from stoqify._entry.survey import SMALL_SEARCH
from stoqify._runtime.compiling_ahead import compiling_ahead


def compile_in(module):
    def double(x):
        return 2 * x

    double.__module__ = module
    assert numba.njit(double)(2) == 4


@pytest.fixture
def started(monkeypatch):
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    return processes


def test_one_process_starts_at_the_first_of_our_compilations_and_ends_with_the_block(started):
    with compiling_ahead("import time; time.sleep(600)"):
        compile_in("numpy")
        assert not started
        compile_in("stoqify")
        compile_in("stoqify")
        assert [process.poll() for process in started] == [None]
    assert started[0].poll() is not None


def test_a_process_that_cannot_start_does_no_harm(started, monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such program")
    with compiling_ahead("pass"):
        compile_in("stoqify")
    assert not started


@pytest.mark.slow
def test_the_small_search_loads_the_kernels_of_the_search_and_not_the_sampler():
    script = f"{SMALL_SEARCH}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-Pc", script], capture_output=True, text=True, check=True).stdout.split()
    names = {name.rpartition(".")[2] for name in loaded}
    assert {"lbfgs_kernel", "rotation_kernel", "cost_kernel"} <= names
    assert "stoqify._sampler.kernels.sweep" not in loaded
