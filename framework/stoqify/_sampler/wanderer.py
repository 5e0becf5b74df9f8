"""A chain on its way through a run. It goes in short steps, and can be stored between any two."""

import json
import time
from dataclasses import asdict
from typing import Any

import numpy as np

from .._hamiltonian.tensor import Array
from .binning import Bins
from .chain import Chain, first_frames
from .estimators.reading import read
from .measurement import Measurement
from .tables import MOVES, RETURNS
from .tempering import Tempering, sweeps_per_frame
from .warming import Moments, WarmUp

_PATIENCE = 3  # times the expected sweeps, after which a tempered chain that stays away is given up
_LAST_BATCH = 64


class Wanderer:
    """It first goes through the stages of its `preparation`, and then measures until `goal` sweeps are in its bins."""

    def __init__(self, measurement: Measurement, chain: Chain, warm_up: WarmUp) -> None:
        self._measurement, self.chain = measurement, chain
        self.bins = Bins(0 if warm_up.sudden else len(measurement.columns))
        self.goal, self.seconds = 0, 0.0
        self._measured = 0  # sweeps, on all rungs
        self.prepare(warm_up)

    def prepare(self, preparation: WarmUp | Tempering) -> None:
        self._preparation, self._made = preparation, 0
        self._stage, self.moments = preparation.next_stage(self.chain, 0, Moments())
        self.chain.tally[:] = 0

    @property
    def is_busy(self) -> bool:
        patience = _PATIENCE * max(self.goal, 10_000) * sweeps_per_frame(self.chain.ladder)
        return self._stage > 0 or (self.bins.sweeps < self.goal and self._measured < patience)

    @property
    def returns(self) -> float:
        """From the hottest rung to the coldest; infinite if they are the same."""
        return self.chain.tally[RETURNS] if len(self.chain.ladder.beta) > 1 else np.inf

    def step(self) -> float:
        """Returns the share of a stage that it made."""
        start = time.thread_time()
        share = self._prepare() if self._stage else self._measure()
        self.seconds += time.thread_time() - start
        return share

    def _prepare(self) -> float:
        chain, stage = self.chain, self._stage
        sweeps = min(chain.batch(), stage - self._made)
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
        chain, measurement = self.chain, self._measurement
        left, batch = self.goal - self.bins.sweeps, chain.batch(len(measurement.columns) + measurement.operators)
        sweeps = min(batch, left if len(chain.ladder.beta) == 1 else max(left, _LAST_BATCH))
        film = chain.sweep(sweeps, configurations=measurement.operators > 0, windows=measurement.needs_windows)
        measurement.record(first_frames(film, left), chain.weights, self.bins)
        self._measured += sweeps
        return 0.0

    def snapshot(self) -> dict[str, Array]:
        plain = {
            "tempering" if isinstance(self._preparation, Tempering) else "warm_up": asdict(self._preparation),
            "moments": asdict(self.moments),
            "counts": [self._stage, self._made, self._measured, self.goal, self.seconds],
        }
        return {"walker": np.array(json.dumps(plain)), **self.chain.snapshot(), **self.bins.snapshot()}

    def restore(self, stored: dict[str, Any]) -> None:
        plain = json.loads(stored["walker"].item())
        self._preparation = Tempering(**plain["tempering"]) if "tempering" in plain else WarmUp(**plain["warm_up"])
        self.moments = Moments(**plain["moments"])
        self._stage, self._made, self._measured, self.goal, self.seconds = plain["counts"]
        self.chain.restore(stored)
        self.bins.restore(stored)


def rehearse(measurement: Measurement) -> None:
    """Call each kernel that the run will need, with nothing to do."""
    chain = Chain(measurement.system, 0, 0)
    chain.set_heights(0.0)
    read(measurement.system, chain.weights, chain.sweep(0), measurement.operators)
