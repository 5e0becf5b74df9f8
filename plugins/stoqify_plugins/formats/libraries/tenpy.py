"""TeNPy's models."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stoqify import Format, Hamiltonian, StoqifyError
from stoqify.toolkit import MAX_STRINGS, TooLargeError, sum_operators

from .origin import check_kind, comes_from

MAX_RANGE = 1000  # sites that one term of an infinite model may span

Product = tuple[complex, dict[int, np.ndarray]]  # a coefficient, and the factors by position along the MPS


class TeNPy(Format):
    """A TeNPy model, in the order of its MPS. An infinite one becomes a chain whose cell is the MPS unit cell."""

    @classmethod
    def recognizes(cls, source: Any) -> float:
        return comes_from("tenpy", source)

    def read(self, source: Any) -> Hamiltonian:
        check_kind("tenpy", source, "Model", "a TeNPy model")
        if source.lat.bc_MPS == "segment":
            raise StoqifyError("A segment of a TeNPy model has open legs. Give the finite or the infinite model.")
        if not (hasattr(source, "H_MPO") or hasattr(source, "H_bond")):
            raise StoqifyError("The TeNPy model has neither H_MPO nor H_bond. Set model.H_MPO = model.calc_H_MPO().")
        pieces = _from_mpo(source.H_MPO) if hasattr(source, "H_MPO") else _from_bonds(source)
        sites = source.H_MPO.sites if hasattr(source, "H_MPO") else source.lat.mps_sites()
        n, finite = len(sites), source.lat.bc_MPS == "finite"
        return sum_operators(
            [site.dim for site in sites],
            (
                (c, factors, [i % n for i in at], None if finite else [[i // n] for i in at])
                for c, factors, at in pieces
            ),
        )


def _levels(site: Any) -> np.ndarray:
    """The site's states with the highest m first if it is a spin, and otherwise as before TeNPy sorted by charge."""
    if comes_from("tenpy", site, "SpinSite") or comes_from("tenpy", site, "SpinHalfSite"):
        return np.argsort(-site.Sz.to_ndarray().diagonal().real)
    return np.argsort(site.perm)


def _from_bonds(model: Any) -> Iterator[tuple[complex, list[np.ndarray], list[int]]]:
    sites = model.lat.mps_sites()
    for i, bond in enumerate(model.H_bond):
        if bond is not None:
            left, right = _levels(sites[i - 1]), _levels(sites[i])
            tensor = bond.transpose(["p0", "p1", "p0*", "p1*"]).to_ndarray()[np.ix_(left, right, left, right)]
            yield 1, [tensor.reshape(len(left) * len(right), -1)], [i - 1, i]


def _from_mpo(mpo: Any) -> Iterator[tuple[complex, list[np.ndarray], list[int]]]:
    """The MPO is what TeNPy computes with. Its lists of terms leave out Jordan-Wigner strings."""
    steps = [_steps(mpo, i) for i in range(mpo.L)]
    count = 0
    for start in range(mpo.L):
        for coefficient, factors in _paths(mpo, steps, start):
            if (count := count + 1) > MAX_STRINGS:
                raise TooLargeError(f"The MPO holds over {MAX_STRINGS:,} terms. Build the model from local couplings.")
            factors = factors or {start: np.eye(mpo.sites[start].dim)}
            yield coefficient, list(factors.values()), list(factors)
            if mpo.explicit_plus_hc:
                yield np.conj(coefficient), [factor.conj().T for factor in factors.values()], list(factors)


def _steps(mpo: Any, i: int) -> list[list[tuple[int, complex, np.ndarray | None]]]:
    """For each left index of site i: (right index, coefficient, factor), with None for the identity."""
    levels = _levels(mpo.sites[i])
    tensor = mpo.get_W(i).transpose(["wL", "wR", "p", "p*"]).to_ndarray()[:, :, levels][:, :, :, levels]
    steps: list[list[tuple[int, complex, np.ndarray | None]]] = [[] for _ in tensor]
    for left, right in np.argwhere(tensor.any(axis=(2, 3))):
        factor = tensor[left, right]
        trivial = np.array_equal(factor, factor[0, 0] * np.eye(len(factor)))
        steps[left].append((right, factor[0, 0], None) if trivial else (right, 1, factor))
    return steps


def _paths(mpo: Any, steps: list[Any], start: int) -> Iterator[Product]:
    """The terms that begin on `start`: the walks from "nothing yet" to "all done"."""

    def index(ends: list[int | None], bond: int) -> int | None:
        return None if ends[bond] is None else ends[bond] % mpo.chi[bond]

    first = index(mpo.IdL, start)
    stack: list[tuple[int, int, Product]] = [] if first is None else [(start, first, (1, {}))]
    while stack:
        i, left, (coefficient, factors) = stack.pop()
        if i - start > MAX_RANGE + mpo.L:
            raise StoqifyError("The TeNPy model has couplings of unbounded range. Cut them off, or make it finite.")
        if mpo.finite and i == mpo.L:
            continue
        for right, weight, factor in steps[i % mpo.L][left]:
            longer = coefficient * weight, factors if factor is None else factors | {i: factor}
            if right == index(mpo.IdR, i % mpo.L + 1):
                yield longer
            elif right != index(mpo.IdL, i % mpo.L + 1):
                stack.append((i + 1, right, longer))
