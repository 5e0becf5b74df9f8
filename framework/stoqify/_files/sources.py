"""From whatever names a model to its Hamiltonian."""

import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from stoqify_registry import Component, StoqifyError, format_spec, parse_spec, suggestion

from .._hamiltonian.hamiltonian import Hamiltonian
from .._interfaces.catalog import catalog
from .._runtime.blame import blaming
from .input_file import InputFile
from .recognition import choose_format


class Source(NamedTuple):
    hamiltonian: Hamiltonian
    spec: str  # text that names the model again, with its resolved options
    notes: tuple[str, ...] = ()  # what a reader had to decide, for the report


def model(source: object, /, **options: object) -> Hamiltonian:
    """The Hamiltonian of a Model, a model's name with options, a file, or another library's operator.

    The format of a file or an object is recognized from its content; the option `format` names it instead.
    """
    return resolve_model(source, **options).hamiltonian


def resolve_model(source: object, /, **options: object) -> Source:
    if isinstance(source, Hamiltonian):
        if options:
            raise StoqifyError(f"A Hamiltonian has no options, but got {', '.join(options)}. Name a model instead.")
        return Source(source, "a Hamiltonian")
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _names_file(source)):
        return _from_file(os.fsdecode(source), options)
    if isinstance(source, str | type | Component):
        component = catalog.create("model", source, **options)
        return Source(_built(component, component.hamiltonian), catalog.describe("model", component))
    name, reader = choose_format(source, options)
    if "format" in options and not reader.recognizes(source):
        raise StoqifyError(
            f"The format {name!r} cannot read a {type(source).__name__}. Give a path, or name no format."
        )
    return Source(_built(reader, reader.read, source), f"a {type(source).__name__}")


def _names_file(text: str) -> bool:
    """A model's name comes first, so a file with the same name is written ./name."""
    name, models = parse_spec(text)[0], catalog.entries("model")
    if name in models:
        return False
    if os.path.lexists(text) or os.path.lexists(name) or re.search(r"[/\\.]", name.partition(":")[0]):
        return name.partition(":")[0] not in models
    if name.partition(":")[0] in models:
        return False
    nearest = suggestion(name, [f"{name}.npz"] if os.path.exists(f"{name}.npz") else models)
    raise StoqifyError(f"No model is named {name!r}, and no file either.{nearest} `stoqify list models` shows all.")


def _from_file(text: str, options: dict[str, object]) -> Source:
    path, written = (text, {}) if os.path.lexists(text) else parse_spec(text)
    with InputFile(path) as file:
        if "record" in file.arrays:
            raise StoqifyError(
                "This is a stored result, not a model. `stoqify inspect`, `sample` and `export` take it; in Python, "
                "stoqify.load(path).eased is its Hamiltonian."
            )
        name, reader = choose_format(file, written | options)
        h = _built(reader, reader.read, file)
    settled = {key: value for key, value in reader if key.lower() not in file.options} | file.options
    return Source(h, format_spec(path, {"format": name, **settled}), tuple(file.notes))


def _built(component: Component, method: Callable[..., Any], *arguments: object) -> Hamiltonian:
    with blaming(component):
        h = method(*arguments)
    if not isinstance(h, Hamiltonian):
        raise StoqifyError(
            f"{type(component).__name__}.{method.__name__}() must return a Hamiltonian, not {type(h).__name__}."
        )
    return h
