"""Small open clusters that together cover a lattice's cell or a large graph."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from .._hamiltonian.couplings import couplings, variance
from .._hamiltonian.hamiltonian import Hamiltonian
from .._hamiltonian.merging import canonical
from .._hamiltonian.tensor import count_states
from .._hamiltonian.term import Node, difference, shift

MAX_CLUSTER = 1024  # states of a cluster that exceeds its limit to have enough sites

Graph = list[dict[Node, float]]


def open_clusters(h: Hamiltonian, limit: int) -> list[tuple[Node, ...]]:
    """Clusters of up to `limit` states and three sites or more, such that each term lies in one; or else none.

    On a lattice, each site of the cell is also the centre of one, so that no gate is judged at a boundary alone.
    """
    graph = couplings(h)
    supports = [term.nodes for term in sorted(h.terms, key=lambda term: (len(term.sites) == 1, -variance(term)))]
    if any(count_states([h.dims[site] for site, _ in nodes]) > MAX_CLUSTER for nodes in supports):
        return []
    clusters: dict[tuple[Node, ...], None] = {}
    holding: dict[int, list[Any]] = defaultdict(list)  # by site: each cluster that holds it, and in which cell
    centres = [((site, (0,) * h.ndim),) for site in range(len(h.dims) if h.ndim else 0)]
    for number, seed in enumerate([*centres, *supports]):
        site, cell = seed[0]
        if number >= len(centres) and any(
            all((s, shift(c, difference(there, cell))) in cluster for s, c in seed) for cluster, there in holding[site]
        ):
            continue
        cluster = grown(seed, graph, h.dims, limit, 3)
        if len(cluster) < 3 and _pull(cluster, graph):
            return []
        clusters[cluster] = None
        for member, there in cluster:
            holding[member].append((set(cluster), there))
    return list(clusters)


def grown(seed: Sequence[Node], graph: Graph, dims: tuple[int, ...], limit: int, least_sites: int) -> tuple[Node, ...]:
    """Add the most strongly bound neighbour, again and again. Among equals, close loops and stay near the seed."""
    cluster = list(seed)
    while pull := _pull(cluster, graph):
        strongest = sorted(pull, key=pull.__getitem__, reverse=True)[:8]
        best = max(strongest, key=lambda node: pull[node] + _loop_strength(graph, node, pull) / 4)
        states = count_states([dims[site] for site, _ in [*cluster, best]])
        if states > (limit if len(cluster) >= least_sites else MAX_CLUSTER):
            break
        cluster.append(best)
    return canonical(cluster)[1]


def _pull(cluster: Sequence[Node], graph: Graph) -> dict[Node, float]:
    """How strongly each neighbour is bound to the cluster."""
    pull: dict[Node, float] = defaultdict(float)
    for rank, node in enumerate(cluster):
        for other, strength in _neighbours(graph, node):
            if other not in cluster:
                pull[other] += strength * (1 - 1e-3 * rank)
    return pull


def _loop_strength(graph: Graph, node: Node, pull: dict[Node, float]) -> float:
    """The strongest way back to the cluster through one more site."""
    return max((min(strength, pull.get(other, 0.0)) for other, strength in _neighbours(graph, node)), default=0.0)


def _neighbours(graph: Graph, node: Node) -> Iterable[tuple[Node, float]]:
    if not any(node[1]):
        return graph[node[0]].items()
    return (((site, shift(cell, node[1])), strength) for (site, cell), strength in graph[node[0]].items())
