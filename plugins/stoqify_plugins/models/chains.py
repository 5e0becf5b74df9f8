"""Spin chains and ladders. S is the spin operator, and a positive coupling is antiferromagnetic."""

import numpy as np
from pydantic import Field

from stoqify import Hamiltonian, Lattice, Model
from stoqify.toolkit import exchange, spin_operators

LOWER, UPPER = 0, 1


class _Ladder(Model):
    """A rung is one site of dimension 4, lower leg first. Its own coupling is shared equally by its two bonds."""

    pauli: bool = Field(
        default=False, description="Write the couplings with Pauli matrices, as the paper does (times 4)"
    )

    def _ladder(self, rung: float, between: dict[tuple[int, int], float]) -> Hamiltonian:
        """`between` gives the coupling from a spin of one rung to a spin of the next."""
        pairs = {(0, 1): rung / 2, (2, 3): rung / 2} | {(a, 2 + b): j for (a, b), j in between.items()}
        two_rungs = Lattice([0.5] * 4, {str(pair): [pair] for pair in pairs})
        bond = two_rungs.hamiltonian(**{str(pair): j for pair, j in pairs.items()}).matrix()
        return Hamiltonian.chain(bond * (4 if self.pauli else 1))


class FrustratedLadder(_Ladder):
    """The Heisenberg ladder with both diagonals; fully frustrated where j_cross = j_par."""

    j_par: float = Field(default=1, description="On the legs")
    j_perp: float = Field(default=0.75, description="On the rungs")
    j_cross: float = Field(default=0.3, description="On both diagonals")

    def hamiltonian(self) -> Hamiltonian:
        legs = {(LOWER, LOWER): self.j_par, (UPPER, UPPER): self.j_par}
        return self._ladder(self.j_perp, legs | {(LOWER, UPPER): self.j_cross, (UPPER, LOWER): self.j_cross})


class J0J1J2J3(_Ladder):
    """The zigzag ladder of Nakamura: a Heisenberg ladder with one diagonal."""

    j0: float = Field(default=1, description="On the lower leg")
    j1: float = Field(default=1, description="On the upper leg")
    j2: float = Field(default=2, description="On the rungs")
    j3: float = Field(default=1, description="From an upper spin to the next lower one")

    def hamiltonian(self) -> Hamiltonian:
        return self._ladder(self.j2, {(LOWER, LOWER): self.j0, (UPPER, UPPER): self.j1, (UPPER, LOWER): self.j3})


class J1J2Chain(Model):
    """The Heisenberg chain with second neighbours, spin by spin; j2 = j1 / 2 is the Majumdar-Ghosh point."""

    j1: float = Field(default=1, description="Between neighbours")
    j2: float = Field(default=0.5, description="Between second neighbours")

    def hamiltonian(self) -> Hamiltonian:
        return Lattice([0.5], {"j1": [(0, 0, (1,))], "j2": [(0, 0, (2,))]}).hamiltonian(j1=self.j1, j2=self.j2)


class XYZ(Model):
    """The chain jx Sx Sx + jy Sy Sy + jz Sz Sz - hx Sx - hz Sz."""

    jx: float = Field(default=1, description="Of Sx Sx")
    jy: float = Field(default=0.5, description="Of Sy Sy")
    jz: float = Field(default=-0.3, description="Of Sz Sz")
    hx: float = Field(default=0, description="The field along x")
    hz: float = Field(default=0, description="The field along z")
    spin: float = Field(default=0.5, le=7.5, description="0.5, 1, 1.5, ...")

    def hamiltonian(self) -> Hamiltonian:
        s = spin_operators(self.spin)
        field, one = self.hx * s["x"] + self.hz * s["z"], np.eye(len(s["z"]))
        bond = exchange(self.spin, self.spin, (self.jx, self.jy, self.jz))
        return Hamiltonian.chain(bond - (np.kron(field, one) + np.kron(one, field)) / 2)


class BilinearBiquadratic(Model):
    """The spin-1 chain S.S + alpha (S.S)^2; alpha = 1/3 is the AKLT point."""

    alpha: float = Field(default=1 / 3, description="Of the biquadratic term")

    def hamiltonian(self) -> Hamiltonian:
        bilinear = exchange(1, 1)
        return Hamiltonian.chain(bilinear + self.alpha * bilinear @ bilinear)
