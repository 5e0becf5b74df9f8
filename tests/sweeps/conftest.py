import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

SCRIPT = Path(__file__).with_name("script_with_components.py")
ARGUMENTS = ["sweep", "drawn", "--vary", "draw=0:11:12", "--ansatz", "onsite", "--measure", "doubled-nu"]
ARGUMENTS += ["--starts", "2", "--init", "haar", "--cells", "4", "--out", "out"]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def quick():
    """A search of a few milliseconds."""
    return {"ansatz": "onsite", "measure": "nu", "starts": 2, "cells": 4, "beta": 2, "jobs": 1}


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 300  # only so that a failure ends
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait


@pytest.fixture
def start():
    """Start a process in a group of its own, which is ended after the test."""
    children = []

    def launch(*command, cwd):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        children.append(subprocess.Popen(list(map(str, command)), cwd=cwd, start_new_session=True, **pipes))
        return children[-1]

    yield launch
    for child in children:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.communicate()


@pytest.fixture
def script(start, tmp_path):
    """Start the script's sweep of twelve points into tmp_path/out."""
    return lambda *more: start(sys.executable, SCRIPT, *ARGUMENTS, *more, cwd=tmp_path)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The table of that sweep when one process runs it from start to end."""
    folder = tmp_path_factory.mktemp("undisturbed")
    subprocess.run([sys.executable, SCRIPT, *ARGUMENTS, "--jobs", "1"], cwd=folder, check=True, capture_output=True)
    return (folder / "out/results.csv").read_text()
