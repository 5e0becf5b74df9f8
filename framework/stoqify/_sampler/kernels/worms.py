"""Updates that change the states on the legs, and leave every vertex at its time and on its bond."""

import numpy as np
from numpy.random import Generator

from ..._hamiltonian.tensor import Array
from ..._runtime.compiling import compiled
from ..tables import Bonds, Shapes, Worldlines

_HEAT_BATH = 1 / 16  # the share of worms that choose exits by weight alone, so that every exit can be taken


@compiled()
def run_worms(
    shapes: Shapes, weight: Array, lines: Worldlines, count: int, worms: int, open_ended: bool, rng: Generator
) -> int:
    """Send worms through the vertices, and return their number of steps.

    A worm's head changes the leg by which it enters a vertex, then leaves by changing any leg in any way. A closed
    worm starts on a link and ends where it mends that link. An open one starts and stops on vertices, where it
    changes one leg alone; for it, stopping is one more exit.

    The exits' weights are laid around a circle, and the head leaves opposite to where it came in. This map is its own
    inverse, which gives detailed balance, and it turns back only if its own weight exceeds all others together.
    """
    entries, links, legs = lines.vertices.entry, lines.links, np.uint32((1 << shapes.leg_bits) - 1)
    circle = np.zeros(shapes.exit_mask.shape[1] + 1)
    steps = 0
    for _ in range(worms):
        draw = rng.random() * count
        vertex = np.uint32(draw)
        heat_bath, shape = draw - vertex < _HEAT_BATH, lines.shape[vertex]
        way = shapes.exits[shape] if open_ended else np.uint32(rng.random() * shapes.exits[shape])
        tail, tail_change = np.uint32((vertex << shapes.leg_bits) + shapes.exit_leg[shape, way]), np.uint32(0)
        if not open_ended:
            tail_change = shapes.exit_change[shape, way]
        while True:
            steps += 1
            broken, choices = entries[vertex] ^ shapes.exit_mask[shape, way], shapes.exits[shape] + open_ended
            total = 0.0
            for choice in range(choices):
                total += weight[np.uint32(broken ^ shapes.exit_mask[shape, choice])]
                circle[choice + 1] = total
            if heat_bath:
                point = rng.random() * total
            else:
                point = circle[way] + rng.random() * weight[entries[vertex]] + total / 2
            point -= total * (point >= total)
            way = np.uint32(0)
            for choice in range(1, choices):
                way = np.uint32(way + (circle[choice] <= point))
            entries[vertex] = broken ^ shapes.exit_mask[shape, way]
            if way == shapes.exits[shape]:
                break
            left, change = (
                np.uint32((vertex << shapes.leg_bits) + shapes.exit_leg[shape, way]),
                shapes.exit_change[shape, way],
            )
            leg = links[left]
            if (left == tail or leg == tail) and change == tail_change:
                break
            vertex = np.uint32(leg >> shapes.leg_bits)
            shape = lines.shape[vertex]
            way = np.uint32(shapes.first_exit[shape, leg & legs] + change - 1)
    return steps


@compiled()
def flip_segments(bonds: Bonds, shapes: Shapes, weight: Array, lines: Worldlines, count: int, rng: Generator) -> None:
    """Metropolis moves that flip three or more sites of a bond at once, from one of its vertices to the next."""
    entries, vertex_bond, legs = lines.vertices.entry, lines.vertices.bond, (1 << shapes.leg_bits) - 1
    for _ in range(count):
        start = int(rng.random() * count)
        bond, own = vertex_bond[start], lines.shape[start]
        low, high = bonds.wide_span[bond, 0], bonds.wide_span[bond, 1]
        if low == high:
            continue
        flip = bonds.wide_flips[low + int(rng.random() * (high - low))]
        for undoing in range(2):  # flipping again undoes a rejected move
            ratio = 1.0
            for i in range(shapes.width[own]):
                change = (flip >> shapes.shift[own, 2 * i]) & shapes.field[own, 2 * i]
                leg = (start << shapes.leg_bits) + 2 * i + 1
                while change:
                    vertex = leg >> shapes.leg_bits
                    before = weight[entries[vertex]]
                    entries[vertex] ^= change << shapes.shift[lines.shape[vertex], leg & legs]
                    ratio = ratio * weight[entries[vertex]] / before if before else 0.0
                    if leg & 1:
                        leg = np.int64(lines.links[leg])
                    elif vertex_bond[vertex] == bond:
                        break
                    else:
                        leg += 1
            if undoing or rng.random() < ratio:
                break
