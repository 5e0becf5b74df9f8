"""The derivatives of a lattice's Hamiltonian as each cell is turned about z by phi more than the last."""

import numpy as np

from stoqify_registry import StoqifyError

from .hamiltonian import Hamiltonian, with_terms
from .spins import magnetisations
from .tensor import ROUNDING, Array
from .term import Term, term_on

CURVATURE = "twist curvature"


def current_name(axis: int) -> str:
    return f"spin current {axis}"


def twist_operators(h: Hamiltonian, boundary: str) -> dict[str, Hamiltonian]:
    """H' along each direction, which is the spin current; and H'', averaged over the directions."""
    if not h.ndim or boundary != "periodic":
        raise StoqifyError("Only a torus resists a twist, so the stiffness needs a lattice with periodic boundaries.")
    if h.sz is not None:
        raise StoqifyError("This Hamiltonian is an eased one. For the stiffness, give the result itself.")
    terms = h.merged().terms
    noise = ROUNDING * max(abs(term.matrix).max() for term in terms)
    if any(abs(term.matrix * _turns(h, term, np.ones(len(term.sites)))).max() > noise for term in terms):
        raise StoqifyError("The model does not conserve Sz, so it has no stiffness about z. Leave that quantity out.")
    bonds = [(term, [_turns(h, term, along) for along in np.array(term.offsets).T]) for term in terms]
    found = {CURVATURE: [term_on(t.nodes, -np.square(turns).mean(axis=0) * t.matrix) for t, turns in bonds]}
    for axis in range(h.ndim):
        found[current_name(axis)] = [term_on(t.nodes, 1j * turns[axis] * t.matrix) for t, turns in bonds]
    return {name: with_terms(h, own) for name, own in found.items()}


def _turns(h: Hamiltonian, term: Term, angles: Array) -> Array:
    """The phase that each entry gains if the term's sites are turned by these angles."""
    phases = np.zeros(1)
    for site, angle in zip(term.sites, angles, strict=True):
        phases = np.add.outer(phases, angle * np.array(magnetisations(h.constituents[site]))).ravel()
    return phases[:, None] - phases
