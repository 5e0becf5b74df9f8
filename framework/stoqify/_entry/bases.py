"""The basis that an export is in, and observables taken into it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from stoqify_registry import StoqifyError

from .._files.sources import model
from .._hamiltonian.hamiltonian import Hamiltonian, piece
from .._hamiltonian.placement import Cells, box_nodes, cell_counts
from .._hamiltonian.term import Offset, Term, moved
from .result import stored_result


@dataclass(frozen=True)
class Basis:
    """The basis of a result. A plain model is in its own."""

    model: Hamiltonian
    eased: Hamiltonian
    transform: Callable[[Any], Any]
    eased_cells: Callable[[Cells], Cells]

    @classmethod
    def of(cls, source: object) -> Self:
        if result := stored_result(source):
            return cls(result.model, result.eased, result.transform, result.eased_cells)
        h = model(source)
        return cls(h, h, lambda operator: operator, lambda cells: cells)

    def counts(self, cells: Cells, boundary: str) -> Offset | None:
        """The cells of the eased Hamiltonian that make `cells` of the model; None if none are given."""
        if cells is None and boundary == "periodic":
            return None
        if not cell_counts(self.model, cells, boundary):
            return None
        if boundary == "open" and self._joins_cells():
            raise StoqifyError(
                "This basis joins sites of neighbouring cells, so an open boundary would cut through its gates. "
                "Take a periodic one; or in Python, ease the open system: stoqify.run(model.cut(cells, 'open'))."
            )
        return cell_counts(self.eased, self.eased_cells(cells))

    def observable(self, given: object, cells: Cells, boundary: str) -> Hamiltonian:
        """A lattice's observable is summed over all cells. A Term or a finite one acts where it says, once."""
        if isinstance(given, Term) and given.offsets:
            Hamiltonian(self.model.dims, [given])  # checks that it fits
            if len(given.offsets[0]) != self.model.ndim:
                raise StoqifyError(f"The observable's offsets need {self.model.ndim} coordinates, as the model's have.")
            return self._placed([given], cells, boundary)
        operator = given if isinstance(given, Term) else model(given)
        is_result = self.eased is not self.model and self.model.sz is None
        if is_result and isinstance(operator, Hamiltonian) and operator.sz is not None:
            raise StoqifyError("It is in an eased basis already, and would be rotated twice. Give it as it was before.")
        if isinstance(operator, Hamiltonian) and operator.ndim:
            if operator.ndim != self.model.ndim:
                raise StoqifyError(f"The observable is a {operator.ndim}D lattice, but the model is not. Check both.")
            return self.transform(_on_sites_of(self.model, operator))
        finite = piece(self.model, cells, boundary)
        operator = Hamiltonian(finite.dims, [operator]) if isinstance(operator, Term) else operator
        operator = _on_sites_of(finite, operator)
        if not self.model.ndim:
            return self.transform(operator)
        nodes = box_nodes(len(self.model.dims), cell_counts(self.model, cells))
        return self._placed(
            [moved(term, [nodes[site] for site in term.sites]) for term in operator.terms], cells, boundary
        )

    def _placed(self, terms: list[Term], cells: Cells, boundary: str) -> Hamiltonian:
        """Terms of the model's lattice, each once, on the finite piece of the eased one."""
        counts = self.counts(cells, boundary) or cell_counts(self.eased, None)
        index = {node: site for site, node in enumerate(box_nodes(len(self.eased.dims), counts))}
        placed = []
        for term in map(self.transform, terms):
            wrapped = [(site, tuple(map(int.__mod__, cell, counts))) for site, cell in term.nodes]
            if len(set(wrapped)) < len(wrapped) or (boundary == "open" and tuple(wrapped) != term.nodes):
                raise StoqifyError("In the new basis, the observable does not fit on this system. Take more cells.")
            placed.append(moved(term, [(index[node], ()) for node in wrapped]))
        sites = [site for site, _ in index]
        constituents = [self.eased.constituents[site] for site in sites]
        return Hamiltonian([self.eased.dims[site] for site in sites], placed, constituents=constituents)

    def _joins_cells(self) -> bool:
        home = [(0,) * self.model.ndim]
        probes = (Term(np.diag(np.arange(d)), (site,), home) for site, d in enumerate(self.model.dims))
        return any(any(cell) for probe in self.model.sz or probes for cell in self.transform(probe).offsets)


def _on_sites_of(h: Hamiltonian, operator: Hamiltonian) -> Hamiltonian:
    """The operator on the sites of `h`. It may be written on their spins instead, and may leave out the last ones."""
    spins = tuple(itertools.chain(*h.constituents))
    if operator.dims == h.dims[: len(operator.dims)]:
        return Hamiltonian(h.dims, operator.terms, constituents=h.constituents)
    if operator.dims != spins[: len(operator.dims)]:
        raise StoqifyError(
            f"The observable does not fit the model: it has {len(operator.dims)} sites of dimension "
            f"{sorted(set(operator.dims))}, the model {len(h.dims)} of {sorted(set(h.dims))}. Use the model's sites."
        )
    ends = list(itertools.accumulate(map(len, h.constituents), initial=0))
    return Hamiltonian(spins, operator.terms).grouped(itertools.starmap(range, itertools.pairwise(ends)))
