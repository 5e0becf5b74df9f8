"""What a film says about some operators.

Add lambda A to -H and differentiate. Each configuration then gives A a signal in imaginary time: its diagonal, plus a
spike of area (A's entry / the kink's weight) / beta at each kink, which is called a hit. A thermal average of a product
of operators is that of the product of their signals, where no kink is used twice.

A kink that H lacks is *forbidden*. It is sampled only because an operator guides it, and a product counts only if its
hits use up all forbidden kinks of the configuration.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._hamiltonian.tensor import Array
from .. import tables as t
from ..system import Tabulated

INSTANT = 2.0**-32  # more than the rounding of a time, and less than the distance between two vertices


class Jumps(NamedTuple):
    """Changes of the operators' diagonals, in the order of frame and time."""

    frame: Array
    time: Array
    operator: Array
    value: Array


class Hits(NamedTuple):
    frame: Array
    time: Array
    operator: Array
    value: Array  # the spike's area
    forbidden: Array  # 0 or 1
    kink: Array


@dataclass(frozen=True)
class Reading:
    """Times run from 0 to 1."""

    beta: float
    film: t.Film
    start: Array  # [frame, operator]: the diagonal at time 0
    jumps: Jumps
    hits: Hits
    sites: Array  # [bond, position], padded with -1

    def weight(self, used: Array | int = 0, frames: Array | slice = slice(None)) -> Array:
        """Of the frames, for a product whose hits use up so many forbidden kinks."""
        return self.film.factor[frames] * (self.film.numbers[frames, t.FORBIDDEN] == used)

    def part(self, first: int, count: int) -> "Reading":
        """Of some operators, numbered from 0 again."""
        if count == self.start.shape[1]:
            return self
        kept = []
        for events in (self.jumps, self.hits):
            own = (first <= events.operator) & (events.operator < first + count)
            kept.append([column[own] for column in events])
            kept[-1][2] -= first
        return replace(self, start=self.start[:, first : first + count], jumps=Jumps(*kept[0]), hits=Hits(*kept[1]))

    def summed(self, events: Jumps | Hits, values: Array) -> Array:
        """sums[frame, operator] of one value per event."""
        sums = np.zeros(self.start.size, values.dtype)
        np.add.at(sums, events.frame * self.start.shape[1] + events.operator, values)
        return sums.reshape(self.start.shape)

    def diagonal_at(self, operator: int, frames: Array, times: Array) -> Array:
        """One operator's diagonal; times wrap around."""
        own = self.jumps.operator == operator
        passed = np.append(0, self.jumps.value[own].cumsum())  # each frame's jumps add up to 0
        clock = self.jumps.frame[own] + self.jumps.time[own]
        return self.start[frames, operator] + passed[np.searchsorted(clock, frames + times % 1)]

    def density_at(self, hits: Array, times: Array) -> Array:
        """The chance per unit of time that the kinks of these hits lie at `times`, given all other vertices.

        A kink is equally likely anywhere between the vertices next to it. This spreads its spike over that window.
        """
        back, ahead = self.film.window[self.hits.kink[hits]].T
        return ((times - self.hits.time[hits] + back) % 1 < back + ahead) / (back + ahead)


def read(system: Tabulated, weights: t.Weights, film: t.Film, operators: int) -> Reading:
    tables, kinks, start = system.operators, film.kinks, np.zeros((len(film.factor), operators))
    if not operators:
        nothing = np.zeros(0, int)
        return Reading(system.beta, film, start, Jumps(*[nothing] * 4), Hits(*[nothing] * 6), nothing)
    from ..kernels.reading import read_film

    per_bond = np.bincount(kinks.bond[: film.span[-1]], minlength=len(system.bonds.shape))
    reach = (np.diff(tables.touch_span)[system.bonds.sites] * (system.bonds.diagonal > 0)).sum(axis=1)
    jumps = _events(int(per_bond @ reach), float)
    hits = _events(int(per_bond @ np.diff(tables.probe_span)), np.result_type(weights.exact, tables.hops))
    scratch = np.empty(len(system.bonds.dims), np.uint32), np.empty(len(tables.owner))
    counts = read_film(system.bonds, system.shapes, weights, tables, film, *scratch, start, jumps, hits)
    jumps, hits = (t.Events(*(x[:count] for x in events)) for events, count in zip((jumps, hits), counts, strict=True))
    frames = [np.searchsorted(film.span, events.kink, "right") - 1 for events in (jumps, hits)]
    forbidden = (weights.exact[kinks.entry[hits.kink]] == 0).astype(int)
    return Reading(
        system.beta,
        film,
        start,
        Jumps(frames[0], kinks.time[jumps.kink], jumps.operator, jumps.value),
        Hits(frames[1], kinks.time[hits.kink], hits.operator, hits.value / system.beta, forbidden, hits.kink),
        np.where(system.bonds.diagonal > 0, system.bonds.sites.astype(int), -1),
    )


def _events(room: int, dtype: np.dtype | type) -> t.Events:
    return t.Events(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, dtype))
