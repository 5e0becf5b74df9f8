"""From a finite Hamiltonian and its observables to the tables of the kernels."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._hamiltonian.hamiltonian import Hamiltonian
from .._hamiltonian.tensor import Array, embed
from .._hamiltonian.term import Term
from .ergodicity import check_ergodic
from .limits import check_tables
from .packing import Dims, changed_sites, indices, packed, packed_rows, packed_states, padded, shape_table
from .tables import NONE, Bonds, Diagonals, Probes, Shapes
from .vertices import VertexWeights, vertex_weights

_TICKETS = 8  # per bond of average weight
_PROBE_BUDGET = 2.0  # beta times the norm of all weight that is added for observables
_SLICES = 1.5  # readings of a bond's diagonal per proposed vertex


class System(NamedTuple):
    beta: float
    bonds: Bonds
    shapes: Shapes
    diagonals: Diagonals
    probes: Probes
    exact: Array
    least: Array
    floor: Array
    floor_norm: float  # of a floor of height 1, as an operator
    resolution: Array  # [observable]: the most that one kink adds to it
    flips_single_sites: bool
    cold_state: Array  # [site]: its state of least diagonal energy, among neighbours in random states


@dataclass
class _Bond:
    sites: tuple[int, ...]
    dims: Dims
    matrix: Array
    probes: list[tuple[int, "_Probe"]] = field(default_factory=list)  # each with the number of its observable


class _Probe(NamedTuple):
    """The off-diagonal part of an observable's term, on the sites of its bond."""

    hops: Array
    needed: Array  # in proportion to the weight that its entries need; no row adds up to more than 1


def is_diagonal(term: Term) -> bool:
    return all(np.count_nonzero(factor) == np.count_nonzero(factor.diagonal()) for factor in term.factors)


def build_system(h: Hamiltonian, observables: Sequence[Sequence[Term]], beta: float, chains: int) -> System:
    """`h` is finite, with dense terms. The energy becomes observable 0."""
    terms = h.terms or (Term(np.zeros((h.dims[0],) * 2), (0,)),)
    bonds = [_Bond(term.sites, tuple(h.dims[site] for site in term.sites), term.matrix) for term in terms]
    _attach_probes(bonds, observables, h.dims)
    lift = _PROBE_BUDGET / beta / max(1, sum(len(bond.probes) for bond in bonds))
    kinds, kind_of = _distinct(bonds)
    check_tables(sum(packed_rows(kind.dims) ** 2 * (1 + len(kind.probes)) for kind in kinds), chains)
    weights = [vertex_weights(k.matrix, k.dims, [lift * probe.needed for _, probe in k.probes]) for k in kinds]
    check_ergodic(h.dims, [(bond.sites, weights[kind]) for bond, kind in zip(bonds, kind_of, strict=True)])
    shapes = list(dict.fromkeys(kind.dims for kind in kinds))
    bond_table = _bond_table(h.dims, bonds, kind_of, weights, shapes)
    probes, resolution = _probe_table(kinds, kind_of, weights, 1 + len(observables))
    return System(
        beta=beta,
        bonds=bond_table,
        shapes=shape_table(shapes),
        diagonals=_diagonal_table(h.dims, [terms, *observables], _SLICES * beta * bond_table.rate / len(bonds)),
        probes=probes,
        exact=np.concatenate([w.exact for w in weights]),
        least=np.concatenate([w.least for w in weights]),
        floor=np.concatenate([w.floor for w in weights]),
        floor_norm=float(np.array([w.scale for w in weights])[kind_of].sum()),
        resolution=resolution / beta,
        flips_single_sites=any(_flips_single_sites(w) for w in weights),
        cold_state=_cold_state(h.dims, bonds, kinds, kind_of),
    )


def _attach_probes(bonds: list[_Bond], observables: Sequence[Sequence[Term]], dims: Dims) -> None:
    """Put each off-diagonal term on the smallest bond that holds its sites, or on a new bond of zero energy."""
    touching = defaultdict(list)
    for bond in bonds if observables else ():
        for site in bond.sites:
            touching[site].append(bond)
    known: dict[object, _Probe] = {}
    for number, terms in enumerate(observables, start=1):
        for term in itertools.filterfalse(is_diagonal, terms):
            hosts = [bond for bond in touching[term.sites[0]] if set(term.sites) <= set(bond.sites)]
            if not hosts:
                hosts = [_Bond(term.sites, tuple(dims[site] for site in term.sites), np.zeros((term.size,) * 2))]
                bonds += hosts
                for site in term.sites:
                    touching[site] += hosts
            host = min(hosts, key=lambda bond: len(bond.matrix))
            positions = tuple(map(host.sites.index, term.sites))
            key = term.matrix.tobytes(), positions, host.dims
            if key not in known:
                known[key] = _probe(term.matrix, positions, host.dims)
            host.probes.append((number, known[key]))


def _probe(matrix: Array, positions: tuple[int, ...], dims: Dims) -> _Probe:
    own = tuple(dims[position] for position in positions)
    hops, states = matrix - np.diag(matrix.diagonal()), packed_states(own)
    needed = abs(hops)
    rows, columns = np.nonzero(hops)
    if changed_sites(np.unique(states[rows] ^ states[columns]), own).max() > 2:
        needed += (1 - np.eye(len(hops))) * needed.sum(axis=1).max() / len(hops)  # stepping stones for the worms
    return _Probe(embed(hops, positions, dims), embed(needed / needed.sum(axis=1).max(), positions, dims))


