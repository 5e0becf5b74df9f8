"""The models of the benchmark of basis quality, spin by spin, and the clusters that a textbook would join.

They are built from `Hamiltonian` and `Term` alone, so that every release can search them.
"""

import itertools
import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from stoqify import Hamiltonian, Term

HOME, X, Y = (0, 0), (1, 0), (0, 1)


class Case(NamedTuple):
    h: Hamiltonian
    cells: tuple[int, ...]
    tilings: list[list[tuple[int, ...]]]  # each lists clusters of the sites of a cell


def spin_matrices(spin):
    m = np.arange(spin, -spin - 1, -1)
    up = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
    return (up + up.T) / 2, (up - up.T) / 2j, np.diag(m)


def magnet(bonds, cells, *tilings, spins=0.5, xyz=(1, 1, 1), hz=0, hx=0, single_ion=0, biquadratic=0):
    """Bonds are (J, a, b, step). J may be a triple; a step is a number on a chain, and is left out on a graph."""
    count = 1 + max(max(bond[1:3]) for bond in bonds)
    spins = np.broadcast_to(spins, count).tolist()
    terms, ndim = [], len(cells)
    for j, a, b, *step in bonds:
        pairs = zip(np.multiply(j, xyz), spin_matrices(spins[a]), spin_matrices(spins[b]), strict=True)
        bond = sum(k * np.kron(one, other).real for k, one, other in pairs)
        offsets = [(0,) * ndim, np.atleast_1d(step[0]).tolist()] if ndim else None
        terms.append(Term(bond + biquadratic * bond @ bond, (a, b), offsets))
    for site, (sx, _, sz) in enumerate(map(spin_matrices, spins)):
        if (own := single_ion * sz @ sz - hz * sz - hx * sx).any():
            terms.append(Term(own, (site,), [(0,) * ndim] if ndim else None))
    h = Hamiltonian([round(2 * s + 1) for s in spins], [term for term in terms if term.matrix.any()])
    return Case(h, cells, list(tilings))


def zigzag(j1, j2, j3=0, alternation=0):
    first = [(j1 * (1 + alternation), 0, 1, 0), (j1 * (1 - alternation), 1, 0, 1)]
    return [*first, (j2, 0, 0, 1), (j2, 1, 1, 1), (j3, 0, 1, 1), (j3, 1, 0, 2)]


def ladder(rung, up, down, legs=(1, 1)):
    return [(rung, 0, 1, 0), (legs[0], 0, 0, 1), (legs[1], 1, 1, 1), (up, 0, 1, 1), (down, 1, 0, 1)]


def sawtooth(base, left=1, right=1):
    return [(base, 0, 0, 1), (left, 0, 1, 0), (right, 1, 0, 1)]


def diamond(j1, j2, j3, monomers=0):
    return [(j2, 1, 2, 0), (j1, 0, 1, 0), (j3, 0, 2, 0), (j3, 1, 0, 1), (j1, 2, 0, 1), (monomers, 0, 0, 1)]


def tube(legs, rung, along, twisted=0):
    steps = [(rung, 1, 0), (along, 0, 1), (twisted, 1, 1)]
    return [(j, a, (a + turn) % legs, step) for a in range(legs) for j, turn, step in steps]


def shastry_sutherland(j):
    tips = [(1, 2, HOME), (0, 2, (-1, -1)), (3, 0, X), (2, 0, Y)]
    return [(1, 0, 1, HOME), (1, 2, 3, HOME), *((j, a, b + k, step) for a, b, step in tips for k in (0, 1))]


def kagome(down):
    up = [(1, a, b, HOME) for a, b in itertools.combinations(range(3), 2)]
    return [*up, (down, 1, 0, X), (down, 2, 0, Y), (down, 1, 2, (1, -1))]


