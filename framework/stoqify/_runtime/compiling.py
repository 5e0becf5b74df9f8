"""Numba, with a disk cache where one can be had, and a notice when it has to compile.

Importing this module imports numba, so only kernel modules do, and they are imported on first use.
"""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Reordering sums lets loops vectorize; NaN and infinity keep their meaning.
_SAFE_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def compiled(signature: Any = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached on disk. Give a signature to a function that is passed to another."""

    def decorate(function: Callable[..., Any]) -> Any:
        settings = {"fastmath": _SAFE_FAST_MATH, "error_model": "numpy", "nogil": True, **options}
        try:
            return numba.njit(signature, cache=True, **settings)(function)
        except (RuntimeError, OSError):  # nowhere to keep a cache
            return numba.njit(signature, **settings)(function)

    return decorate


class _Notice(event.Listener):
    given = False

    def on_start(self, happening: Any) -> None:
        if not self.given and happening.data["dispatcher"].py_func.__module__.startswith("stoqify"):
            self.given = True
            print("Compiling stoqify's kernels; later runs find them cached.", file=sys.stderr, flush=True)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Notice())
