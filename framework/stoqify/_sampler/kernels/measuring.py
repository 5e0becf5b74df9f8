"""One measurement of all observables on a configuration.

With w the exact and s the sampled weight of a vertex, a configuration counts with r = prod(w / s) over its kinks.
An observable O is the response of the partition function to adding it to H, which gives the estimator

    r * (the diagonal of O, averaged over time) + (1 / beta) * sum over kinks of (O / s) * prod over the others (w / s).

The second part reaches entries of O that H lacks, through configurations with exactly one kink of zero exact weight.
"""

import numpy as np

from ..._hamiltonian.tensor import Array
from ..._runtime.compiling import compiled
from ..tables import NONE, Bonds, Diagonals, Probes, Shapes, Weights, Worldlines


@compiled()
def measure_kinks(
    bonds: Bonds, probes: Probes, weights: Weights, beta: float, lines: Worldlines, values: Array
) -> tuple[float, float]:
    """Add the off-diagonal parts to `values`. Return r, and the number of kinks that owe their weight to the floor."""
    kinks, count = lines.kinks, lines.kink_count[0]
    product, floored, forbidden, culprit = 1.0, 0.0, 0, 0
    for kink in range(count):
        entry = kinks.entry[kink]
        exact, sampled = weights.exact[entry], weights.sampled[entry]
        floored += 1 - weights.least[entry] / sampled if weights.least[entry] < sampled else 0.0
        if exact == 0:
            forbidden, culprit = forbidden + 1, kink
        else:
            product *= np.sign(exact) if abs(exact) == sampled else exact / sampled
    for kink in range(culprit, (count, culprit + 1, 0)[min(forbidden, 2)]):
        bond, entry = kinks.bond[kink], kinks.entry[kink]
        others = product / (weights.sampled[entry] if forbidden else weights.exact[entry]) / beta
        for probe in range(probes.span[bond], probes.span[bond + 1]):
            values[probes.observable[probe]] += (
                others * probes.values[probes.origin[probe] + entry - bonds.origin[bond]]
            )
    return 0.0 if forbidden else product, floored


@compiled()
def measure_diagonals(
    bonds: Bonds, shapes: Shapes, diagonals: Diagonals, r: float, lines: Worldlines, history: Array, values: Array
) -> None:
    """Add the diagonal parts to `values`, read at evenly spaced times. `history[site, slice]` is scratch space."""
    state, kinks, slices = lines.state, lines.kinks, diagonals.slices
    kink = 0
    for moment in range(slices):
        for site in range(len(state)):
            history[site, moment] = state[site]
        while kink < lines.kink_count[0] and kinks.time[kink] <= (moment + 1) / slices:
            bond = kinks.bond[kink]
            shape = bonds.shape[bond]
            for i in range(shapes.width[shape]):
                after = kinks.entry[kink] >> shapes.shift[shape, 2 * i + 1]
                state[bonds.sites[bond, i]] = after & shapes.field[shape, 2 * i]
            kink += 1
    index, product = np.zeros(slices, np.uint32), np.ones(slices)
    for factor in range(len(diagonals.origin)):
        for moment in range(slices):
            index[moment] = diagonals.origin[factor]
        for place in range(diagonals.site_span[factor], diagonals.site_span[factor + 1]):
            site, stride = diagonals.sites[place], diagonals.strides[place]
            for moment in range(slices):
                index[moment] += history[site, moment] * stride
        if diagonals.completes[factor] == NONE:
            for moment in range(slices):
                product[moment] *= diagonals.values[index[moment]]
        else:
            total = 0.0
            for moment in range(slices):
                total += product[moment] * diagonals.values[index[moment]]
                product[moment] = 1.0
            values[diagonals.completes[factor]] += r * total / slices
