"""Numba compiles on one core. A second process can meanwhile fill the disk cache with the kernels that come next."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event


@contextmanager
def compiling_ahead(script: str) -> Iterator[None]:
    """Run the Python `script` beside this block, from the moment that the block has to compile, if ever."""
    starter = _Starter(script)
    try:
        with event.install_listener("numba:run_pass", starter):
            yield
    finally:
        if starter.process:
            starter.process.kill()
            starter.process.wait()


class _Starter(event.Listener):
    def __init__(self, script: str) -> None:
        self._script = script
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, happening: Any) -> None:
        if self._script and happening.data["module"].startswith("stoqify"):
            words, self._script, quiet = [sys.executable, "-Pc", self._script], "", subprocess.DEVNULL
            with suppress(OSError):  # the kernels are then compiled when they are due
                self.process = subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet)

    def on_end(self, happening: Any) -> None:
        pass
