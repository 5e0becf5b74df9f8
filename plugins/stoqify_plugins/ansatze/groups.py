"""Clusters of sites: read from the option `group`, or proposed along the strong bonds."""

import heapq
import itertools
import math
import re
from typing import Any

from stoqify import Hamiltonian, StoqifyError
from stoqify.toolkit import couplings

Node = tuple[int, tuple[int, ...]]
Cluster = list[Node]

_MEMBER = re.compile(r"(\d{1,9})(?:@(-?\d{1,3}(?:x-?\d{1,3})*))?")


def parse_groups(text: int | str | None, h: Hamiltonian) -> dict[str, Any]:
    """The `clusters` and `repeat` of a Circuit. The cell grows as little as keeps the clusters from overlapping."""
    if text is None:
        return {}
    if re.fullmatch(r"[1-9]\d?", str(text)):
        size, sites = int(text), len(h.dims)
        cells = size // math.gcd(size, sites) if h.ndim else 1
        nodes = [(site, ((cell,) + (0,) * h.ndim)[: h.ndim]) for cell in range(cells) for site in range(sites)]
        clusters = [nodes[start : start + size] for start in range(0, len(nodes), size)]
    else:
        clusters = [[_member(word, h.ndim) for word in cluster.split("+")] for cluster in str(text).split("/")]
    members = [node for cluster in clusters for node in cluster]
    for repeat in sorted(itertools.product(range(1, 13), repeat=h.ndim), key=lambda box: (math.prod(box), box[::-1])):
        if len({_folded(node, repeat) for node in members}) == len(members):
            return {"clusters": clusters, "repeat": repeat or None}
    raise StoqifyError(f"group={text} names a site twice. Put each site in one cluster.")


def proposed_groups(h: Hamiltonian) -> list[str]:
    """For a model given qubit by qubit: dimers or trimers along the strongest bonds, and its cell if that is one."""
    if set(h.dims) != {2} or (not h.ndim and not 8 <= len(h.dims) <= 1000) or any(len(t.sites) > 4 for t in h.terms):
        return []
    graph, home = couplings(h), (0,) * h.ndim
    found = [_islands(graph, h.ndim) or _dimers(graph, h.ndim)]
    if h.ndim and len(h.dims) in (2, 3):
        found.append([[(site, home) for site in range(len(h.dims))]])
    texts = ("/".join("+".join(map(_spelt, cluster)) for cluster in sorted(clusters)) for clusters in found if clusters)
    return list(dict.fromkeys(texts))


def sublattices(h: Hamiltonian) -> list[int]:
    """0 or 1 for each site, alternating along a spanning tree of the strongest bonds."""
    graph, sides = couplings(h), dict[int, int]()
    for root in range(len(h.dims)):
        queue = [(0.0, 0, root, 0)]
        while queue:
            _, steps, site, side = heapq.heappop(queue)
            if site not in sides:
                sides[site] = side
                for (other, _), strength in graph[site].items():
                    heapq.heappush(queue, (-strength, steps + 1, other, 1 - side))
    return [sides[site] for site in range(len(h.dims))]


def _islands(graph: list[dict[Node, float]], ndim: int) -> list[Cluster]:
    """The pieces that all bonds above some strength cut the system into, if each has two or three sites."""
    if not all(graph):
        return []
    threshold, islands, seen = min(max(row.values()) for row in graph), [], set[int]()
    for root in range(len(graph)):
        if root in seen:
            continue
        island = [(root, (0,) * ndim)]
        for site, cell in island:
            reached = (_shifted(node, cell) for node, strength in graph[site].items() if strength >= threshold)
            island += [node for node in reached if node not in island]
            if len(island) > 3:
                return []
        seen.update(site for site, _ in island)
        islands.append(sorted(island))
    return islands


def _dimers(graph: list[dict[Node, float]], ndim: int) -> list[Cluster]:
    """A greedy pairing by strength, in the cell or in the cell doubled along one direction."""
    best, most = list[Cluster](), 0.0
    for axis in range(-1, ndim):
        repeat = tuple(1 + (k == axis) for k in range(ndim))
        nodes = [(site, cell) for cell in itertools.product(*map(range, repeat)) for site in range(len(graph))]
        bonds = [
            (strength, [node, _shifted(other, node[1])]) for node in nodes for other, strength in graph[node[0]].items()
        ]
        pairs, taken, total = [], set[Node](), 0.0
        for strength, pair in sorted(bonds, key=lambda bond: (-bond[0], _distance(bond[1][1], repeat))):
            ends = {_folded(node, repeat) for node in pair}
            if len(ends) == 2 and not ends & taken:
                pairs.append(sorted(pair, key=lambda node: node[::-1]))
                taken |= ends
                total += strength / len(nodes)
        if total > most * (1 + 1e-9):
            best, most = pairs, total
    return best


def _distance(node: Node, repeat: tuple[int, ...]) -> int:
    """How many cells of this size lie between the home cell and a node."""
    return sum(abs(x // length) for x, length in zip(node[1], repeat, strict=True))


def _member(word: str, ndim: int) -> Node:
    if not (match := _MEMBER.fullmatch(word.strip())):
        raise StoqifyError(f"{word!r} is no member of a group. Write group=2, group=0+3/1+2 or group=1+0@1x0.")
    cell = tuple(map(int, match[2].split("x"))) if match[2] else (0,) * ndim
    if len(cell) != ndim:
        raise StoqifyError(f"The group member {word} needs a cell of {ndim} coordinates, joined by x.")
    return int(match[1]), cell


def _spelt(node: Node) -> str:
    return f"{node[0]}@{'x'.join(map(str, node[1]))}" if any(node[1]) else str(node[0])


def _shifted(node: Node, step: tuple[int, ...]) -> Node:
    return node[0], tuple(map(int.__add__, node[1], step))


def _folded(node: Node, repeat: tuple[int, ...]) -> Node:
    return node[0], tuple(map(int.__mod__, node[1], repeat))
