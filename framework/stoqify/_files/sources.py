"""From whatever names a model to its Hamiltonian."""

from typing import NamedTuple

from stoqify_registry import StoqifyError

from .._hamiltonian.hamiltonian import Hamiltonian
from .._interfaces.catalog import catalog
from .._runtime.blame import blaming


class Source(NamedTuple):
    hamiltonian: Hamiltonian
    spec: str  # text that names the model again, with its resolved options
    notes: tuple[str, ...] = ()  # what a reader had to decide, for the report


def model(source: object, /, **options: object) -> Hamiltonian:
    """The Hamiltonian of a Model, a model's name with options, a file, or another library's operator."""
    return resolve_model(source, **options).hamiltonian


def resolve_model(source: object, /, **options: object) -> Source:
    if isinstance(source, Hamiltonian):
        if options:
            raise StoqifyError(f"A Hamiltonian has no options, but got {', '.join(options)}. Name a model instead.")
        return Source(source, "a Hamiltonian")
    component = catalog.create("model", source, **options)
    with blaming(component):
        h = component.hamiltonian()
    if not isinstance(h, Hamiltonian):
        raise StoqifyError(f"{type(component).__name__}.hamiltonian() must return a Hamiltonian, not {type(h).__name__}.")
    return Source(h, catalog.describe("model", component))
