"""A batch of sweeps."""

import math
from typing import Any

import numpy as np

from ..._hamiltonian.tensor import Array
from ..._runtime.compiling import compiled
from .. import tables as t
from .diagonal import depth_of, link, refill, strip
from .global_moves import move_globally
from .options import OUTERMOST, PASTED
from .randomness import exponential, uniform
from .stars import amplitude
from .worms import flip_segments, run_worms

_CANCELLED = 1e-12  # of the floor: a star's amplitude below this is a zero that rounding has spoilt


@compiled(**OUTERMOST)
def run_sweeps(
    bonds: t.Bonds,
    shapes: t.Shapes,
    stars: t.Stars,
    wide: t.WideFlips | None,
    moves: t.GlobalMoves,
    weights: t.Weights,
    ladder: t.Ladder,
    lines: t.Worldlines,
    worms: Array,
    film: t.Film,
    tally: Array,
) -> int:
    """Go on until there have been as many sweeps as the film has frames, and return 0.

    If `lines` or the film lack room, return the number of vertices to make room for; the next call then carries on as
    if nothing had happened. `worms` holds the number of closed and of open worms per vertex.
    """
    counts = lines.counts
    while counts[t.SWEPT] < len(film.factor):
        rung, frame, stream = counts[t.RUNG], counts[t.FILMED], lines.stream[0]
        count = refill(bonds, shapes, weights.sampled, ladder.beta[rung], lines)
        if count < 0 or (len(film.state) and film.span[frame] + count > len(film.kinks.time)):
            lines.stream[0] = stream
            return count if count >= 0 else 3 * len(lines.shape) // 2
        link(bonds, lines, shapes.leg_bits, count)
        for sort in range(2):
            lines.stream[0], draw = uniform(lines.stream[0])
            sent = int(worms[sort] * count + draw)
            steps = run_worms(shapes, stars, weights, lines, count, sent, sort)
            tally[t.CLOSED_WORMS + sort] += sent
            tally[t.CLOSED_STEPS + sort] += steps
        if wide is not None:
            flip_segments(bonds, shapes, wide, weights.sampled, lines, count)
        plain = strip(bonds, shapes, lines, count)
        depth = depth_of(bonds, shapes, weights.sampled, lines, lines.state, lines.kinks)
        tally[t.VERTICES] += count
        if film.measured[rung]:
            film.numbers[frame, t.DEPTH], film.numbers[frame, t.DIAGONAL_COUNT] = depth, plain
            film.numbers[frame, t.AT_RUNG], film.numbers[frame, t.AT_SWEEP] = rung, counts[t.SWEPT]
            _record(shapes, stars, weights, lines, film, tally)
            counts[t.FILMED] += 1
        depth = move_globally(bonds, shapes, stars, weights, moves, lines, ladder.beta[rung], depth, tally)
        if len(ladder.beta) > 1:
            _temper(ladder, lines, depth, tally)
        counts[t.SWEPT] += 1
    return 0


@compiled(**PASTED)
def _record(
    shapes: t.Shapes, stars: t.Stars, weights: t.Weights, lines: t.Worldlines, film: t.Film, tally: Array
) -> None:
    """Fill the next frame."""
    kinks, frame, count = lines.kinks, lines.counts[t.FILMED], lines.counts[t.KINKS]
    factor: Any = 1.0
    forbidden, of_stars = 0, 0
    for kink in range(count):
        entry, slot = kinks.entry[kink], lines.slot[kink]
        exact, floor = weights.exact[entry], weights.floor[entry]
        if shapes.role[lines.shape[slot]] == t.HEAD:
            exact, of_stars = amplitude(shapes, stars, lines, slot, entry), of_stars + 1
            exact *= abs(exact) > _CANCELLED * floor
        modulus, sampled = abs(exact), weights.sampled[entry]
        if modulus < sampled * (1 - 1e-14):
            tally[t.FLOORED] += max(0.0, floor - modulus) / sampled
            tally[t.GUIDED] += 1 - max(floor, modulus) / sampled
            forbidden += modulus == 0
            factor *= exact / sampled if modulus else 1.0
        else:
            factor *= np.sign(exact.real) if exact.imag == 0 else exact / modulus
    film.factor[frame], film.numbers[frame, t.FORBIDDEN], film.numbers[frame, t.KINK_COUNT] = factor, forbidden, count
    film.numbers[frame, t.DIAGONAL_COUNT] -= count - of_stars
    if not len(film.state):
        return
    for site in range(len(lines.state)):
        film.state[frame, site] = lines.state[site]
    start = film.span[frame]
    film.span[frame + 1] = start + count
    for kink in range(count):
        film.kinks.time[start + kink], film.kinks.bond[start + kink] = kinks.time[kink], kinks.bond[kink]
        film.kinks.entry[start + kink] = kinks.entry[kink]
    for kink in range(count if len(film.window) else 0):
        slot = lines.slot[kink]
        film.window[start + kink, 0] = film.window[start + kink, 1] = 1.0
        for leg in range(2 * shapes.width[lines.shape[slot]]):
            other = lines.links[(slot << shapes.leg_bits) + leg] >> shapes.leg_bits
            distance = (lines.vertices.time[other] - kinks.time[kink]) * (1 if leg & 1 else -1)
            film.window[start + kink, leg & 1] = min(film.window[start + kink, leg & 1], distance + (distance <= 0))


@compiled(**PASTED)
def _temper(ladder: t.Ladder, lines: t.Worldlines, depth: float, tally: Array) -> None:
    """Draw a rung. Without its diagonal vertices, a configuration weighs beta^kinks exp(beta depth)."""
    best, chosen = -math.inf, 0
    for rung in range(len(ladder.beta)):
        lines.stream[0], draw = exponential(lines.stream[0])
        gumbel = -math.log(draw)  # the largest of these sums is a draw by the weights
        value = ladder.bias[rung] + lines.counts[t.KINKS] * math.log(ladder.beta[rung]) + ladder.beta[rung] * depth
        if value + gumbel > best:
            best, chosen = value + gumbel, rung
    lines.counts[t.RUNG] = chosen
    ladder.bias[chosen] -= ladder.learning[chosen]
    if chosen == len(ladder.beta) - 1:
        tally[t.HEATED] = 1
    elif chosen == 0:
        tally[t.RETURNS] += tally[t.HEATED]
        tally[t.HEATED] = 0
