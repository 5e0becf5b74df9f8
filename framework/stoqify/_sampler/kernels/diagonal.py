"""The diagonal update: given the kinks, diagonal vertices form a Poisson process whose rate is beta times their weight.

Each operator of the series carries a time, uniform in [0, 1). The times supply the series' 1/n!, so the string needs
no cutoff, and every sweep draws all diagonal vertices afresh.
"""

import numpy as np
from numpy.random import Generator

from ..._hamiltonian.tensor import Array
from ..._runtime.compiling import compiled
from ..tables import NONE, Bonds, Shapes, Worldlines


@compiled()
def refill(bonds: Bonds, shapes: Shapes, weight: Array, beta: float, lines: Worldlines, rng: Generator) -> int:
    """Interleave the kinks with new diagonal vertices, link all legs, and return the number of vertices."""
    state, kinks, vertices, links, first, last = (
        lines.state, lines.kinks, lines.vertices, lines.links, lines.first, lines.last,
    )  # fmt: skip
    for site in range(len(state)):
        first[site] = NONE
    gap = 1 / (beta * bonds.rate)
    proposed = gap * rng.standard_exponential()
    kink_count, kink, count = lines.kink_count[0], 0, 0
    kinks.time[kink_count] = 1.0
    while True:
        if proposed < kinks.time[kink]:
            time, proposed = proposed, proposed + gap * rng.standard_exponential()
            draw = rng.random() * len(bonds.tickets)
            ticket = np.uint32(draw)
            bond = bonds.tickets[ticket]
            shape, entry = bonds.shape[bond], bonds.origin[bond]
            for i in range(shapes.width[shape]):
                entry = np.uint32(entry + state[bonds.sites[bond, i]] * shapes.diagonal[shape, i])
            if (draw - ticket) * bonds.envelope[bond] >= weight[entry] or count + kink_count - kink >= len(lines.shape):
                continue
        elif kink < kink_count:
            time, bond, entry = kinks.time[kink], kinks.bond[kink], kinks.entry[kink]
            shape = bonds.shape[bond]
            kink += 1
        else:
            break
        vertices.time[count], vertices.bond[count], vertices.entry[count], lines.shape[count] = time, bond, entry, shape
        for i in range(shapes.width[shape]):
            site, leg = bonds.sites[bond, i], np.uint32((count << shapes.leg_bits) + 2 * i)
            state[site] = (entry >> shapes.shift[shape, 2 * i + 1]) & shapes.field[shape, 2 * i]
            if first[site] == NONE:
                first[site] = leg
            else:
                links[leg], links[last[site]] = last[site], leg
            last[site] = leg + 1
        count += 1
    for site in range(len(state)):
        if first[site] != NONE:
            links[first[site]], links[last[site]] = last[site], first[site]
    return count


@compiled()
def strip(bonds: Bonds, shapes: Shapes, lines: Worldlines, count: int, rng: Generator) -> None:
    """Keep only the kinks and the state at time 0. A site without a vertex takes any state."""
    kinks, vertices = lines.kinks, lines.vertices
    for site in range(len(lines.state)):
        if lines.first[site] == NONE:
            lines.state[site] = int(rng.random() * bonds.dims[site])
        else:
            vertex, leg = lines.first[site] >> shapes.leg_bits, lines.first[site] & ((1 << shapes.leg_bits) - 1)
            shape = lines.shape[vertex]
            lines.state[site] = (vertices.entry[vertex] >> shapes.shift[shape, leg]) & shapes.field[shape, leg]
    kink = np.uint32(0)
    for vertex in range(count):
        entry, shape = vertices.entry[vertex], lines.shape[vertex]
        kinks.time[kink], kinks.bond[kink], kinks.entry[kink] = vertices.time[vertex], vertices.bond[vertex], entry
        kink = np.uint32(kink + (((entry >> shapes.half[shape]) ^ entry) & shapes.moved[shape] != 0))
    lines.kink_count[0] = kink
