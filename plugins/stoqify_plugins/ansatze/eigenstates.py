"""Bases that need no search: each site's own eigenstates, with the signs that leave the fewest positive entries."""

import itertools
from collections.abc import Sequence
from functools import reduce

import numpy as np

from stoqify import Hamiltonian, Term
from stoqify.toolkit import entry_scale, exchange, magnetisations

from .symmetries import Levels, Symmetries

MAX_SITES, MAX_ROWS = 2000, 1024
MOST = 3  # bases of each kind, which differ in the pair whose spin splits the last levels
_ENTRIES = 512  # the largest ones of a term, which decide the signs; one that signs can cure has fewer

Gates = list[np.ndarray]


def eigenbases(h: Hamiltonian) -> list[Gates]:
    """The given states, and then the eigenstates of each site's part of `h`: first with definite charges such as Sz,
    then with definite parities.

    Levels are split by how strongly the states couple to other sites, by the symmetries, and last by the spin of a
    pair. On a dimer this gives singlet and triplets, and then Bell states.
    """
    if len(h.dims) > MAX_SITES or any(term.size > MAX_ROWS for term in h.terms):
        return []
    invariants = list(zip(*_site_operators(h, (h / entry_scale(h)).merged().terms), strict=True))
    # A lattice's sites may each be in another basis. A graph's are many, and share their symmetries.
    names: Sequence[object] = range(len(h.dims)) if h.ndim else h.constituents
    examples = {name: site for site, name in enumerate(names)}
    kinds = list(map(list(examples).index, names))
    levels = [
        Levels.whole(h.dims[site]).split(*np.sum([x for x, k in zip(invariants, kinds, strict=True) if k == kind], 0))
        for kind, site in enumerate(examples.values())
    ]
    symmetries = Symmetries(h, kinds)
    charges = symmetries.charge(levels, [np.diag(magnetisations(h.constituents[k])) for k in examples.values()])
    pairs = {spins: _pair_exchanges(spins) for spins in set(h.constituents)}
    bases = [[np.eye(d) for d in h.dims]]
    for labels in charges, [charge @ charge for charge in charges]:
        split = [own.split(label) for own, label in zip(levels, labels, strict=True)]
        parities = symmetries.parities(split, charges)
        labelled = [
            Levels.whole(d).split(*own, labels[kind], *parities[kind])
            for d, own, kind in zip(h.dims, invariants, kinds, strict=True)
        ]
        for first in range(min(MOST, max(1, *map(len, pairs.values())))):
            gates = [
                own.split(*pairs[spins][first:], *pairs[spins]).states
                for own, spins in zip(labelled, h.constituents, strict=True)
            ]
            if not any(all(map(_same_states, gates, known)) for known in bases):
                bases.append(gates)
    return bases


def in_sectors(gate: np.ndarray, charges: Sequence[float]) -> np.ndarray | None:
    """The gate with its rows so ordered that it keeps each state's charge; None if it mixes charges."""
    own = np.array(charges)[abs(gate).argmax(axis=1)]
    if abs(gate)[np.not_equal.outer(own, charges)].max(initial=0) > 1e-9:
        return None
    ordered = np.empty_like(gate)
    ordered[np.argsort(charges, kind="stable")] = gate[np.argsort(own, kind="stable")]
    return ordered * np.equal.outer(charges, charges)


def _site_operators(h: Hamiltonian, terms: tuple[Term, ...]) -> tuple[Gates, Gates]:
    """For each site, the mean of H over all others; and that of the squares of what couples it to them."""
    own, coupled = [np.zeros((d, d)) for d in h.dims], [np.zeros((d, d)) for d in h.dims]
    for term in terms:
        sizes = [h.dims[site] for site in term.sites]
        rest = term.matrix - np.trace(term.matrix) / term.size * np.eye(term.size)
        for position, site in enumerate(term.sites):
            part = _mean_over_others(rest, sizes, position)
            own[site] = own[site] + part
            rest = rest - _embedded(part, sizes[:position], sizes[position + 1 :])
        for position, site in enumerate(term.sites):
            coupled[site] = coupled[site] + _mean_over_others(rest @ rest, sizes, position)
    return own, coupled


def _mean_over_others(matrix: np.ndarray, sizes: list[int], position: int) -> np.ndarray:
    shape = int(np.prod(sizes[:position])), sizes[position], int(np.prod(sizes[position + 1 :]))
    return np.einsum("aibajb->ij", matrix.reshape(shape * 2)) * sizes[position] / len(matrix)


def _embedded(matrix: np.ndarray, before: list[int], after: list[int]) -> np.ndarray:
    return np.kron(np.eye(int(np.prod(before))), np.kron(matrix, np.eye(int(np.prod(after)))))


def _pair_exchanges(spins: tuple[int, ...]) -> Gates:
    """S.S of each pair of the spins inside a site."""
    found = []
    for a, b in itertools.combinations(range(len(spins)), 2):
        order = [a, b, *(k for k in range(len(spins)) if k not in (a, b))]
        matrix = _embedded(exchange((spins[a] - 1) / 2, (spins[b] - 1) / 2), [], [spins[k] for k in order[2:]])
        back = np.argsort(order)
        tensor = matrix.reshape([spins[k] for k in order] * 2).transpose([*back, *(back + len(spins))])
        found.append(tensor.reshape(matrix.shape))
    return found


def _same_states(gate: np.ndarray, other: np.ndarray) -> bool:
    return bool(abs(gate @ other.conj().T).max(axis=1).min() > 1 - 1e-9)


def signed(terms: tuple[Term, ...], gates: Gates) -> Gates:
    """A negative entry is an equation modulo 2 for the states' signs. Solve as many as fit, the largest first."""
    first = np.cumsum([0, *map(len, gates)]).tolist()
    bits = np.array([2 << k for k in range(first[-1])], object)
    sizes, equations = [np.zeros(0)], [np.zeros(0, object)]
    for term in terms:
        turn = reduce(np.kron, [gates[site] for site in term.sites])
        upper = np.triu((turn @ term.matrix @ turn.conj().T).real, 1).ravel()
        largest = np.flatnonzero(abs(upper) > 1e-9 * abs(term.matrix).max())
        largest = largest[np.argsort(-abs(upper[largest]), kind="stable")[:_ENTRIES]]
        states = np.unravel_index(largest, [len(gates[site]) for site in term.sites] * 2)
        signs = np.transpose(states) + [first[site] for site in term.sites] * 2
        sizes.append(abs(upper[largest]))
        equations.append(np.bitwise_xor.reduce(bits[signs], axis=1) | (upper[largest] > 0).astype(int).astype(object))
    wanted = np.concatenate(equations)[np.argsort(-np.concatenate(sizes), kind="stable")]
    pivots: dict[int, int] = {}  # bit 0 of an equation is its right side, and bit k + 1 the sign of state k
    for equation in dict.fromkeys(wanted):
        while equation.bit_length() in pivots:
            equation ^= pivots[equation.bit_length()]
        if equation > 1:
            pivots[equation.bit_length()] = equation
    flipped = 1
    for top in sorted(pivots):
        flipped |= (pivots[top] & flipped).bit_count() % 2 << top - 1
    return [
        gate * [[-1 if flipped >> start + row + 1 & 1 else 1] for row in range(len(gate))]
        for start, gate in zip(first, gates, strict=False)
    ]
