"""The small system that goes with an export to a sampler, and its exact energy and sign."""

import math
from collections import defaultdict
from typing import NamedTuple, Self

import numpy as np

from stoqify import Hamiltonian, StoqifyError, Term
from stoqify.toolkit import InputFile, default_beta

MAX_STATES = 1024
LEAST_SIGN = 0.3  # a short run must be able to measure it

_TITLE = "A check system from stoqify: a small piece of the exported Hamiltonian, solved exactly.\n"


def check_system(h: Hamiltonian, cells: tuple[int, ...] | None, boundary: str) -> Hamiltonian:
    """The largest small box of the lattice, with the same boundary; failing that, a connected cluster of sites."""
    if cells and (counts := _small_box(h, cells)):
        try:
            box = h.cut(counts, boundary)
        except StoqifyError:  # a term wraps around onto its own site
            pass
        else:
            if boundary == "periodic" or math.prod(counts) > 1:
                return box
    whole = h.cut(cells and tuple(min(count, 8) for count in cells), "open" if cells else boundary)
    return whole if len(whole.dims) <= 10 and math.prod(whole.dims) <= MAX_STATES else _cluster(whole)


class Answers(NamedTuple):
    beta: float
    energy: float
    sign: float
    sites: int

    @classmethod
    def of(cls, h: Hamiltonian, *, termwise: bool) -> Self:
        """At a beta as low in temperature as the sign allows. `termwise` takes the moduli in each term as it stands."""
        matrix = h.matrix()
        moduli = [Term(_stoquastic(term.matrix), term.sites) for term in h.terms] if termwise else []
        from scipy.special import logsumexp, softmax

        levels = np.linalg.eigvalsh(matrix)
        bounds = np.linalg.eigvalsh(Hamiltonian(h.dims, moduli).matrix() if termwise else _stoquastic(matrix))
        beta = default_beta(h) / 2
        while (sign := math.exp(logsumexp(-beta * levels) - logsumexp(-beta * bounds))) < LEAST_SIGN:
            beta = float(f"{0.7 * beta:.2g}")
        return cls(beta, float(levels @ softmax(-beta * levels)), sign, len(h.dims))

    def text(self, how: str) -> str:
        return (
            f"{_TITLE}\nbeta = {self.beta!r}\nenergy = {self.energy:.8g}\n"
            f"energy per site = {self.energy / self.sites:.8g}\nsign = {self.sign:.6f}\n\n{how}"
            "Both must agree within a few errors, in several runs. If not, do not trust the code in this basis.\n"
        )


def is_answers(file: InputFile) -> bool:
    return file.data.startswith(_TITLE.encode())


def _stoquastic(matrix: np.ndarray) -> np.ndarray:
    return np.where(np.eye(len(matrix), dtype=bool), matrix.real, -abs(matrix))


def _small_box(h: Hamiltonian, cells: tuple[int, ...]) -> list[int] | None:
    room = int(math.log2(MAX_STATES) / sum(map(math.log2, h.dims)) + 1e-9)
    counts = [1] * h.ndim
    while growing := [
        axis for axis, n in enumerate(counts) if n < cells[axis] and math.prod(counts) // n * (n + 1) <= room
    ]:
        counts[min(growing, key=counts.__getitem__)] += 1
    return counts if room else None


def _cluster(h: Hamiltonian) -> Hamiltonian:
    """Grown term by term from the first small one that joins sites."""
    touching = defaultdict(list)
    for term in h.terms:
        for site in term.sites:
            touching[site].append(term)
    small = [term for term in h.terms if term.size <= MAX_STATES]
    if not small:
        raise StoqifyError(f"no term has as few as {MAX_STATES} states. Export a smaller model, and test with that.")
    sites = list(next((term for term in small if len(term.sites) > 1), small[0]).sites)
    for site in sites:  # the list grows meanwhile
        for term in touching[site]:
            new = [other for other in term.sites if other not in sites]
            if math.prod(h.dims[other] for other in sites + new) <= MAX_STATES:
                sites += new
    number = {site: k for k, site in enumerate(sorted(sites))}
    inside = (term for term in small if number.keys() >= set(term.sites))
    terms = [Term(term.matrix, map(number.__getitem__, term.sites)) for term in inside]
    return Hamiltonian([h.dims[site] for site in number], terms, constituents=[h.constituents[site] for site in number])
