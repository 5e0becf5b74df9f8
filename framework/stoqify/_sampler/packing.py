"""The layout of a vertex's legs in the bits of an entry. A site's dimension is padded to a power of two."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._hamiltonian.tensor import Array
from .tables import Shapes

Dims = tuple[int, ...]


def site_bits(dims: Dims) -> list[int]:
    return [(d - 1).bit_length() for d in dims]


def site_shifts(dims: Dims) -> list[int]:
    """The lowest bit of each site in a packed state; the first site is the highest."""
    bits = site_bits(dims)
    return [sum(bits[position + 1 :]) for position in range(len(dims))]


def packed_rows(dims: Dims) -> int:
    return 1 << sum(site_bits(dims))


@lru_cache(maxsize=64)
def packed_states(dims: Dims) -> Array:
    """The packed form of each state, in the order of the matrix's rows."""
    return (1 << np.array(site_shifts(dims))) @ np.indices(dims).reshape(len(dims), -1)


def packed(matrix: Array, dims: Dims) -> Array:
    """The matrix as a flat table of entries, with zeros for the padding."""
    table = np.zeros((packed_rows(dims),) * 2)
    table[np.ix_(packed_states(dims), packed_states(dims))] = matrix
    return table.ravel()


def changed_sites(flips: Array, dims: Dims) -> Array:
    """On how many sites each packed change acts."""
    fields = [((1 << bits) - 1) << shift for bits, shift in zip(site_bits(dims), site_shifts(dims), strict=True)]
    return np.count_nonzero(flips[..., None] & np.array(fields), axis=-1)


def shape_table(shapes: Sequence[Dims]) -> Shapes:
    halves = [sum(site_bits(dims)) for dims in shapes]
    shifts = [[s + side for s in site_shifts(d) for side in (0, half)] for d, half in zip(shapes, halves, strict=True)]
    fields = [[(1 << bits) - 1 for bits in site_bits(dims) for _ in range(2)] for dims in shapes]
    exits = [[(leg, change) for leg, top in enumerate(field) for change in range(1, top + 1)] for field in fields]
    masks = [[change << shift[leg] for leg, change in ways] for ways, shift in zip(exits, shifts, strict=True)]
    return Shapes(
        width=indices([len(dims) for dims in shapes]),
        shift=padded(shifts),
        field=padded(fields),
        diagonal=padded([[(1 << s) + (1 << t) for s, t in zip(x[::2], x[1::2], strict=True)] for x in shifts]),
        moved=indices([(1 << half) - 1 for half in halves]),
        half=indices(halves),
        exits=indices([len(ways) for ways in exits]),
        first_exit=padded([[sum(field[:leg]) for leg in range(len(field))] for field in fields]),
        exit_leg=padded([[*(leg for leg, _ in ways), 0] for ways in exits]),
        exit_change=padded([[*(change for _, change in ways), 0] for ways in exits]),
        exit_mask=padded([[*row, 0] for row in masks]),
        leg_bits=leg_bits(max(map(len, shapes))),
    )


def leg_bits(sites: int) -> int:
    return (2 * sites - 1).bit_length()


def indices(values: Sequence[int] | Array) -> Array:
    """Unsigned, which spares the kernels numba's test for negative indices."""
    return np.array(values, dtype=np.uint32)


def padded(rows: Sequence[Sequence[int]]) -> Array:
    longest = max(map(len, rows))
    return indices(np.array([[*row, *[0] * (longest - len(row))] for row in rows]))
