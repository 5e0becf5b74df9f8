"""The one catalog of components."""

from stoqify_registry import Catalog, Component

from .ansatz import Ansatz
from .format import Format
from .measure import Measure
from .model import Model
from .optimizer import Optimizer

catalog = Catalog({"model": Model, "ansatz": Ansatz, "measure": Measure, "optimizer": Optimizer, "format": Format})


def register(kind: str, name: str, component: type[Component]) -> None:
    """Make a component known by name in this process, as an installed plugin would."""
    catalog.register(kind, name, component)
