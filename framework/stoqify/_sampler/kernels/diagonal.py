"""The diagonal update: given the kinks, diagonal vertices form a Poisson process whose rate is beta times their weight.

Each operator of the series carries a time, uniform in [0, 1). The times supply the series' 1/n!, so the string needs
no cutoff, and every sweep draws all diagonal vertices afresh.
"""

import numpy as np
from numpy.random import Generator

from ..._hamiltonian.tensor import Array
from ..._runtime.compiling import compiled
from ..tables import NONE, Bonds, Shapes, Worldlines
from .randomness import new_stream, uniform


@compiled()
def refill(bonds: Bonds, shapes: Shapes, weight: Array, beta: float, lines: Worldlines, rng: Generator) -> np.uint32:
    """Interleave the kinks with new diagonal vertices, and return the number of all vertices."""
    state, kinks, vertices, kink_count = lines.state, lines.kinks, lines.vertices, np.uint32(lines.kink_count[0])
    gap, stream, time = 1 / (beta * bonds.rate), new_stream(rng), 0.0
    kink, count, room = np.uint32(0), np.uint32(0), len(lines.shape) - 1 - kink_count
    while True:
        time += gap * rng.standard_exponential()
        while kink < kink_count and kinks.time[kink] <= time:
            bond, entry = kinks.bond[kink], kinks.entry[kink]
            vertices.time[count], vertices.bond[count], vertices.entry[count] = kinks.time[kink], bond, entry
            shape = lines.shape[count] = bonds.shape[bond]
            for i in range(shapes.width[shape]):
                state[bonds.sites[bond, i]] = (entry >> shapes.shift[shape, 2 * i + 1]) & shapes.field[shape, 2 * i]
            kink, count = np.uint32(kink + 1), np.uint32(count + 1)
        if not time < 1:
            return count
        stream, draw = uniform(stream)
        ticket = np.uint32(draw * len(bonds.tickets))
        bond, chance = bonds.tickets[ticket], draw * len(bonds.tickets) - ticket
        shape, entry = bonds.shape[bond], bonds.origin[bond]
        for i in range(shapes.width[shape]):
            entry = np.uint32(entry + state[bonds.sites[bond, i]] * shapes.diagonal[shape, i])
        # Written in any case and kept only if accepted, which spares a branch that cannot be predicted.
        vertices.time[count], vertices.bond[count], vertices.entry[count], lines.shape[count] = time, bond, entry, shape
        count = np.uint32(count + ((chance * bonds.envelope[bond] < weight[entry]) & (count - kink < room)))


@compiled()
def link(bonds: Bonds, shapes: Shapes, lines: Worldlines, count: int) -> None:
    """Join each leg to the next one along its site, around the circle of time."""
    links, first, last = lines.links, lines.first, lines.last
    for site in range(len(first)):
        first[site] = NONE
    for vertex in range(count):
        for i in range(shapes.width[lines.shape[vertex]]):
            site, leg = bonds.sites[lines.vertices.bond[vertex], i], np.uint32((vertex << shapes.leg_bits) + 2 * i)
            if first[site] == NONE:
                first[site] = leg
            else:
                links[leg], links[last[site]] = last[site], leg
            last[site] = leg + 1
    for site in range(len(first)):
        if first[site] != NONE:
            links[first[site]], links[last[site]] = last[site], first[site]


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
