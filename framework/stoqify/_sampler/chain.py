"""One Markov chain: its configuration, and the settings of its updates."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._hamiltonian.tensor import Array
from . import tables as t
from .kernels.sweep import run_sweeps
from .system import CROWDED, Tabulated

HIGHEST_FLOOR = 0.25
# Per vertex and sweep: among qubits, and among larger sites. For these, the time to equal error on eased ladders is
# least near 5.3, and on an eased bilayer at 3.5 or below.
_CLOSED_STEPS = (2.3, 4.4)
_OPEN_STEPS = (0.25, 1.5, 2.5)  # where they find only the floor; on dense bonds or for probes; where all flips are odd
_DOUBT = 2.0  # worms that are taken to be as long as before, when few were seen
_BATCH = 2**18  # vertices between two returns to Python


class Chain:
    """Its course depends only on its seed and on the calls made, and `snapshot` holds all of its state."""

    def __init__(self, system: Tabulated, seed: int, number: int, state: Array | None = None) -> None:
        """It starts from the product `state`, or from a random one."""
        rng = np.random.default_rng([number, seed])
        self.system, self.tally = system, np.zeros(t.MOVES + 2 * len(system.moves.site))
        start = np.array(rng.integers(system.bonds.dims) if state is None else state, np.uint32)
        stream = rng.integers(2**64, size=1, dtype=np.uint64)
        self._lines = _worldlines(system, start, _vertices(0), np.zeros(t.FILMED + 1, np.int64), stream, 64)
        self._filmed, self._windows = _vertices(0), np.empty((0, 2))
        least, need = _OPEN_STEPS[int(system.probes > 0 or system.crowding > 1)], system.odd_flips**2
        closed = _CLOSED_STEPS[int(system.bonds.dims.max() > 2)] * (1 - need / 2)
        self._steps = np.array([closed, least + need * (_OPEN_STEPS[2] - least)])
        self._vertices = system.beta * system.bonds.rate  # of a sweep, as last seen
        # Closed and open ones per vertex. Until it is known better, a closed one may be as long as the whole system.
        self._worms = self._steps / [30 + self._vertices, 10]
        self._heights = math.nan, math.nan  # `set_heights` must come before the first sweep
        self.set_beta(system.beta)

    @property
    def heights(self) -> tuple[float, float]:
        """Of the floor and of the guide."""
        return self._heights

    def set_heights(self, floor: float, guide: float = 0.0) -> None:
        system, heights = self.system, (min(floor, HIGHEST_FLOOR), guide)
        if heights != self._heights:
            self._heights, lowest = heights, heights[0] * system.floor
            sampled = np.maximum(system.least, np.maximum(lowest, guide * system.guide) if guide else lowest)
            self.weights = t.Weights(system.exact, lowest, sampled, *_memo(system))

    def set_beta(self, beta: float) -> None:
        self.set_ladder(t.Ladder(np.array([beta]), np.zeros(1), np.zeros(1)))

    def set_ladder(self, ladder: t.Ladder, rung: int = 0) -> None:
        self.ladder, self._lines.counts[t.RUNG] = ladder, rung

    @property
    def excess(self) -> float:
        """How many times more steps the tallied worms took than they were tuned for."""
        return float(self.tally[t.CLOSED_STEPS : t.VERTICES].sum() / (self._steps.sum() * self.tally[t.VERTICES] + 1))

    def tune_worms(self, sweeps: int, gain: float = 1.0, doubt: float = _DOUBT) -> None:
        """From the tally of the last `sweeps`. A `gain` below 1 averages out its noise.

        Most worms are short and a few very long, so a short tally understates the mean. It gets `doubt` worms of the
        length known so far.
        """
        lengths, (sent, steps) = self._steps / self._worms, self.tally[: t.VERTICES].reshape(2, 2)
        sent, steps = sent + doubt, steps + doubt * lengths
        lengths += gain * (np.divide(steps, sent, out=lengths.copy(), where=steps > 0) - lengths)
        self._vertices = self.tally[t.VERTICES] / sweeps
        self._worms[:] = np.maximum(self._steps / np.maximum(lengths, 1), 0.25 / (1 + self._vertices))

    def batch(self, columns: int = 0) -> int:
        """A number of sweeps that takes a moment and little memory, if so many numbers are taken from each."""
        return 1 + int(_BATCH / (16 + self._vertices + len(self._lines.state) + columns))

    def sweep(
        self, sweeps: int, *, configurations: bool = False, windows: bool = False, rungs: Sequence[int] = (0,)
    ) -> t.Film:
        """The film of those sweeps that were made on these `rungs`. The next call overwrites its kinks."""
        system, counts, measured = self.system, self._lines.counts, np.zeros(len(self.ladder.beta), bool)
        measured[list(rungs)] = True
        counts[t.SWEPT] = counts[t.FILMED] = 0
        state = np.empty((sweeps * configurations, len(self._lines.state)), np.uint16)
        factor, numbers = np.empty(sweeps, system.exact.dtype), np.empty((sweeps, t.NUMBERS))
        frames = factor, numbers, state, np.zeros(sweeps + 1, np.int64)
        while True:
            if windows and len(self._windows) < len(self._filmed.time):
                self._windows = _enlarged(self._windows, len(self._filmed.time))
            film = t.Film(*frames, self._filmed, self._windows if windows else self._windows[:0], measured)
            tables = system.bonds, system.shapes, system.stars, system.wide_flips, system.moves
            needed = run_sweeps(*tables, self.weights, self.ladder, self._lines, self._worms, film, self.tally)
            filmed = counts[t.FILMED]
            if not needed:
                return first_frames(film, filmed)
            if needed > len(self._lines.shape):
                self._lines = _worldlines(system, *self._lines[:4], needed)
            else:
                self._filmed = t.Vertices(*(_enlarged(x, 2 * (film.span[filmed] + needed)) for x in self._filmed))

    def images(self) -> Array:
        """The state at time 0, and then its image under each global move."""
        moves, state = self.system.moves, self._lines.state
        images = np.empty_like(moves.site)
        np.put_along_axis(images, moves.site, moves.state[:, moves.first[:-1] + state], axis=1)
        return np.vstack([state, images])

    def adopt(self, other: "Chain") -> None:
        """Go on from the other's configuration."""
        self._lines = _stored_worldlines(self.system, other.snapshot() | {"stream": self._lines.stream})

    def snapshot(self) -> dict[str, Array]:
        lines = self._lines
        kinks = {f"kink_{name}": column[: lines.counts[t.KINKS]] for name, column in lines.kinks._asdict().items()}
        settings = np.array([*self._heights, self._vertices, *self._worms])
        arrays = {"state": lines.state, "counts": lines.counts, "stream": lines.stream, "tally": self.tally}
        return {**arrays, **kinks, "settings": settings, "ladder": np.array(self.ladder)}

    def restore(self, stored: dict[str, Any]) -> None:
        self._lines = _stored_worldlines(self.system, stored)
        kept = len(self.tally) if len(self.tally) == len(stored["tally"]) else t.MOVES  # it may have had other moves
        self.tally[:kept] = stored["tally"][:kept]
        floor, guide, self._vertices, *self._worms[:] = stored["settings"].tolist()
        self.set_heights(floor, guide)
        self.ladder = t.Ladder(*stored["ladder"].copy())


