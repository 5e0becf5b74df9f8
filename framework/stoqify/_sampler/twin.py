"""The stoquastic twin of what the sampler runs, for the judge."""

import math
from typing import NamedTuple

import numpy as np

from .._hamiltonian.gathering import gathered
from .._hamiltonian.hamiltonian import Hamiltonian
from .._hamiltonian.sharing import share_fields
from .._hamiltonian.tensor import Array
from .limits import check_run, check_tabulable
from .system import tabulate
from .tables import CLOSED_STEPS, DEPTH, FORBIDDEN, KINK_COUNT, VERTICES

_EXCESS = 4.0  # times their steps, at which the worms are tuned again at once
_SWEEP_WORK, _VERTEX_WORK = 2600.0, 20.0  # nanoseconds; with the steps', they fit 49 timed bases to about 15%


class Sweeps(NamedTuple):
    """One number per sweep. Averages are weighted: the twin's energy is sum(weight * energy) / sum(weight).

    At another inverse temperature b, a sweep's weight gains the factor (b / beta)^kinks exp(-(b - beta) diagonal),
    where diagonal = energy + kinks / beta.
    """

    weight: Array
    energy: Array  # of the whole twin
    sign: Array  # the real part of the phase
    kinks: Array
    work: float  # the nanoseconds of a sweep, as counted from its vertices and worm steps


class Twin:
    """One chain on a torus of `cells` cells of `h`, or on a finite `h`, at any inverse temperature up to `beta`.

    It runs in the caller's thread, and keeps its configuration between calls. Making one refuses what cannot run.
    If `termwise`, it takes each bond's moduli apart, as a bond-based code does.
    """

    def __init__(self, h: Hamiltonian, cells: tuple[int, ...], beta: float, seed: int, termwise: bool = False) -> None:
        from .chain import Chain

        check_tabulable(h.terms, h.dims, "The Hamiltonian", "Split it into terms on fewer sites.")
        cell = share_fields(h)
        check_run(cell, math.prod(cells), beta, 1, distinct=False)
        self._chain = Chain(tabulate(gathered(cell, cells, termwise), [], beta, 1), seed, 0)
        self.work = self._chain.system.work  # estimated nanoseconds of a sweep at `beta`

    def run(self, beta: float, unmeasured: int, measured: int) -> Sweeps:
        """Settle and tune the updates at `beta`, which should lie near the last call's or be hot; then measure."""
        from .warming import lowest_floor

        chain = self._chain
        chain.set_beta(beta)
        floor = 2 * lowest_floor(chain.system, beta)
        if not 0.6 < chain.heights[0] / floor < 1.6:  # a new floor means new tables
            chain.set_heights(floor)
        for sweeps in [max(1, unmeasured // 2)] * 2:
            self._sweep(sweeps)
            chain.tune_worms(sweeps)
        factor, numbers = self._sweep(measured)
        factor, kinks = factor * (numbers[:, FORBIDDEN] == 0), numbers[:, KINK_COUNT]
        energy = chain.system.constant - numbers[:, DEPTH] - kinks / beta
        vertices, steps = chain.tally[VERTICES] / measured, chain.tally[CLOSED_STEPS:VERTICES].sum() / measured
        work = _SWEEP_WORK + _VERTEX_WORK * vertices + chain.system.step_work * steps
        return Sweeps(abs(factor), energy, np.cos(np.angle(factor)) * (factor != 0), kinks, float(work))

    def _sweep(self, sweeps: int) -> tuple[Array, Array]:
        """In growing batches, so that worms which turn out far longer than they were tuned for are soon sent less."""
        chain, films, done = self._chain, [], 0
        chain.tally[:] = 0
        while done < sweeps:
            films.append(chain.sweep(batch := min(chain.batch(), 2 + 4 * done, sweeps - done)))
            done += batch
            if chain.excess > _EXCESS:
                chain.tune_worms(done, doubt=0)
        return np.concatenate([film.factor for film in films]), np.concatenate([film.numbers for film in films])
