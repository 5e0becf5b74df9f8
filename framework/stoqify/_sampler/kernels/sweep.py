"""A run of sweeps."""

import numpy as np
from numpy.random import Generator

from ..._hamiltonian.tensor import Array
from ..._runtime.compiling import compiled
from ..tables import Bonds, Diagonals, Probes, Shapes, Weights, Worldlines
from .diagonal import link, refill, strip
from .measuring import measure_diagonals, measure_kinks
from .worms import flip_segments, run_worms


@compiled()
def run_sweeps(
    bonds: Bonds,
    shapes: Shapes,
    weights: Weights,
    diagonals: Diagonals,
    probes: Probes,
    beta: float,
    lines: Worldlines,
    worms: Array,
    most_kinks: int,
    rows: Array,
    tally: Array,
    rng: Generator,
) -> int:
    """Write one sweep's r and observables into each of the zeroed `rows`; return the number of sweeps made.

    They are fewer than the rows if the kinks outgrow `most_kinks`. `worms` holds the number of closed and of open
    worms in a sweep. `tally` adds up the closed worms' steps, the vertices, and the kinks that rest on the floor.
    """
    history = np.empty((len(lines.state), diagonals.slices), np.uint16)
    for sweep in range(len(rows)):
        if lines.kink_count[0] > most_kinks:
            return sweep
        count = np.int64(refill(bonds, shapes, weights.sampled, beta, lines, rng))
        link(bonds, shapes, lines, count)
        for sort in range(2 if count else 0):
            steps = run_worms(shapes, weights.sampled, weights.memo[sort], lines, count, worms[sort], sort == 1, rng)
            tally[0] += 0 if sort else steps
        if len(bonds.wide_flips):
            flip_segments(bonds, shapes, weights.sampled, lines, count, rng)
        strip(bonds, shapes, lines, count, rng)
        r, floored = measure_kinks(bonds, probes, weights, beta, lines, rows[sweep, 1:])
        if r:
            measure_diagonals(bonds, shapes, diagonals, r, lines, history, rows[sweep, 1:])
        rows[sweep, 0] = r
        tally[1] += count
        tally[2] += floored
    return len(rows)
