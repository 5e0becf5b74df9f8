"""Choosing the format that reads a file or an object."""

import warnings

from stoqify_registry import StoqifyError, StoqifyWarning

from .._hamiltonian.lattice import Lattice
from .._interfaces.catalog import catalog
from .input_file import InputFile


def recognized_format(source: object) -> str:
    """The name of the format that is surest of the source."""
    scores = {name: _score(found[0].component, source) for name, found in catalog.entries("format").items()}
    surest = max(scores.values(), default=0)
    if surest <= 0:
        raise StoqifyError(_unknown(source))
    names = [name for name, score in scores.items() if score == surest]
    if len(names) > 1:
        raise StoqifyError(f"The formats {' and '.join(names)} both fit. Name one, as in FILE:format={names[0]}.")
    return names[0]


def _score(reader: type, source: object) -> float:
    try:
        return float(reader.recognizes(source))  # type: ignore[attr-defined]
    except (StoqifyError, MemoryError):
        raise
    except Exception as error:  # one broken plugin must not keep the others from reading
        message = f"The format {reader.__name__} (from {reader.__module__}) failed to look at the input: {error!r}"
        warnings.warn(message, StoqifyWarning, stacklevel=2)
        return 0


def _unknown(source: object) -> str:
    shown = "`stoqify list formats` shows what can be read."
    if isinstance(source, Lattice):
        return "A Lattice has no couplings yet. Give lattice.hamiltonian(...) with one for each family of bonds."
    if not isinstance(source, InputFile):
        return (
            "A model is a name, a path, a stoqify.Hamiltonian, a stoqify.Model or another library's operator, not "
            f"{type(source).__name__}. {shown}"
        )
    if source.text:
        return f"The text holds no Hamiltonian in a known format. Name one with FILE:format=NAME; {shown}"
    return f"This binary file is in no known format. Save a matrix as .npy or CSV, a sum as text; {shown}"
