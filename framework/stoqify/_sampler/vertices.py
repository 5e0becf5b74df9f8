"""The weights of one bond's vertices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._hamiltonian.tensor import Array
from .packing import Dims, changed_sites, packed, packed_states

_SPARE = 0.15  # the least diagonal weight, in units of the bond's largest weight
_RENEWED = 0.7  # diagonal vertices per kink, at least: the number of vertices changes only through them
_FAINT = 1e-2  # in those units: worms cannot be relied on to pass through a weight below this


class VertexWeights(NamedTuple):
    """The tables are flat and packed; see `tables.Weights`."""

    dims: Dims
    exact: Array
    least: Array
    floor: Array  # what a floor of height 1 gives each entry
    scale: float  # the largest weight, and what a floor of height 1 gives each row
    largest_diagonal: float
    flips: Array  # the packed changes of state that worms reach through entries of fair weight
    wide_flips: Array  # the others


def vertex_weights(matrix: Array, dims: Dims, needed: Sequence[Array] = ()) -> VertexWeights:
    """The weights of (constant - matrix). Each of `needed` holds least weights for an observable's entries."""
    exact = -matrix
    least = np.maximum.reduce([abs(matrix), *needed])
    np.fill_diagonal(least, 0)
    diagonal = shifted_diagonal(matrix.diagonal(), least)
    scale = max(diagonal.max(), least.max())
    flips, wide_flips = _sort_flips(least, dims)
    for table in (exact, least):
        np.fill_diagonal(table, diagonal)
    floor = (1 - np.eye(len(matrix))) * scale / (len(matrix) - 1)
    exact, least, floor = (packed(table, dims) for table in (exact, least, floor))
    return VertexWeights(dims, exact, least, floor, scale, diagonal.max(), flips, wide_flips)


def shifted_diagonal(energies: Array, hops: Array) -> Array:
    """Constant minus `energies`: positive, and large enough that a worm on a hop need not turn back."""
    depth = energies.max() - energies
    shortfall = (hops - depth[:, None] - depth[None, :]).max() / 2
    scarcity = _RENEWED * hops.sum(axis=1).mean() - depth.mean()
    return depth + max(shortfall, scarcity, _SPARE * max(depth.max(), hops.max()))


def _sort_flips(hops: Array, dims: Dims) -> tuple[Array, Array]:
    """A worm changes two legs of a vertex at a time, so it reaches a flip by steps on at most two sites."""
    states = packed_states(dims)
    rows, columns = np.nonzero(hops > _FAINT * hops.max())
    waiting = np.flatnonzero(np.bincount(states[rows] ^ states[columns]))
    reached, newest = np.zeros(0, int), np.zeros(1, int)
    while len(newest):
        near = (changed_sites(waiting[:, None] ^ newest, dims) <= 2).any(axis=1)
        newest, waiting = waiting[near], waiting[~near]
        reached = np.append(reached, newest)
    return reached, waiting