def grid(width, height, coupling):
    """A cell of a square grid. `coupling(x, y, dx, dy)` is the J from (x, y) to a first or second neighbour."""
    return [
        (j, x * height + y, (x + dx) % width * height + (y + dy) % height, ((x + dx) // width, (y + dy) // height))
        for x, y in np.ndindex(width, height)
        for dx, dy in [X, Y, (1, 1), (1, -1)]
        if (j := coupling(x, y, dx, dy))
    ]


def plaquettes(j2, between):
    return grid(
        2, 2, lambda x, y, dx, dy: (j2 if dx and dy else 1) * (1 if x + dx < 2 and 0 <= y + dy < 2 else between)
    )


def triangular(others):
    return grid(2, 1, lambda x, y, dx, dy: 1 if not dy else others * (dy > 0))


def maple_leaf(others):
    spots, cell = np.array([(1, 0), (1, 1), (0, 1), (-1, 2), (-1, 1), (-2, 1)]), np.array([(2, 1), (-1, 3)])
    bonds = []
    for a, b, step in itertools.product(range(6), range(6), [X, Y, (-1, 1)]):
        cells = np.linalg.solve(cell.T, spots[a] + step - spots[b])
        if np.allclose(cells, whole := np.rint(cells).astype(int)):
            bonds.append((1 if a // 2 == b // 2 and not whole.any() else others, a, b, tuple(whole)))
    return bonds


def star(triangles, links):
    inside = [(triangles, a + k, b + k, HOME) for k in (0, 3) for a, b in itertools.combinations(range(3), 2)]
    return [*inside, (links, 0, 3, HOME), (links, 1, 4, X), (links, 2, 5, Y)]


def bilayer(rung, cross):
    return [(rung, 0, 1, HOME), *((1 if a == b else cross, a, b, s) for a in (0, 1) for b in (0, 1) for s in (X, Y))]


def opened(bonds, cells, tiling, disorder=0.0, **options):
    """A piece of a lattice with open ends, as a graph. `disorder` is the relative spread of each coupling."""
    sites, rng = 1 + max(max(bond[1:3]) for bond in bonds), np.random.default_rng(7)
    first = {cell: sites * number for number, cell in enumerate(np.ndindex(*cells))}
    edges = [
        (j * (1 + disorder * rng.uniform(-1, 1)), at + a, first[there] + b)
        for cell, at in first.items()
        for j, a, b, step in bonds
        if (there := tuple(np.add(cell, step).tolist())) in first
    ]
    return magnet(edges, (), [tuple(at + k for k in cluster) for at in first.values() for cluster in tiling], **options)


def random_cell(seed, sites, anisotropy=0.0, **options):
    """A chain in which about 70% of the pairs within a cell and between neighbouring cells are coupled."""
    rng = np.random.default_rng(seed)
    inside = [(a, b, 0) for a, b in itertools.combinations(range(sites), 2)]
    pairs = inside + [(a, b, 1) for a in range(sites) for b in range(sites)]
    kept = [pair for pair in pairs if rng.random() < 1.4 / sites or pair in [(0, 1, 0), (sites - 1, 0, 1), (1, 2, 0)]]
    bonds = [(rng.uniform(-0.4, 1.2) * (1 + anisotropy * rng.uniform(-1, 1, 3)), *pair) for pair in kept]
    tilings = [[tuple(range(sites))], *([pair] for pair in itertools.combinations(range(sites), 2) if sites > 2)]
    return magnet(bonds, (48 // sites,), *tilings, **options)


def random_bond(seed, d):
    matrix = np.random.default_rng(seed).normal(size=(d * d, d * d))
    return Case(Hamiltonian.chain((matrix + matrix.T) / (3 * d)), (48 // max(1, d // 2),), [])


def random_dimers(seed):
    """24 dimers on a random graph of degree 3. A spin of one couples to both spins of the other."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(24)
    links = {frozenset(pair) for pair in [*((k, (k + 1) % 24) for k in range(24)), *order.reshape(-1, 2).tolist()]}
    bonds = [(1, 2 * k, 2 * k + 1) for k in range(24)]
    for a, b in sorted(map(sorted, links)):
        tip = 2 * a + int(rng.integers(2))
        bonds += [(0.5, tip, 2 * b), (0.3, tip, 2 * b + 1)]
    return magnet(bonds, (), [(2 * k, 2 * k + 1) for k in range(24)])


PAIR, TRIPLE, TWO_PAIRS, THREE_PAIRS = [(0, 1)], [(0, 1, 2)], [(0, 1), (2, 3)], [(0, 1), (2, 3), (4, 5)]
DIAMOND, SQUARE = ([(1, 2)], [(1, 2, 0)]), (TWO_PAIRS, [(0, 3, 1, 2)])
ORTHOGONAL_DIMERS = [(1, 0, 1, 0), (1, 2, 3, 0), (0.7, 1, 2, 0), (0.7, 1, 3, 0), (0.7, 2, 0, 1), (0.7, 3, 0, 1)]
COUPLED_ZIGZAGS = [(j, a, b, (step, 0)) for j, a, b, step in zigzag(1, 0.4)] + [(0.1, k, k, Y) for k in (0, 1)]
TRELLIS = [(1, 0, 1, HOME), (0.6, 0, 0, X), (0.6, 1, 1, X), (0.3, 1, 0, Y), (0.3, 1, 0, (1, 1))]
HONEYCOMB = [(1, 1, 0, s) for s in (HOME, X, Y)] + [(0.3, k, k, s) for k in (0, 1) for s in (X, Y, (1, -1))]


def checkerboard(x, y, dx, dy):
    return 1 if not (dx and dy) else (x + min(y, y + dy)) % 2 == 0


CASES = {
    # Chains
    "zigzag, J2 = 0.3": magnet([(1, 0, 0, 1), (0.3, 0, 0, 2)], (48,), PAIR),
    "Majumdar-Ghosh": magnet([(1, 0, 0, 1), (0.5, 0, 0, 2)], (64,), PAIR),
    "zigzag, J2 = 0.7": magnet([(1, 0, 0, 1), (0.7, 0, 0, 2)], (48,), PAIR),
    "zigzag, J2 = 1": magnet(zigzag(1, 1), (24,), PAIR),
    "zigzag, J2 = 1.5": magnet(zigzag(1, 1.5), (24,), PAIR),
    "zigzag, J1 = -1, J2 = 1": magnet(zigzag(-1, 1), (24,), PAIR),
    "zigzag, J1 = -1, J2 = 0.4": magnet(zigzag(-1, 0.4), (24,), PAIR),
    "alternating zigzag": magnet(zigzag(1, 0.6, alternation=0.2), (24,), PAIR),
    "J1-J2-J3 chain": magnet(zigzag(1, 0.6, 0.3), (24,), PAIR),
    "sawtooth, base 0.5": magnet(sawtooth(0.5), (24,), PAIR),
    "sawtooth, base 1.5": magnet(sawtooth(1.5), (24,), PAIR),
    "sawtooth, ferromagnetic sides": magnet(sawtooth(0.7, -1, -1), (24,), PAIR),
    "distorted diamond": magnet(diamond(1, 1, 0.5), (16,), *DIAMOND),
    "azurite": magnet(diamond(0.47, 1, 0.21, 0.14), (16,), *DIAMOND),
    "diamond, weak dimers": magnet(diamond(1, 0.6, 0.7, 0.3), (16,), *DIAMOND),
    "orthogonal dimer chain": magnet(ORTHOGONAL_DIMERS, (12,), TWO_PAIRS),
    # Ladders and tubes
    "crossed ladder": magnet(ladder(0.75, 0.3, 0.3), (24,), PAIR),
    "skew ladder, rung 1": magnet(ladder(1, 1, 0.5), (24,), PAIR),
    "skew ladder, rung 0.5": magnet(ladder(0.5, 0.7, 0.3), (24,), PAIR),
    "ladder, unequal legs": magnet(ladder(1, 0.6, 0.6, (1, 0.4)), (24,), PAIR),
    "ladder, legs of both signs": magnet(ladder(1, 0, 0, (1, -0.7)), (24,), PAIR),
    "ladder of zigzag legs": magnet([*ladder(0.75, 0, 0), (0.6, 0, 0, 2), (0.6, 1, 1, 2)], (24,), PAIR),
    "three-leg tube, legs 0.4": magnet(tube(3, 1, 0.4), (16,), TRIPLE, PAIR),
    "three-leg tube, legs 1": magnet(tube(3, 1, 1), (16,), TRIPLE, PAIR),
    "twisted tube": magnet(tube(3, 0.46, 1, 1), (16,), TRIPLE, PAIR),
    "four-leg tube": magnet(tube(4, 1, 0.5, 0.3), (12,), TWO_PAIRS, [(0, 2, 1, 3)]),
    # Fields and anisotropy
    "zigzag in a field": magnet(zigzag(1, 0.5), (24,), PAIR, hz=0.8),
    "ladder in a field": magnet(ladder(1.5, 0.8, 0.4), (24,), PAIR, hz=1.5),
    "sawtooth in a field": magnet(sawtooth(0.5), (24,), PAIR, hz=1),
    "diamond in a field": magnet(diamond(1, 1, 0.5), (16,), *DIAMOND, hz=0.6),
    "easy-plane zigzag": magnet(zigzag(1, 0.7), (24,), PAIR, xyz=(1, 1, 0.3)),
    "easy-axis zigzag": magnet(zigzag(1, 0.7), (24,), PAIR, xyz=(0.5, 0.5, 1)),
    "XXZ zigzag, transverse field": magnet(zigzag(1, 0.5), (24,), PAIR, xyz=(1, 1, 0.5), hx=0.5),
    "XYZ skew ladder": magnet(ladder(1, 0.8, 0.3), (24,), PAIR, xyz=(1, 0.7, 0.4)),
    # Spin 1
    "spin-1 zigzag": magnet(zigzag(1, 0.5), (24,), PAIR, spins=1),
    "spin-1 zigzag, single ion": magnet(zigzag(1, 0.3), (24,), PAIR, spins=1, single_ion=0.5),
    "spin-1 crossed ladder": magnet(ladder(1.5, 0.6, 0.6), (24,), PAIR, spins=1),
    "biquadratic chain": magnet([(1, 0, 0, 1)], (48,), PAIR, spins=1, biquadratic=1.5),
    "mixed-spin sawtooth": magnet(sawtooth(0.5), (24,), PAIR, spins=(1, 0.5)),
    # Planes
    "Shastry-Sutherland 0.63": magnet(shastry_sutherland(0.63), (4, 4), TWO_PAIRS),
    "Shastry-Sutherland 0.8": magnet(shastry_sutherland(0.8), (4, 4), TWO_PAIRS),
    "breathing kagome 0.3": magnet(kagome(0.3), (4, 4), TRIPLE),
    "breathing kagome 0.6": magnet(kagome(0.6), (4, 4), TRIPLE, PAIR),
    "kagome": magnet(kagome(1), (4, 4), TRIPLE, PAIR),
    "triangular": magnet(triangular(1), (4, 6), PAIR),
    "anisotropic triangular": magnet(triangular(0.34), (4, 6), PAIR),
    "J1-J2 square": magnet(plaquettes(0.5, 1), (4, 4), *SQUARE),
    "coupled plaquettes": magnet(plaquettes(0.5, 0.25), (4, 4), *SQUARE),
    "checkerboard": magnet(grid(2, 2, checkerboard), (4, 4), *SQUARE, [(0, 3), (1, 2)]),
    "J1-J2 honeycomb": magnet(HONEYCOMB, (6, 4), PAIR),
    "bilayer": magnet(bilayer(2, 0.6), (6, 6), PAIR),
    "maple leaf": magnet(maple_leaf(0.5), (3, 3), THREE_PAIRS),
    "star lattice": magnet(star(1, 1), (3, 3), [(0, 1, 2), (3, 4, 5)], [(0, 3)]),
    "trellis": magnet(TRELLIS, (6, 4), PAIR),
    "coupled zigzags": magnet(COUPLED_ZIGZAGS, (8, 4), PAIR),
    # Open graphs
    "open zigzag": opened(zigzag(1, 0.7), (24,), PAIR),
    "open skew ladder": opened(ladder(1, 1, 0.5), (24,), PAIR),
    "open diamond chain": opened(diamond(1, 1, 0.5), (16,), [(1, 2, 0)]),
    "open disordered zigzag": opened(zigzag(1, 0.5), (24,), PAIR, disorder=0.3),
    "open Shastry-Sutherland": opened(shastry_sutherland(0.63), (4, 3), TWO_PAIRS),
    "random graph of dimers": random_dimers(1),
    # At random
    **{f"random ladder {seed}": random_cell(seed, 2) for seed in (1, 2)},
    **{f"random XYZ ladder {seed}": random_cell(seed, 2, 0.5) for seed in (3, 4)},
    **{f"random trimer chain {seed}": random_cell(seed, 3) for seed in (5, 6)},
    **{f"random bond, d = {d}": random_bond(d, d) for d in (3, 4)},
}


def coupled_states(spins, parities):
    """As rows: states of definite (S1 + S2)^2, (S1 + S2 + S3)^2, ... and Sz; or |Sz| and parity under spin flip."""
    ones = [np.eye(round(2 * s + 1)) for s in spins]
    single = [[reduce(np.kron, [*ones[:k], m, *ones[k + 1 :]]) for m in spin_matrices(s)] for k, s in enumerate(spins)]
    totals = np.cumsum(single, axis=0)
    sz, squares = (
        totals[-1, 2].real,
        sum(math.e**k * (total @ total).sum(axis=0).real for k, total in enumerate(totals)),
    )
    return np.linalg.eigh(squares + (sz @ sz + 0.1 * np.eye(len(sz))[::-1] if parities else sz) / 7)[1].T


def textbook_bases(case):
    """The model as given, and in coupled states: of single spins, its listed clusters and those that stoqify tries.

    Each comes with its own number of cells.
    """
    from stoqify import Circuit
    from stoqify_plugins.ansatze.groups import parse_groups
    from stoqify_plugins.ansatze.tilings import all_tilings

    listed = ["/".join("+".join(map(str, cluster)) for cluster in tiling) for tiling in case.tilings]
    bases = [(case.h, case.cells)]
    for group in dict.fromkeys([None, *(listed if len(case.h.dims) > 1 else ["2"]), *all_tilings(case.h)]):
        shape = parse_groups(group, case.h)
        cells, left = np.divmod(case.cells, shape.get("repeat") or 1)
        for parities in () if left.any() else (True, False) if group else (True,):
            h = Circuit.cell(case.h, **shape)
            for site, dims in enumerate(h.constituents):
                h = h.conjugated(coupled_states([(d - 1) / 2 for d in dims], parities), [site])
            bases.append((h, tuple(cells.tolist())))
    return bases
