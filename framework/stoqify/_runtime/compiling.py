"""Numba, with a disk cache where one can be had, and a notice when it has to compile.

Importing this module imports numba, so only kernel modules do, and they are imported on first use.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.core import config, event, sigutils
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock

from .caching import KernelCache, tell_uncached

# Reordering sums lets loops vectorize; NaN and infinity keep their meaning.
SETTINGS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy", "nogil": True}


@contextmanager
def _compiler_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is left to other code. Kernels call each other by address, which plain Python cannot do."""
    switches: Any = config  # numba fills this module at run time
    with global_compiler_lock:
        config.reload_config()  # or numba would, halfway through
        asked, switches.DISABLE_JIT = switches.DISABLE_JIT, 0
        try:
            yield
        finally:
            switches.DISABLE_JIT = asked


def compiled(signature: Any = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached on disk."""

    @_compiler_on()
    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = _cached(numba.njit(**{"no_cfunc_wrapper": True, **SETTINGS, **options})(function), function)
        dispatcher.compile = _compiler_on()(dispatcher.compile)  # a first call compiles, and numba's own routines too
        if signature is not None:
            for each in signature if isinstance(signature, list) else [signature]:
                dispatcher.compile(each)
            dispatcher.disable_compile()
        return dispatcher

    return decorate


@_compiler_on()
def compiled_at_address(signature: str, function: Callable[..., Any]) -> Any:
    """`numba.cfunc`, cached on disk."""
    machine_code = _cached(CFunc(function, sigutils.normalize_signature(signature), {}, dict(SETTINGS)), function)
    machine_code.compile()
    return machine_code


def _cached(compiler: Any, function: Callable[..., Any]) -> Any:
    try:
        compiler._cache = KernelCache(function)  # noqa: SLF001  (numba has no public way to replace its cache)
    except (RuntimeError, OSError):  # nowhere to keep one
        if function.__module__.startswith("stoqify"):
            tell_uncached()
    return compiler


class _Notice(event.Listener):
    given = False

    def on_start(self, happening: Any) -> None:
        if not self.given and happening.data["module"].startswith("stoqify"):
            self.given = True
            print("Compiling stoqify's kernels.", file=sys.stderr, flush=True)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:run_pass", _Notice())
