"""A circuit: which gates there are, and where they act."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stoqify_registry import StoqifyError

from .._hamiltonian.grouping import Grouping, Member, node_of
from .._hamiltonian.hamiltonian import Hamiltonian
from .._hamiltonian.placement import Cells
from .._hamiltonian.tensor import Array, count_states
from .._hamiltonian.term import Node, difference


@dataclass(frozen=True, eq=False)
class Gate:
    """An orthogonal matrix of `size` rows, to be searched for.

    With `sectors`, it mixes only states of equal label. With `choices`, it is one of those matrices.
    """

    size: int
    sectors: Sequence[float] | None = None
    choices: Sequence[Array] | None = None


class Brick(NamedTuple):
    """The gate number `gate` on some nodes; on a lattice, in every cell."""

    gate: int
    nodes: tuple[Node, ...]


Layer = tuple[Brick, ...]


class Circuit:
    """Layers of gates on the sites of `h`; layer 0 acts first.

    A layer lists (gate number, sites), where a site is a number, or (number, offset) in another cell. With no
    layers, gate k acts on site k. The sites are counted after `clusters` have been joined within a cell of `repeat`
    cells, and that cell has been enlarged by `period`. `Circuit.cell` gives the Hamiltonian on those sites.
    """

    def __init__(
        self,
        h: Hamiltonian,
        gates: Iterable[Gate],
        layers: Iterable[Iterable[tuple[int, Iterable[Member]]]] | None = None,
        *,
        clusters: Iterable[Iterable[Member]] | None = None,
        repeat: Cells = None,
        period: Cells = None,
    ) -> None:
        self._model, self._gates = h, tuple(gates)
        self._grouping = _grouping(h, clusters, repeat, period)
        sites = len(self._grouping.dims)
        self._layers = tuple(
            tuple(Brick(gate, tuple(node_of(member, sites, h.ndim) for member in members)) for gate, members in layer)
            for layer in ([[(site, [site]) for site in range(sites)]] if layers is None else layers)
        )
        for number, layer in enumerate(self._layers):
            covered = [site for brick in layer for site, _ in brick.nodes]
            if len(set(covered)) < len(covered):
                raise StoqifyError(f"Two gates of layer {number} overlap. Put them in different layers.")
        if not self._layers or sorted(self._sizes) != list(range(len(self._sizes))):
            raise StoqifyError("A circuit needs a layer, and its gates' numbers must count up from 0 without gaps.")

    @staticmethod
    def cell(
        h: Hamiltonian,
        *,
        clusters: Iterable[Iterable[Member]] | None = None,
        repeat: Cells = None,
        period: Cells = None,
    ) -> Hamiltonian:
        """`h` on the sites of a circuit with these options."""
        return h._regrouped(_grouping(h, clusters, repeat, period))

    @staticmethod
    def sites(
        h: Hamiltonian,
        *,
        clusters: Iterable[Iterable[Member]] | None = None,
        repeat: Cells = None,
        period: Cells = None,
    ) -> tuple[int, ...]:
        """The dimensions of the sites of a circuit with these options."""
        return _grouping(h, clusters, repeat, period).dims

    @property
    def gates(self) -> tuple[Gate, ...]:
        return self._gates

    @cached_property
    def _original(self) -> Hamiltonian:
        return self._model._regrouped(self._grouping).merged()

    @cached_property
    def _sizes(self) -> dict[int, int]:
        """The rows of each gate that the layers name."""
        sizes: dict[int, int] = {}
        for gate, nodes in (brick for layer in self._layers for brick in layer):
            size = int(min(count_states([self._grouping.dims[site] for site, _ in nodes]), 2**60))
            if sizes.setdefault(gate, size) != size:
                raise StoqifyError(f"Gate {gate} acts on {sizes[gate]} states in one place and {size} in another.")
        return dict(sorted(sizes.items()))

    @cached_property
    def _on_site(self) -> bool:
        return all(len(brick.nodes) == 1 for layer in self._layers for brick in layer)

    def _identity(self) -> list[Array]:
        return [np.eye(size) for size in self._sizes.values()]

    def _lifted(self, simpler: Circuit, gates: Sequence[Array]) -> list[Array]:
        """The gates of a circuit with a smaller cell, fewer layers or shared gates, as gates of this one."""
        repeat = simpler._grouping.repeat
        known = {
            (depth, simpler._footprint(brick, repeat)): gates[brick.gate]
            for depth, layer in enumerate(simpler._layers)
            for brick in layer
        }
        lifted = self._identity()
        for depth, layer in enumerate(self._layers):
            for brick in layer:
                lifted[brick.gate] = known.get((depth, self._footprint(brick, repeat)), lifted[brick.gate])
        return lifted

    def _footprint(self, brick: Brick, repeat: tuple[int, ...]) -> tuple[Node, ...]:
        """The model's nodes under a brick, up to translations by `repeat`."""
        nodes = [member for node in brick.nodes for member in self._grouping.members(node)]
        origin = tuple(x - x % period for x, period in zip(nodes[0][1], repeat, strict=True))
        return tuple((site, difference(cell, origin)) for site, cell in nodes)


def _grouping(h: Hamiltonian, clusters: Iterable[Iterable[Member]] | None, repeat: Cells, period: Cells) -> Grouping:
    grouping = Grouping.of(h, clusters, repeat)
    return grouping.enlarged(period) if h.ndim and period is not None else grouping


def checked_gates(given: Iterable[ArrayLike], sizes: Sequence[int]) -> list[Array]:
    """Orthogonal matrices of these sizes. What rounding took from their orthogonality is restored."""
    try:
        gates = [np.asarray(gate).astype(float, casting="same_kind") for gate in given]
    except (TypeError, ValueError):
        raise StoqifyError("Gates are a list of real orthogonal matrices.") from None
    if [gate.shape for gate in gates] != [(size, size) for size in sizes]:
        raise StoqifyError(
            f"Expected {len(sizes)} square gates of {sorted(set(sizes))} rows, but got {len(gates)} of the shapes "
            f"{sorted({gate.shape for gate in gates})}. Give a list with one matrix per gate."
        )
    for number, gate in enumerate(gates):
        defect = gate @ gate.T - np.eye(len(gate))
        if not abs(defect).max() < 1e-5:
            raise StoqifyError(f"Gate {number} is not orthogonal. Give a matrix G with G G^T = 1.")
        while abs(defect).max() > 1e-14:
            gate -= defect @ gate / 2
            defect = gate @ gate.T - np.eye(len(gate))
    return gates
