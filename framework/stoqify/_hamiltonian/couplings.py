"""How large a Hamiltonian's entries are, and how strongly its sites are coupled."""

import itertools
import math
from collections import defaultdict
from functools import cache

import numpy as np

from .hamiltonian import Hamiltonian
from .tensor import Array, partial_trace
from .term import Node, Term, difference, raw_term


def variance(term: Term) -> float:
    """The term's variance at infinite temperature."""
    if len(term.factors) > 1:
        square = math.prod(float(np.vdot(factor, factor).real) / len(factor) for factor in term.factors)
        mean = abs(math.prod(factor.trace().item() / len(factor) for factor in term.factors))
        return term.coefficient**2 * max(0.0, square - mean**2)
    centred = term.matrix - term.matrix.trace() / term.size * np.eye(term.size)
    return float((abs(centred) ** 2).sum()) / term.size


def hot_moments(h: Hamiltonian) -> tuple[float, float]:
    """The energy of a finite system at infinite temperature, and its variance. Only overlapping terms correlate."""
    terms, touching, total = h.merged().terms, defaultdict[int, list[int]](list), 0.0
    means = [(t.coefficient * math.prod(f.trace() / len(f) for f in t.factors)).real for t in terms]

    @cache
    def reduced(number: int, sites: tuple[int, ...]) -> Array:
        term = terms[number]
        return partial_trace(term.matrix, tuple(map(term.sites.index, sites)), tuple(h.dims[s] for s in term.sites))

    for number, term in enumerate(terms):
        total += variance(term)
        for other in {other for site in term.sites for other in touching[site]}:
            shared = tuple(sorted({*term.sites} & {*terms[other].sites}))
            a, b = reduced(number, shared), reduced(other, shared)
            total += 2 * (np.vdot(a, b).real / len(a) - means[number] * means[other])
        for site in term.sites:
            touching[site].append(number)
    return math.fsum(means), float(total)


def entry_scale(h: Hamiltonian) -> float:
    """The root mean square of the terms' entries, constants aside, which no basis changes; 1 if there are none."""
    total = math.fsum(variance(term) * min(term.size, 2**12) for term in h.terms)
    return math.sqrt(total / sum(min(term.size, 2**12) ** 2 for term in h.terms)) if total else 1.0


def couplings(h: Hamiltonian) -> list[dict[Node, float]]:
    """For each site of the home cell, its neighbours and the strength of the terms that join them, in any basis."""
    squares: list[dict[Node, float]] = [defaultdict(float) for _ in h.dims]
    for term in h.merged().terms:
        strength = _joint_variance(term, h.dims) if len(term.sites) > 1 else 0
        for (site, cell), (other, there) in itertools.permutations(term.nodes, 2) if strength else ():
            squares[site][other, difference(there, cell)] += strength
    # Rounded, so that bonds which symmetry makes equal compare as equal.
    return [{node: float(f"{math.sqrt(square):.8e}") for node, square in row.items()} for row in squares]


def _joint_variance(term: Term, dims: tuple[int, ...]) -> float:
    """The variance of what remains of a term without its one-site parts."""
    total = variance(term)
    if len(term.factors) > 1:
        return total
    rest, sizes = total, tuple(dims[site] for site in term.sites)
    for position, site in enumerate(term.sites):
        rest -= variance(raw_term((partial_trace(term.matrix, (position,), sizes),), (site,)))
    return rest if rest > 1e-12 * total else 0.0