def first_frames(film: t.Film, count: int) -> t.Film:
    return t.Film(film.factor[:count], film.numbers[:count], film.state[:count], film.span[: count + 1], *film[4:])


def chosen_frames(film: t.Film, kept: Array) -> t.Film:
    """A copy of the frames at which `kept` is true."""
    lengths = np.diff(film.span) if len(film.state) else np.zeros(len(kept), int)
    own = np.flatnonzero(kept.repeat(lengths))
    return film._replace(
        factor=film.factor[kept],
        numbers=film.numbers[kept],
        state=film.state[kept] if len(film.state) else film.state,
        span=np.append(0, lengths[kept].cumsum()),
        kinks=t.Vertices(*(column[own] for column in film.kinks)),
        window=film.window[own] if len(film.window) else film.window,
    )


def _memo(system: Tabulated) -> tuple[Array, Array, Array]:
    """An empty one of the quickest form that fits; see `tables.Weights`."""
    entries, codes, keys, rows = len(system.exact), 1 << system.shapes.code_bits, 0, 0
    if entries <= t.WORD_ENTRIES and codes <= t.WORD_CODES:
        keys = 2 * entries
    elif system.crowding <= CROWDED and 2 * entries * codes <= 2**32 and codes <= t.MEMO_CODES:
        rows = t.MEMO_ROWS
    memo = np.zeros((rows + 1) << t.ARC_BITS, np.uint8)
    aligned = memo[-memo.ctypes.data % (1 << t.ARC_BITS) :]
    return np.zeros(keys << t.ARC_BITS, np.uint64), aligned, np.zeros(rows, np.uint32)


def _vertices(capacity: int) -> t.Vertices:
    return t.Vertices(np.empty(capacity), np.empty(capacity, np.uint32), np.empty(capacity, np.uint32))


def _enlarged(array: Array, length: int) -> Array:
    roomy = np.empty((length, *array.shape[1:]), array.dtype)
    roomy[: len(array)] = array
    return roomy


def _stored_worldlines(system: Tabulated, stored: dict[str, Any]) -> t.Worldlines:
    kinks = t.Vertices(*(stored[f"kink_{name}"] for name in t.Vertices._fields))
    state, counts, stream = (stored[name].copy() for name in ("state", "counts", "stream"))
    return _worldlines(system, state, kinks, counts, stream, len(kinks.time))


def _worldlines(
    system: Tabulated, state: Array, kinks: t.Vertices, counts: Array, stream: Array, room: int
) -> t.Worldlines:
    capacity = max(room, int(system.beta * system.bonds.rate)) + 2 * len(state) + 1
    return t.Worldlines(
        state=state,
        kinks=t.Vertices(*(_enlarged(column, capacity) for column in kinks)),
        counts=counts,
        stream=stream,
        slot=np.empty(capacity, np.uint32),
        vertices=_vertices(capacity),
        shape=np.empty(capacity, np.uint32),
        links=np.empty((capacity << system.shapes.leg_bits) + len(state), np.uint32),
        first=np.empty_like(state),
        last=np.empty_like(state),
        present=np.empty_like(state),
        diagonals=np.empty_like(system.bonds.origin),
        clock=np.empty(capacity),
        lots=np.empty(capacity),
        arc=np.empty(capacity, np.uint8),
        word=np.empty(capacity, np.uint64),
        circle=np.zeros(system.shapes.exit_mask.shape[1] + 1),
    )
