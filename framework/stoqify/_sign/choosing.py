"""Choosing the system on which a circuit's sign is judged."""

import math
from typing import NamedTuple

from stoqify_registry import StoqifyError

from .._circuit.circuit import Circuit
from .._circuit.cones import light_cones
from .._hamiltonian.couplings import variance
from .._hamiltonian.hamiltonian import Hamiltonian
from .._hamiltonian.placement import Cells, box_nodes, cell_counts, check_dense, place
from .._hamiltonian.tensor import count_states
from .._hamiltonian.term import Node, Offset, term_on
from .clusters import open_clusters
from .exact import MAX_STATES
from .system import Piece, System

QUICK = 256  # states of a system that a search can judge hundreds of times
LONGEST_RING = 1024
LARGEST_WHOLE = 4096
MAX_CLUSTERED_TERMS = 5000


class Judged(NamedTuple):
    """A system in the sites of the model as given, so that it serves circuits of any cell."""

    beta: float
    description: str
    pieces: tuple[Piece, ...]
    cells: Offset | None = None
    guide: tuple[Piece, ...] = ()

    def under(self, circuit: Circuit) -> System:
        def system(pieces: tuple[Piece, ...], guide: System | None = None) -> System:
            return System(circuit._original, self.beta, self.description, _regrouped(pieces, circuit), guide)

        return system(self.pieces, system(self.guide) if self.guide else None)


def default_beta(h: Hamiltonian) -> float:
    """2 / sigma, where sigma^2 is the energy's variance per spin at infinite temperature. That is about 4 / J."""
    total = math.fsum(map(variance, h.merged().terms))
    return float(f"{2 * math.sqrt(sum(map(len, h.constituents)) / total):.2g}") if total else 1.0


def judged_system(h: Hamiltonian, beta: float | None = None, cells: Cells = None) -> System | None:
    """The system on which a search would judge `h` under one-site gates, if there is one."""
    circuit = Circuit(h, [])
    judged = choose_system(circuit, beta or default_beta(h), cells)
    return judged.under(circuit) if judged else None


