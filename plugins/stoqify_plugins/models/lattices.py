"""Spin models on two-dimensional lattices and on graphs. S is the spin operator."""

import itertools
from pathlib import Path

import numpy as np
from pydantic import Field

from stoqify import Hamiltonian, Lattice, Model, Term
from stoqify.toolkit import exchange

from ..formats.graphs import read_graph

HOME, X, Y = (0, 0), (1, 0), (0, 1)


class _XYZ(Model):
    """Each bond is its coupling times jx Sx Sx + jy Sy Sy + jz Sz Sz."""

    jx: float = Field(default=1, description="Of Sx Sx")
    jy: float = Field(default=1, description="Of Sy Sy")
    jz: float = Field(default=1, description="Of Sz Sz")
    spin: float = Field(default=0.5, le=7.5, description="0.5, 1, 1.5, ...")

    def _bond(self, coupling: float = 1) -> np.ndarray:
        return coupling * exchange(self.spin, self.spin, (self.jx, self.jy, self.jz))


class Square(_XYZ):
    """The J1-J2 model on the square lattice, with Heisenberg or XYZ bonds."""

    j1: float = Field(default=1, description="Between neighbours")
    j2: float = Field(default=0.5, description="Across the diagonals")

    def hamiltonian(self) -> Hamiltonian:
        bonds = {"j1": [(0, 0, X), (0, 0, Y)], "j2": [(0, 0, (1, 1)), (0, 0, (1, -1))]}
        return Lattice([self.spin], bonds).hamiltonian(j1=self._bond(self.j1), j2=self._bond(self.j2))


class Triangular(_XYZ):
    """The Heisenberg or XYZ model on the triangular lattice."""

    def hamiltonian(self) -> Hamiltonian:
        return Lattice([self.spin], {"j": [(0, 0, X), (0, 0, Y), (0, 0, (1, -1))]}).hamiltonian(j=self._bond())


class Honeycomb(_XYZ):
    """The Heisenberg or XYZ model on the honeycomb lattice."""

    def hamiltonian(self) -> Hamiltonian:
        return Lattice([self.spin] * 2, {"j": [(1, 0, HOME), (1, 0, X), (1, 0, Y)]}).hamiltonian(j=self._bond())


class Kagome(_XYZ):
    """The Heisenberg or XYZ model on the kagome lattice; a cell is an upward triangle."""

    def hamiltonian(self) -> Hamiltonian:
        upward, downward = [(0, 1, HOME), (0, 2, HOME), (1, 2, HOME)], [(1, 0, X), (2, 0, Y), (1, 2, (1, -1))]
        return Lattice([self.spin] * 3, {"j": upward + downward}).hamiltonian(j=self._bond())


class Graph(_XYZ):
    """The Heisenberg or XYZ model on any edge list; an edge's weight multiplies its bond."""

    graph: Path | None = Field(
        default=None, description="A Gset, BiqMac, DIMACS or plain edge list; by default a triangle"
    )

    def hamiltonian(self) -> Hamiltonian:
        vertices, edges = read_graph(self.graph) if self.graph else (3, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)])
        bond, d = self._bond(), round(2 * self.spin + 1)
        return Hamiltonian([d] * vertices, [Term(w * bond, (a, b)) for a, b, w in edges], constituents=[[d]] * vertices)


class ShastrySutherland(Model):
    """Orthogonal Heisenberg dimers, as in SrCu2(BO3)2. A cell holds two dimers, each one site of dimension 4.

    4 x 4 cells hold 32 dimers. Each spin couples to both spins of the dimer that it points at.
    """

    j: float = Field(default=0.63, description="Between dimers")
    j_dimer: float = Field(default=1, description="Within a dimer")

    def hamiltonian(self) -> Hamiltonian:
        # The second dimer lies at (1/2, 1/2). The first points along (1, 1), the second along (1, -1).
        pointing = [(1, (2, 3), HOME), (0, (2, 3), (-1, -1)), (3, (0, 1), X), (2, (0, 1), Y)]
        between = [(spin, other, step) for spin, dimer, step in pointing for other in dimer]
        lattice = Lattice([0.5] * 4, {"j": between, "j_dimer": [(0, 1, HOME), (2, 3, HOME)]}, [(0, 1), (2, 3)])
        return lattice.hamiltonian(j=self.j, j_dimer=self.j_dimer)


class _Layers(Model):
    """Square layers in which the spins above one another form one site."""

    j_par: float = Field(default=1, description="Within a layer")
    j_perp: float = Field(default=1, description="Between the spins of one site")
    j_cross: float = Field(default=1, description="To the other layers of a neighbouring site; j_par frustrates fully")

    def _layers(self, count: int) -> Hamiltonian:
        layers = range(count)
        bonds = {
            "j_par": [(a, a, step) for a in layers for step in (X, Y)],
            "j_perp": [(a, b, HOME) for a, b in itertools.combinations(layers, 2)],
            "j_cross": [(a, b, step) for a, b in itertools.permutations(layers, 2) for step in (X, Y)],
        }
        return Lattice([0.5] * count, bonds, [layers]).hamiltonian(**dict(self))


class Bilayer(_Layers):
    """The fully frustrated Heisenberg bilayer; a dimer is one site of dimension 4."""

    def hamiltonian(self) -> Hamiltonian:
        return self._layers(2)


class Trilayer(_Layers):
    """The fully frustrated Heisenberg trilayer; a trimer is one site of dimension 8."""

    def hamiltonian(self) -> Hamiltonian:
        return self._layers(3)
