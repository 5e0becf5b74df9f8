"""Updates that change the states on the legs, and leave every vertex at its time and on its bond."""

import numpy as np
from numpy.random import Generator

from ..._hamiltonian.tensor import Array
from ..._runtime.compiling import compiled
from ..tables import ARCS, UNKNOWN, Bonds, Shapes, Worldlines
from .randomness import new_stream, uniform

_HEAT_BATH = 1 / 16  # the share of worms that choose exits by weight alone, so that every exit can be taken


@compiled()
def run_worms(
    shapes: Shapes,
    weight: Array,
    memo: Array,
    lines: Worldlines,
    count: int,
    worms: int,
    open_ended: bool,
    rng: Generator,
) -> int:
    """Send worms through the vertices, and return their number of steps.

    A worm's head changes the leg by which it enters a vertex, then leaves by changing any leg in any way. A closed
    worm starts on a link and ends where it mends that link. An open one starts and stops on vertices, where it
    changes one leg alone; for it, stopping is one more exit.

    The exits' weights are laid around a circle, and the head leaves opposite to where it came in. This map is its own
    inverse, which gives detailed balance, and it turns back only if its own weight exceeds all others together.
    `memo` keeps the answer for each arc that lies opposite a single exit, which spares most steps the sum.
    """
    entries, links, shape_of = lines.vertices.entry, lines.links, lines.shape
    leg_bits, legs = np.uint32(shapes.leg_bits), np.uint32((1 << shapes.leg_bits) - 1)
    ways = np.uint32(shapes.exit_mask.shape[1])
    circle, stream, steps = np.zeros(ways + 1), new_stream(rng), 0
    for _ in range(worms):
        stream, draw = uniform(stream)
        vertex = np.uint32(draw * count)
        stream, draw = uniform(stream)
        shape, heat_bath = shape_of[vertex], draw < _HEAT_BATH
        stream, draw = uniform(stream)
        way = shapes.exits[shape] if open_ended else np.uint32(draw * shapes.exits[shape])
        tail = np.uint32((vertex << leg_bits) + shapes.exit_leg[shape, way])
        tail_change = shapes.exit_change[shape, way]
        remembered = np.uint64(0 if heat_bath else len(memo))
        while True:
            steps += 1
            stream, draw = uniform(stream)
            entry = entries[vertex]
            broken = entry ^ shapes.exit_mask[shape, way]
            key = (entry * ways + way) * np.uint32(ARCS) + np.uint32(draw * ARCS)
            if key < remembered and memo[key] != UNKNOWN:
                way = np.uint32(memo[key])
            else:
                total, choices = 0.0, np.uint32(shapes.exits[shape] + open_ended)
                for choice in range(choices):
                    total += weight[broken ^ shapes.exit_mask[shape, choice]]
                    circle[choice + 1] = total
                point = draw * total if heat_bath else circle[way] + draw * weight[entry] + total / 2
                point -= total * (point >= total)
                way = np.uint32(0)
                for choice in range(1, choices):
                    way = np.uint32(way + (circle[choice] <= point))
                if key < remembered:
                    arc = weight[entry] / ARCS
                    start = point - arc * (draw * ARCS - np.uint32(draw * ARCS))
                    if circle[way] <= start and start + arc <= circle[way + 1]:
                        memo[key] = way
            entries[vertex] = broken ^ shapes.exit_mask[shape, way]
            left, change = np.uint32((vertex << leg_bits) + shapes.exit_leg[shape, way]), shapes.exit_change[shape, way]
            leg = links[left]
            if change == 0 or ((left == tail or leg == tail) and change == tail_change):
                break
            vertex = np.uint32(leg >> leg_bits)
            shape = shape_of[vertex]
            way = np.uint32(shapes.first_exit[shape, leg & legs] + change - np.uint32(1))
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
                        leg = lines.links[leg]
                    elif vertex_bond[vertex] == bond:
                        break
                    else:
                        leg += 1
            if undoing or rng.random() < ratio:
                break
