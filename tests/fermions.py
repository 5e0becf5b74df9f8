"""The ring of alternating Sx Sx + Sy Sy bonds, solved by the Jordan-Wigner transformation. All is per spin."""

import numpy as np

import dense
from stoqify import Hamiltonian, Term

NAMES = "energy", "specific_heat", "susceptibility", "entropy"


def chain(strong=1.0, weak=1.0):
    bond = dense.paulis([(0.25, "XX", (0, 1)), (0.25, "YY", (0, 1))], 2).real
    return Hamiltonian([2, 2], [Term(strong * bond, (0, 1), ((0,), (0,))), Term(weak * bond, (1, 0), ((0,), (1,)))])


def exact(strong, weak, cells, temperature):
    """Z is the sum of four free traces: for either boundary condition, with and without the fermions' parity."""
    beta, traces = 1 / temperature, []
    for twist, sign in (0.5, 1), (1e-4, -1):  # the small twist lifts a zero mode, whose trace with the parity is 0
        band = abs(strong + weak * np.exp(2j * np.pi * (np.arange(cells) + twist) / cells)) / 2
        levels = np.concatenate([band, -band])
        for parity in 1, -1:
            factors = 1 + parity * np.exp(-beta * levels)
            filling = 1 - 1 / factors
            spread, weight = filling * (1 - filling), np.prod(np.sign(factors)) * (1 if parity > 0 else sign)
            energy, excess = levels @ filling, filling.sum() - cells
            traces.append((np.log(abs(factors)).sum(), weight, energy, levels**2 @ spread, spread.sum() + excess**2))
    logs, signs, energies, variances, moments = np.transpose(traces)
    weights = signs * np.exp(logs - logs.max())
    log_z, shares = logs.max() + np.log(weights.sum() / 2), weights / weights.sum()
    energy = shares @ energies
    values = energy, beta**2 * shares @ (variances + (energies - energy) ** 2), beta * shares @ moments
    return dict(zip(NAMES, np.array([*values, log_z + beta * energy]) / (2 * cells), strict=True))


def misses(row, values):
    """In units of the row's errors."""
    return {name: (row[name] - value) / row[f"{name}_error"] for name, value in values.items()}