def choose_system(circuit: Circuit, beta: float, cells: Cells) -> Judged | None:
    """The system of `cells` cells, or a good one, or None if there is none."""
    model, h = circuit._model, circuit._original
    if cells is not None:
        counts = cell_counts(model, cells)
        check_dense(model, counts, MAX_STATES)
        size = " x ".join(map(str, counts))
        if model.ndim == 1:
            _check_ring(circuit, counts)
            return _guided(circuit, Judged(beta, f"a ring of {size} cells", (_ring(model, counts),), counts))
        piece = Piece(tuple(box_nodes(len(model.dims), counts)))
        if not circuit._on_site:
            raise StoqifyError("An open cluster would cut through this circuit's gates. Leave `cells` out.")
        _regrouped((piece,), circuit)
        return _guided(circuit, Judged(beta, f"an open cluster of {size} cells", (piece,), counts))
    if not h.ndim and count_states(h.dims) <= LARGEST_WHOLE:
        return _guided(circuit, Judged(beta, "the whole system", (Piece(tuple(box_nodes(len(model.dims), ()))),)))
    if ring := _good_ring(circuit):
        return Judged(beta, f"a ring of {ring[0]} cells", (_ring(model, ring),), ring)
    pieces = _clusters(circuit, QUICK if len(h.terms) <= 100 else QUICK // 4)
    if not pieces:
        return None
    spins = max(sum(len(model.constituents[site]) for site, _ in piece.nodes) for piece in pieces)
    if len(pieces) == 1:
        return Judged(beta, f"an open cluster of {spins} spins", pieces)
    smaller = _clusters(circuit, QUICK // 4) if set(h.dims) == {2} and spins > 6 else ()
    return Judged(beta, f"{len(pieces)} open clusters of up to {spins} spins (geometric mean)", pieces, None, smaller)


def _guided(circuit: Circuit, judged: Judged) -> Judged:
    if count_states([circuit._model.dims[site] for site, _ in judged.pieces[0].nodes]) <= QUICK:
        return judged
    if ring := _good_ring(circuit):
        return judged if ring >= (judged.cells or ()) else judged._replace(guide=(_ring(circuit._model, ring),))
    return judged._replace(guide=_clusters(circuit, QUICK))


def _clusters(circuit: Circuit, limit: int) -> tuple[Piece, ...]:
    if not circuit._on_site or len(circuit._original.terms) > MAX_CLUSTERED_TERMS:
        return ()
    members = circuit._grouping.members
    return tuple(Piece(sum(map(members, cluster), ())) for cluster in open_clusters(circuit._original, limit))


def _ring(model: Hamiltonian, counts: Offset) -> Piece:
    return Piece(tuple(box_nodes(len(model.dims), counts)), counts)


def _good_ring(circuit: Circuit) -> Offset | None:
    """The longest ring that does not deceive and is quick; failing that, the shortest that is bearable."""
    h, good = circuit._original, list[int]()
    for count in range(1, 11 if h.ndim == 1 else 0):
        states = count_states(h.dims * count)
        if states > (QUICK if good else LONGEST_RING):
            break
        if not _deception(circuit, count) and _cone_width(circuit) <= count * len(h.dims):
            good.append(count * circuit._grouping.repeat[0])
    return (good[-1],) if good else None


def _check_ring(circuit: Circuit, counts: Offset) -> None:
    (count,) = circuit._grouping.count(counts)
    cones = [term_on(nodes) for nodes in _cones(circuit)]
    list(
        place(cones, box_nodes(len(circuit._original.dims), (count,)), (count,))
    )  # refuses a ring that they overlap on


def deception(circuit: Circuit, judged: Judged | None) -> str:
    """Why the judged ring says little about a long one; empty if it is sound, or is no ring."""
    ring = judged.pieces[0].wrap if judged else None
    return _deception(circuit, circuit._grouping.count(ring)[0]) if ring else ""


def _deception(circuit: Circuit, count: int) -> str:
    h = circuit._original
    if count * len(circuit._layers[0]) < 4:
        return "it has fewer than four gates to a layer"
    if count * len(h.dims) % 2:
        return "an odd ring frustrates a chain that is not frustrated"
    around: list[set[tuple[int, int]]] = [set() for _ in h.dims]
    for term in h.terms:
        for site, (cell,) in term.nodes:
            around[site].update((other, there - cell) for other, (there,) in term.nodes)
    if any(len({(site, cell % count) for site, cell in nodes}) < len(nodes) for nodes in around):
        return "two different neighbours of a site become one"
    return ""


def _cones(circuit: Circuit) -> list[tuple[Node, ...]]:
    return [cone.nodes for cone in light_cones([term.nodes for term in circuit._original.terms], circuit._layers)[-1]]


def _cone_width(circuit: Circuit) -> int:
    """The most sites along a chain that one rotated term spans."""
    places = [[cell[0] * len(circuit._original.dims) + site for site, cell in nodes] for nodes in _cones(circuit)]
    return max((max(own) - min(own) + 1 for own in places), default=1)


def _regrouped(pieces: tuple[Piece, ...], circuit: Circuit) -> tuple[Piece, ...]:
    grouping, regrouped = circuit._grouping, []
    for nodes, wrap in pieces:
        if wrap:
            regrouped.append(_ring(circuit._original, grouping.count(wrap)))
            continue
        owners = tuple(dict.fromkeys(map(grouping.owner, nodes)))
        if sum(len(grouping.clusters[site]) for site, _ in owners) > len(nodes):
            raise StoqifyError(
                "The judged cluster would cut through a group of sites. Change `cells`, or leave it out."
            )
        regrouped.append(Piece(owners))
    return tuple(regrouped)
