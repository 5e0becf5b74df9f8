"""Where the descents begin."""

import os
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from stoqify_registry import StoqifyError, suggestion

from .._circuit.circuit import checked_gates
from .._circuit.space import Space
from .._hamiltonian.tensor import Array
from .._results.storage import is_result, load
from .._runtime.writing import PathLike

Init = str | PathLike | Sequence[ArrayLike] | None

KINDS = ("haar", "identity", "near-identity")
NUDGE = 0.1  # radians; the identity is often a stationary point


def resolve_init(init: Init) -> str | Sequence[ArrayLike] | None:
    """One of KINDS, or gates, or None."""
    if not isinstance(init, str | os.PathLike) or init in KINDS:
        return init
    if not is_result(init):
        raise StoqifyError(
            f"init={os.fspath(init)!r} is neither a stored result nor one of {', '.join(KINDS)}."
            f"{suggestion(os.fspath(init), KINDS)}"
        )
    return load(init).gates


def starting_points(space: Space, init: str | Sequence[ArrayLike] | None, rng: np.random.Generator) -> Iterator[Array]:
    """By default, the given basis and then Haar-random ones. A fixed start comes once, and then nudged."""
    if init is None or (isinstance(init, str) and init == "haar"):
        if init is None:
            yield space._nudged(space._identity, rng, NUDGE)
        while True:
            yield from space._haar(rng, max(1, min(64, 2**16 // len(space.free))))
    centre = space._identity if isinstance(init, str) else space.join(checked_gates(init, space.sizes.tolist()))
    if abs(centre * (1 - space.free - space._identity)).max() > 1e-10:
        raise StoqifyError(
            "The given gates mix states that the ansatz keeps apart. Give gates that conserve its charge."
        )
    if not isinstance(init, str) or init == "identity":
        yield centre
    while True:
        yield space._nudged(centre, rng, NUDGE)
