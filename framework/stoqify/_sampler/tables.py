"""The flat arrays that the kernels read and write.

A *bond* is a term on any number of sites. A *vertex* is one matrix entry of a bond at one imaginary time. It has two
*legs* per site: leg 2i lies before it on its site i, and leg 2i + 1 after it. An *entry* packs the states of all legs
into the bits of one integer, above which it holds the start of the bond's table. So one XOR changes a leg, and one
look-up gives the vertex's weight.
"""

from typing import NamedTuple

from .._hamiltonian.tensor import Array


class Shapes(NamedTuple):
    """Where the legs lie in an entry, for each distinct tuple of dimensions."""

    width: Array  # [shape]: the number of sites
    shift: Array  # [shape, leg]: the leg's lowest bit
    field: Array  # [shape, leg]: all of its bits, before shifting
    diagonal: Array  # [shape, leg]: times a site's state, both of its legs in that state
    moved: Array  # [shape]: the bits of the legs before the vertex
    half: Array  # [shape]: how many these are
    # An exit is a leg and a change of its state.
    exits: Array  # [shape]: their number
    first_exit: Array  # [shape, leg]
    exit_leg: Array  # [shape, exit]
    exit_change: Array  # [shape, exit]
    exit_mask: Array  # [shape, exit]: the change, shifted to its leg; after the last comes a 0, for stopping
    leg_bits: int  # leg l of vertex p has the number (p << leg_bits) + l


class Bonds(NamedTuple):
    dims: Array  # [site]
    sites: Array  # [bond, position]
    shape: Array  # [bond]
    origin: Array  # [bond]: the entry with all legs in state 0
    # A diagonal vertex is proposed by drawing a ticket. A bond's tickets add up to at least its largest weight.
    tickets: Array  # [ticket]: a bond
    envelope: Array  # [bond]: the sum of its tickets
    rate: float  # the sum of all tickets
    wide_span: Array  # [bond, 2]: its part of `wide_flips`
    wide_flips: Array  # changes of the legs before a vertex that no worm makes


class Weights(NamedTuple):
    """Per entry. Vertices are drawn by `sampled`, and measurements are corrected to `exact`."""

    exact: Array  # of (constant - H), with its sign
    least: Array  # its modulus, raised where an observable needs the entry
    sampled: Array  # that, raised to the floor
    memo: Array  # [closed or open, (entry, way in, arc)]: the way out, or UNKNOWN; too many entries are cut off


class Diagonals(NamedTuple):
    """The observables' diagonal parts, as a sum of products of table look-ups. Observable 0 is the energy."""

    completes: Array  # [factor]: the observable whose product this factor ends, or NONE
    origin: Array  # [factor]: its start in `values`
    site_span: Array  # [factor + 1]: its part of `sites` and `strides`
    sites: Array
    strides: Array
    values: Array
    slices: int  # the number of times at which they are read


class Probes(NamedTuple):
    """The observables' off-diagonal parts, each on a bond that holds its sites."""

    span: Array  # [bond + 1]: its probes
    observable: Array  # [probe]
    origin: Array  # [probe]: its start in `values`, which are laid out as the bond's entries
    values: Array


class Vertices(NamedTuple):
    """A list of vertices in the order of their times, which run from 0 to 1."""

    time: Array
    bond: Array
    entry: Array


class Worldlines(NamedTuple):
    """A configuration. Between sweeps, `state` and the first `kink_count[0]` of `kinks` are all of it."""

    state: Array  # [site]: at time 0
    kinks: Vertices  # the off-diagonal vertices
    kink_count: Array
    vertices: Vertices  # all of them
    shape: Array  # [vertex]
    links: Array  # [leg]: the next leg along its site
    first: Array  # [site]: its earliest leg, or NONE
    last: Array  # [site]: its latest leg


NONE = 2**32 - 1
ARCS = 64
UNKNOWN = 2**16 - 1
