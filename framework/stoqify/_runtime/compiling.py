"""Numba, with a disk cache where one can be had, and a notice when it has to compile.

Importing this module imports numba, so only kernel modules do, and they are imported on first use.
"""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Reordering sums lets loops vectorize; NaN and infinity keep their meaning.
SETTINGS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy", "nogil": True}


def compiled(signature: Any = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached on disk."""
    return cached(numba.njit, signature, **{"no_cfunc_wrapper": True, **SETTINGS, **options})


def cached(compiler: Any, signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return compiler(signature, cache=True, **options)(function)
        except (RuntimeError, OSError):  # nowhere to keep a cache
            return compiler(signature, **options)(function)

    return decorate


class _Notice(event.Listener):
    given = False

    def on_start(self, happening: Any) -> None:
        if not self.given and happening.data["module"].startswith("stoqify"):
            self.given = True
            print("Compiling stoqify's kernels; later runs find them cached.", file=sys.stderr, flush=True)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:run_pass", _Notice())
