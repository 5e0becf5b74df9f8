"""A model whose options a grid varies."""

import hashlib
import warnings
from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

import numpy as np

from stoqify_registry import StoqifyError, StoqifyWarning, format_spec, parse_spec

from .._files.sources import Source, resolve_model
from .._hamiltonian.couplings import entry_scale
from .._hamiltonian.hamiltonian import Hamiltonian
from .._hamiltonian.tensor import Array, flatten
from .grid import Point

PROBES = 32  # points that are tried before a grid is refused as a whole

Answer = TypeVar("Answer")


class Points(Protocol):
    def __len__(self) -> int: ...
    def point(self, number: int) -> Point: ...


def at_some_point(grid: Points, attempt: Callable[[Point], Answer]) -> Answer:
    """The first answer among a few points. What can run at none of them is refused."""
    refusals = []
    for number in [0, *np.random.default_rng(0).choice(len(grid), min(len(grid), PROBES), replace=False)]:
        try:
            return attempt(grid.point(number))
        except StoqifyError as error:
            refusals.append(error)
    raise refusals[0]


def without_varied(spec: str, point: Point) -> str:
    name, options = parse_spec(spec)
    varied = {key.lower() for key in point}
    return format_spec(name, {key: value for key, value in options.items() if key.lower() not in varied})


def read_again(model: object, point: Point) -> Source:
    """Without its warnings, which are due once."""
    with warnings.catch_warnings(action="ignore", category=StoqifyWarning):
        return resolve_model(model, **point)


def entries_of(h: Hamiltonian) -> Array:
    return flatten([matrix * term.coefficient for term in h.terms for matrix in term.factors])


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


def digest_of(h: Hamiltonian) -> str:
    rounded = np.round(entries_of(h) / entry_scale(h), 9) + 0.0
    described = h.dims, [term.nodes for term in h.terms], f"{entry_scale(h):.9e}", rounded.tobytes()
    return text_digest(repr(described))


def digest_of_numbers(arrays: Iterable[Array]) -> str:
    """To seven digits of each array's largest entry: processors differ in the last digits of what they compute."""
    scaled = [(own, float(abs(own).max(initial=0)) or 1.0) for own in arrays]
    described = [(f"{scale:.6e}", (np.round(own / scale, 7) + 0.0).tolist()) for own, scale in scaled]
    return text_digest(repr(described))


def still_gives(model: object, point: Point, stored: Hamiltonian) -> bool:
    """Whether the model is the same as when a point was stored: a name does not show an edited file or class."""
    h = read_again(model, point).hamiltonian
    if h.constituents != stored.constituents or [term.nodes for term in h.terms] != [
        term.nodes for term in stored.terms
    ]:
        return False
    now, then = entries_of(h), entries_of(stored)
    return now.shape == then.shape and np.allclose(now, then, rtol=0, atol=1e-12 * abs(then).max(initial=0))
