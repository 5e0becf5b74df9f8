"""One orthogonal gate per site."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from stoqify import Ansatz, Circuit, Gate, Hamiltonian, StoqifyError
from stoqify.toolkit import per_axis

from .charges import conserved_charges
from .groups import parse_groups, proposed_groups, sublattices


class Onsite(Ansatz):
    """An orthogonal gate on each site of a finite system, or of a lattice's enlarged cell."""

    period: int | str = Field(
        default=1, description="On a lattice: the cells after which the gates repeat (2, 2x1, auto)"
    )
    group: int | str | None = Field(
        default=None,
        description="Sites to merge first: 2 for pairs in order, 0+3/1+2 by number, 1+0@1x0 across cells, or auto",
    )
    conserve: str | None = Field(
        default=None, description="Keep each state's charge: sz, or the charges of a site's states such as 1/0/0/-1"
    )

    def circuit(self, h: Hamiltonian) -> Circuit:
        if "auto" in (self.period, self.group):
            return self.variants(h)[0].circuit(h)
        shape = self._shape(h)
        return Circuit(h, self._gates(h, shape), **shape)

    def variants(self, h: Hamiltonian) -> Sequence[Ansatz]:
        """Period 2 in every direction, or in as many as the judged system allows; with and without groups."""
        groups = [None, *proposed_groups(h)] if self.group == "auto" else [self.group]
        periods = ([2, 1] if h.ndim else [1]) if self.period == "auto" else [self.period]
        return [Onsite(period=period, group=group, conserve=self.conserve) for group in groups for period in periods]

    def simpler(self, h: Hamiltonian) -> list[Ansatz]:
        """Period 1, a gate per sublattice, and on a finite system one gate for all."""
        enlarged = h.ndim and math.prod(per_axis("period", self.period, h.ndim)) > 1
        found: list[Ansatz] = [Onsite(group=self.group, conserve=self.conserve)] if enlarged else []
        if len(Circuit.sites(h, **self._shape(h))) > 3:
            found += [_Shared(**dict(self), colours=colours) for colours in ([2] if h.ndim else [1, 2])]
        return found

    def _shape(self, h: Hamiltonian) -> dict[str, Any]:
        if not h.ndim and str(self.period) != "1":
            raise StoqifyError("A finite system has a gate on every site, so it has no period. Leave `period` out.")
        return {**parse_groups(self.group, h), "period": self.period}

    def _gates(self, h: Hamiltonian, shape: dict[str, Any]) -> list[Gate]:
        if self.conserve is None:
            return [Gate(d) for d in Circuit.sites(h, **shape)]
        return [Gate(len(own), sectors=own) for own in conserved_charges(self.conserve, Circuit.cell(h, **shape))]


class _Shared(Onsite):
    """Sites share a gate if they are of one kind and, with two `colours`, on the same side of the strongest bonds."""

    colours: int

    def circuit(self, h: Hamiltonian) -> Circuit:
        shape = self._shape(h)
        gates = self._gates(h, shape)
        sides = sublattices(Circuit.cell(h, **shape)) if self.colours == 2 else np.zeros(len(gates))
        shared: dict[Any, tuple[int, Gate]] = {}
        layer = [
            (shared.setdefault((side, gate.size, tuple(gate.sectors or ())), (len(shared), gate))[0], [site])
            for site, (side, gate) in enumerate(zip(sides, gates, strict=True))
        ]
        return Circuit(h, [gate for _, gate in shared.values()], [layer], **shape)

    def simpler(self, h: Hamiltonian) -> list[Ansatz]:
        return []
