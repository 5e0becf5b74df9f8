"""The sampled sign of the Shastry-Sutherland model on 4 x 4 dimers, in three bases."""

import warnings

import baseline  # noqa: F401
import numpy as np

import stoqify

BETAS = (1, 2, 4, 8, 16)
HALF = np.sqrt(0.5)
SINGLET_TRIPLET = np.array([[0, HALF, -HALF, 0], [1, 0, 0, 0], [0, HALF, HALF, 0], [0, 0, 0, 1]])


def square_of_dimers(h, side):
    """The dimers' own square lattice lies at 45 degrees to the cells: wrap along (a, b) and (a, -b) of `side`."""
    a, b = side

    def number(site, x, y):
        return ((x - y // b * a) % (2 * a) * b + y % b) * len(h.dims) + site

    terms = [
        stoqify.Term(term.matrix, [number(site, x + dx, y + dy) for site, (dx, dy) in term.nodes])
        for x in range(2 * a)
        for y in range(b)
        for term in h.terms
    ]
    return stoqify.Hamiltonian(h.dims * (2 * a * b), terms)


def sign_text(h, beta):
    found = stoqify.sample(h, beta, sweeps=100_000)
    mean, error = found.sign
    text = f"{mean:.4f} ± {error:.4f}" if found.sign_resolved else f"below {max(mean, 0) + 2 * error:.3f}"
    return text + ("" if found.equilibrated else " (not equilibrated)")


if __name__ == "__main__":
    warnings.simplefilter("ignore", stoqify.StoqifyWarning)
    print("| J/J_D | beta J_D | spin basis | singlet-triplet | found |\n|---|---|---|---|---|")
    for j in (0.5, 0.63):
        result = stoqify.run(f"shastry-sutherland:j={j}")
        dimer_basis = result.model.conjugated(SINGLET_TRIPLET, [0]).conjugated(SINGLET_TRIPLET, [1])
        systems = [square_of_dimers(h, (2, 2)) for h in (result.model, dimer_basis)]
        systems.append(square_of_dimers(result.eased, result.eased_cells(2)))
        for beta in BETAS:
            print(f"| {j} | {beta} | {' | '.join(sign_text(h, beta) for h in systems)} |", flush=True)