def _distinct(bonds: list[_Bond]) -> tuple[list[_Bond], list[int]]:
    """One bond of each kind, and every bond's kind. The largest come first, so that each table is aligned."""
    contents = {id(bond.matrix): bond.matrix for bond in bonds}
    labels: dict[bytes, int] = {}
    label = {key: labels.setdefault(matrix.tobytes(), len(labels)) for key, matrix in contents.items()}
    keys = [(label[id(b.matrix)], b.dims, *((number, id(probe)) for number, probe in b.probes)) for b in bonds]
    kinds = sorted(dict(zip(keys, bonds, strict=True)).items(), key=lambda kind: -packed_rows(kind[1].dims))
    numbers = {key: number for number, (key, _) in enumerate(kinds)}
    return [bond for _, bond in kinds], [numbers[key] for key in keys]


def _bond_table(
    dims: Dims, bonds: list[_Bond], kind_of: list[int], weights: list[VertexWeights], shapes: list[Dims]
) -> Bonds:
    largest = np.array([w.largest_diagonal for w in weights])[kind_of]
    ticket = largest.mean() / _TICKETS or 1.0
    tickets = np.ceil(largest / ticket - 1e-12).astype(int)
    wide = _starts([len(w.wide_flips) for w in weights])
    return Bonds(
        dims=indices(dims),
        sites=padded([bond.sites for bond in bonds]),
        shape=indices([shapes.index(w.dims) for w in weights])[kind_of],
        origin=_starts([len(w.exact) for w in weights])[kind_of],
        tickets=indices(np.arange(len(bonds)).repeat(tickets)),
        envelope=tickets * ticket,
        rate=float(tickets.sum() * ticket),
        wide_span=np.stack([wide[:-1], wide[1:]], axis=1)[kind_of],
        wide_flips=indices(np.concatenate([w.wide_flips for w in weights])),
    )


def _probe_table(
    kinds: list[_Bond], kind_of: list[int], weights: list[VertexWeights], observables: int
) -> tuple[Probes, Array]:
    tables: list[Array] = []
    listed, resolution = [], np.zeros(observables)
    for kind, w in zip(kinds, weights, strict=True):
        parts = [(0, kind.matrix - np.diag(kind.matrix.diagonal())), *((n, probe.hops) for n, probe in kind.probes)]
        listed.append([(number, len(tables) + k) for k, (number, _) in enumerate(parts)])
        for number, hops in parts:
            tables.append(packed(hops, kind.dims))
            used = np.flatnonzero(tables[-1])
            resolution[number] = abs(tables[-1][used] / w.least[used]).max(initial=resolution[number])
    numbers, places = np.array([probe for kind in kind_of for probe in listed[kind]]).T
    span, origins = _starts([len(listed[kind]) for kind in kind_of]), _starts([len(table) for table in tables])
    return Probes(span, indices(numbers), origins[places], np.concatenate(tables)), resolution


def _diagonal_table(dims: Dims, observables: Sequence[Sequence[Term]], slices: float) -> Diagonals:
    origins: dict[bytes, int] = {}
    completes, origin, sites, strides, size = [], [], [], [], 0
    for number, terms in enumerate(observables):
        for term in terms:
            groups = [term.sites] if len(term.factors) == 1 else [(site,) for site in term.sites]
            for k, (factor, group) in enumerate(zip(term.factors, groups, strict=True), start=1):
                last = k == len(groups)
                values = (factor.diagonal() * (term.coefficient if last else 1.0)).tobytes()
                if values not in origins:
                    origins[values], size = size, size + len(factor)
                completes.append(number if last else NONE)
                origin.append(origins[values])
                sites.append(group)
                strides += [math.prod(dims[site] for site in group[j + 1 :]) for j in range(len(group))]
    return Diagonals(
        completes=indices(completes),
        origin=indices(origin),
        site_span=_starts([len(group) for group in sites]),
        sites=indices([site for group in sites for site in group]),
        strides=indices(strides),
        values=np.frombuffer(b"".join(origins)).copy(),
        slices=max(1, math.ceil(slices)),
    )


def _cold_state(dims: Dims, bonds: list[_Bond], kinds: list[_Bond], kind_of: list[int]) -> Array:
    diagonals = (kind.matrix.diagonal().reshape(kind.dims) for kind in kinds)
    means = [[np.moveaxis(x, k, 0).reshape(d, -1).mean(axis=1) for k, d in enumerate(x.shape)] for x in diagonals]
    energies = list(map(np.zeros, dims))
    for bond, kind in zip(bonds, kind_of, strict=True):
        for site, mean in zip(bond.sites, means[kind], strict=True):
            energies[site] += mean
    return indices([int(own.argmin()) for own in energies])


def _flips_single_sites(weights: VertexWeights) -> bool:
    return bool((changed_sites(np.append(weights.flips, weights.wide_flips), weights.dims) % 2).any())


def _starts(lengths: Sequence[int]) -> Array:
    return indices([0, *itertools.accumulate(lengths)])
