"""The one driver of a chain. It goes in short steps, and can be stored between any two."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._hamiltonian.tensor import Array
from .binning import Bins
from .chain import Chain, chosen_frames, first_frames
from .estimators.reading import read
from .measurement import Measurement
from .tables import AT_RUNG, AT_SWEEP, CLOSED_STEPS, MOVES, RETURNS, VERTICES
from .tempering import Tempering, shares_of
from .warming import Moments, Settling, WarmUp

_PATIENCE = 3  # times the expected sweeps, after which a tempered chain that stays away is given up
_LAST_BATCH = 64
_EXCESS = 4.0  # times their steps, at which the worms of a chain that has only settled are tuned again at once
_SWEEP_WORK, _VERTEX_WORK = 2600.0, 20.0  # nanoseconds; with the steps', they fit 49 timed bases to about 15%

Preparation = WarmUp | Tempering | Settling


class Walker:
    """It goes through the stages of a preparation. Then it measures at each of its temperatures, until the `bins` of
    each hold their `goals` of sweeps. Several temperatures at once need tempering; else it visits them in turn.
    """

    def __init__(self, chain: Chain) -> None:
        self.chain, self.seconds = chain, 0.0

    def visit(self, measurements: Sequence[Measurement], preparation: Preparation, bins: Sequence[Bins] = ()) -> None:
        """The coldest of the `measurements` comes first. Their sweeps go into new bins, unless some are given."""
        self.measurements, self.goals = list(measurements), [0] * len(measurements)
        self.bins = list(bins) or [Bins(len(each.columns)) for each in measurements]
        self._preparation, self._made, self._measured = preparation, 0, 0
        self._stage, self.moments = preparation.next_stage(self.chain, 0, Moments())
        self.chain.tally[:] = 0

    @property
    def is_busy(self) -> bool:
        if self._stage or not any(bins.sweeps < goal for bins, goal in zip(self.bins, self.goals, strict=True)):
            return self._stage > 0
        if len(self.chain.ladder.beta) == 1:
            return True
        shares = shares_of(
            self.chain.ladder.beta, {m.beta: g for m, g in zip(self.measurements, self.goals, strict=True)}
        )
        return self._measured < _PATIENCE * (np.maximum(self.goals, 10_000) / shares[self._rungs]).max()

    @property
    def returns(self) -> float:
        """From the hottest rung to the coldest; infinite if they are the same."""
        return self.chain.tally[RETURNS] if len(self.chain.ladder.beta) > 1 else np.inf

    @property
    def work(self) -> float:
        """The nanoseconds since the preparation ended, as counted from the vertices and the worms' steps."""
        tally, step_work = self.chain.tally, self.chain.system.step_work
        steps = tally[CLOSED_STEPS:VERTICES].sum()
        return float(_SWEEP_WORK * self._measured + _VERTEX_WORK * tally[VERTICES] + step_work * steps)

    def step(self) -> float:
        """Returns the share of a stage that it made."""
        start = time.thread_time()
        share = self._prepare() if self._stage else self._measure()
        self.seconds += time.thread_time() - start
        return share

    def _prepare(self) -> float:
        chain, stage = self.chain, self._stage
        sweeps = self._bounded(min(chain.batch(), stage - self._made), self._made)
        before = chain.tally[MOVES:].copy()
        self.moments.add(chain.sweep(sweeps), chain.ladder.beta[0])
        # A magnet that only flips as a whole in a field is as frozen as one that does nothing.
        proposed, accepted = (chain.tally[MOVES:] - before).reshape(-1, 2).T
        self.moments.changes -= round(accepted[accepted < proposed - 1e-6].sum())
        self._made += sweeps
        if self._made == stage:
            self._stage, self.moments = self._preparation.next_stage(chain, stage, self.moments)
            self._made, chain.tally[:] = 0, 0
        return sweeps / stage

    def _measure(self) -> float:
        chain, first, rungs = self.chain, self.measurements[0], self._rungs
        left = max(goal - bins.sweeps for bins, goal in zip(self.bins, self.goals, strict=True))
        batch = chain.batch(len(first.columns) + first.operators)
        sweeps = self._bounded(
            min(batch, left if len(chain.ladder.beta) == 1 else max(left, _LAST_BATCH)), self._measured
        )
        film = chain.sweep(sweeps, configurations=first.operators > 0, windows=first.needs_windows, rungs=rungs)
        if len(rungs) == 1:
            first.record(first_frames(film, left), chain.weights, self.bins[0])
        else:  # bins of equal stretches of the walk, so that they show how the temperatures are correlated
            for measurement, bins, rung in zip(self.measurements, self.bins, rungs, strict=True):
                own = chosen_frames(film, film.numbers[:, AT_RUNG] == rung)
                measurement.record(own, chain.weights, bins, self._measured + own.numbers[:, AT_SWEEP].astype(int))
        self._measured += sweeps
        return 0.0

    def _bounded(self, sweeps: int, made: int) -> int:
        """After a mere settling, batches grow, so that worms which turn out far too long are soon sent less."""
        if not isinstance(self._preparation, Settling):
            return sweeps
        if self.chain.excess > _EXCESS:
            self.chain.tune_worms(made, doubt=0)
        return min(sweeps, 2 + 4 * made)

    @property
    def _rungs(self) -> list[int]:
        return [int(abs(self.chain.ladder.beta - each.beta).argmin()) for each in self.measurements]

    def snapshot(self) -> dict[str, Array]:
        """Of a walker with one temperature."""
        preparation = {key: value for key, value in asdict(self._preparation).items() if key != "wanted"}
        plain = {
            "tempering" if isinstance(self._preparation, Tempering) else "warm_up": preparation,
            "moments": asdict(self.moments),
            "counts": [self._stage, self._made, self._measured, *self.goals, self.seconds],
        }
        return {"walker": np.array(json.dumps(plain)), **self.chain.snapshot(), **self.bins[0].snapshot()}

    def restore(self, stored: dict[str, Any]) -> None:
        plain = json.loads(stored["walker"].item())
        self._preparation = Tempering(**plain["tempering"]) if "tempering" in plain else WarmUp(**plain["warm_up"])
        self.moments = Moments(**plain["moments"])
        self._stage, self._made, self._measured, self.goals[0], self.seconds = plain["counts"]
        self.chain.restore(stored)
        self.bins[0].restore(stored)


def rehearse(measurement: Measurement) -> None:
    """Call each kernel that the run will need, with nothing to do."""
    chain = Chain(measurement.system, 0, 0)
    chain.set_heights(0.0)
    read(measurement.system, chain.weights, chain.sweep(0), measurement.operators)
