"""The amplitude of a star's vertex."""

from typing import Any

import numpy as np

from ..._hamiltonian.tensor import Array
from ..._runtime.compiling import compiled
from ..tables import NONE, Bonds, Shapes, Stars, Worldlines
from .options import INLINED


@compiled(**INLINED)
def amplitude(shapes: Shapes, stars: Stars, lines: Worldlines, head: np.uint32, entry: np.uint32) -> Any:
    """Of the vertex `head` if it had `entry`, with its spectators as they are."""
    bond, own = lines.vertices.bond[head], np.uint32(entry & ((1 << 2 * shapes.half[lines.shape[head]]) - 1))
    total, index = 0.0, own
    for read in range(stars.span[bond, 0], stars.span[bond, 1]):
        spectator = np.uint32(head + stars.reads[read])
        state = lines.vertices.entry[spectator] & shapes.field[lines.shape[spectator], 0]
        index = np.uint32(index + state * stars.stride[read])
        if stars.origin[read] != NONE:
            total += stars.amplitudes[stars.origin[read] + index]
            index = own
    return total


@compiled(**INLINED)
def amplitude_in(bonds: Bonds, stars: Stars, state: Array, bond: np.uint32, entry: np.uint32) -> Any:
    """Of the head `bond` with `entry`, where the sites are in `state`."""
    own = np.uint32(entry - bonds.origin[bond])
    total, index = 0.0, own
    for read in range(stars.span[bond, 0], stars.span[bond, 1]):
        index = np.uint32(index + state[bonds.sites[bond + stars.reads[read], 0]] * stars.stride[read])
        if stars.origin[read] != NONE:
            total += stars.amplitudes[stars.origin[read] + index]
            index = own
    return total
