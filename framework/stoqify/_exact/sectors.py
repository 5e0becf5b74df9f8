"""A matrix in real blocks: of definite momentum on a ring, and else of the states that its entries join."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._hamiltonian.tensor import Array


class Block(NamedTuple):
    """A block of `size` rows: its flat entry target[k] gains factor[k] times the entry source[k] of the matrix."""

    size: int
    source: Array
    target: Array
    factor: Array


class Sectors(NamedTuple):
    """Each state's orbit under translation, its steps from the orbit's first state, and each orbit's length."""

    cells: int
    orbit: Array
    steps: Array
    lengths: Array

    def blocks(self, rows: Array, columns: Array) -> Iterator[Block]:
        """From the entries in the rows of the orbits' first states, which determine all others.

        The momenta k and -k share one real block [[A, -B], [B, A]], where A + iB is the block of k.
        """
        left, right = self.orbit[rows], self.orbit[columns]
        scale = np.sqrt(self.lengths[left] / self.lengths[right])
        for k in range(self.cells // 2 + 1):
            allowed = k * self.lengths % self.cells == 0
            index, size = np.cumsum(allowed) - 1, int(allowed.sum())
            source = np.flatnonzero(allowed[left] & allowed[right])
            i, j, steps = index[left[source]], index[right[source]], self.steps[columns[source]]
            angles = 2 * np.pi * k / self.cells * np.arange(self.cells)
            cos = scale[source] * np.cos(angles)[steps]
            if 2 * k % self.cells == 0:
                yield Block(size, source, i * size + j, cos)
                continue
            sin, corner = scale[source] * np.sin(angles)[steps], i * 2 * size + j
            target = np.concatenate([corner + shift * size for shift in (0, 1, 2 * size, 2 * size + 1)])
            yield Block(2 * size, np.tile(source, 4), target, np.concatenate([cos, -sin, sin, cos]))


@lru_cache(maxsize=32)
def sectors(dims: tuple[int, ...], cells: int) -> Sectors:
    """For a ring of `cells` equal cells. With one cell, there is one block."""
    states = np.arange(math.prod(dims))
    translated = states.reshape(math.prod(dims[: len(dims) // cells]), -1).T.ravel()
    images = [states]
    for _ in range(cells - 1):
        images.append(translated[images[-1]])
    _, orbit, lengths = np.unique(np.min(images, axis=0), return_inverse=True, return_counts=True)
    return Sectors(cells, orbit, np.argmin(images, axis=0), lengths)


def connected_blocks(rows: Array, columns: Array, size: int) -> Iterator[Block]:
    """The sets of states that these entries join, such as those of one Sz."""
    labels = np.arange(size)
    while (labels[rows] != labels[columns]).any():
        np.minimum.at(labels, rows, labels[columns])
    for label in np.unique(labels):
        index, source = np.cumsum(labels == label) - 1, np.flatnonzero(labels[rows] == label)
        count = int(index[-1]) + 1
        yield Block(count, source, index[rows[source]] * count + index[columns[source]], np.ones(len(source)))
