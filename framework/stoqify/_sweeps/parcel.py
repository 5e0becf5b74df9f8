"""A plan on its way to another process, with the components that were registered in this one."""

import contextlib
import os
import sys
import threading
from functools import lru_cache
from typing import Any

from stoqify_registry import StoqifyError

from .._interfaces.catalog import catalog
from .grid import Point
from .plan import Finding, Plan

# The folder, the catalog, the warning filters and BLAS's threads belong to the process, so its points take turns.
_turn = threading.Lock()


def pack(plan: Plan) -> bytes:
    """Classes of a script or notebook, and of a module beside it, travel whole. Those of a package go by name."""
    import cloudpickle

    modules = {sys.modules.get(component.__module__) for component in catalog.registered.values()}
    loose = {
        m for m in modules if m and not m.__package__ and m.__name__ not in cloudpickle.list_registry_pickle_by_value()
    }
    try:
        for module in loose:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps((plan, catalog.registered, os.getcwd()))
    except Exception as error:
        raise StoqifyError(
            f"A component cannot be sent to the workers ({type(error).__name__}: {error}). "
            "Install it as a plugin, or run with one job."
        ) from error
    finally:
        for module in loose:
            cloudpickle.unregister_pickle_by_value(module)


def compute(parcel: bytes, number: int, point: Point) -> tuple[int, Finding]:
    """In a worker: one point, with the sender's components and, where it exists here, in the sender's folder."""
    with _turn:
        plan, registered, folder = _unpacked(parcel)
        for (kind, name), component in registered.items():
            catalog.entries(kind).pop(name, None)  # a worker outlives a script, whose name the next one may reuse
            catalog.register(kind, name, component)
        with contextlib.chdir(folder if os.path.isdir(folder) else "."):
            return number, plan.compute(point)


@lru_cache(maxsize=1)
def _unpacked(parcel: bytes) -> Any:
    import cloudpickle

    try:
        return cloudpickle.loads(parcel)
    except Exception as error:
        raise StoqifyError(
            f"A worker cannot load a component ({type(error).__name__}: {error}). Install its package on the workers."
        ) from None
