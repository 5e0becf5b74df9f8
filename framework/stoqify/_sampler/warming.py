"""The warm-up, which cools a chain and tunes its updates. Nothing is tuned afterwards."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._hamiltonian.tensor import Array
from . import tables as t
from .chain import HIGHEST_FLOOR, Chain
from .system import Tabulated

STAGES = 32  # the updates are tuned after each
# Beta times the weight of a site's bonds, where the cooling starts. Mean-field theory orders Ising spins at 2.4.
HOT = 2.0
_COOLING = 14  # the first stages, which lower the temperature
_FALLING = 8  # the next ones, in which the floor can fall to its lowest
# Each chain cools on another floor. This favours other phases, so that chains which get stuck tend to disagree.
_COOLING_FLOORS = (0.05, 0.004, 0.08, 0.012)
_FLOORED = 0.1  # the mean number of kinks that rest on the floor
_FLOORED_FOR_WIDE_FLIPS = 1.2  # there the floor is the only way between some configurations
_GUIDED = 0.8  # the mean number of kinks that rest on the guide


@dataclass
class Moments:
    """Of some sweeps: sums over their kinks, their depth times beta, and the sum of both, which is -beta E."""

    frames: int = 0
    changes: int = 0  # of the energy, from one frame to the next, but for those by global moves
    sums: list[float] = field(default_factory=lambda: [0.0] * 6)

    def add(self, film: t.Film, beta: float) -> None:
        kinks, depth = film.numbers[:, t.KINK_COUNT], beta * film.numbers[:, t.DEPTH]
        columns = np.array([kinks, depth, kinks + depth])
        allowed = columns[2, film.numbers[:, t.FORBIDDEN] == 0]
        self.frames += len(kinks)
        self.changes += int(np.count_nonzero(abs(np.diff(allowed, prepend=allowed[-1:])) > 1e-6)) + (len(kinks) < 2)
        self.sums = (self.sums + np.append(columns.sum(axis=1), (columns**2).sum(axis=1))).tolist()

    @property
    def mean(self) -> Array:
        return np.array(self.sums[:3]) / self.frames

    @property
    def variance(self) -> Array:
        return np.maximum(np.array(self.sums[3:]) / self.frames - self.mean**2, 0)


@dataclass
class WarmUp:
    """Cool down on a high floor, which lets conserved quantities find their values; then lower the floor.

    A `sudden` one is at the full beta and on the lowest floor throughout, and so stays in the phase of its start.
    """

    sweeps: int  # of a stage
    number: int  # of the chain
    sudden: bool
    stage: int = 0

    def next_stage(self, chain: Chain, made: int, moments: Moments) -> tuple[int, Moments]:
        """Learn from the `made` sweeps of the last stage. Returns those of the next, or 0; and its moments so far."""
        system, lowest = chain.system, lowest_floor(chain.system, chain.system.beta)
        if self.stage == 0:
            floor = lowest if self.sudden else _COOLING_FLOORS[self.number % len(_COOLING_FLOORS)]
            chain.set_heights(floor, _guides(system)[0])
        else:
            gain = 1 / max(1, self.stage - _COOLING - _FALLING)  # the last stages average out their noise
            chain.tune_worms(made, gain)
            if self.stage >= _COOLING and not self.sudden:
                tune_heights(chain, made, gain)
        self.stage += 1
        hottest = 1.0 if self.sudden else HOT / max(system.beta * system.site_scale, HOT)
        coldness = hottest ** max(0, 1 - self.stage / _COOLING)
        chain.set_beta(system.beta * coldness)
        repeats = 1 if coldness == 1 else round(min(10, 2 / coldness))  # hot sweeps are cheap
        settled = self.stage > _COOLING + _FALLING + 1
        return self.sweeps * repeats * (self.stage <= STAGES), moments if settled else Moments()


@dataclass
class Settling:
    """The short way to a `beta` near the chain's last one, or to a hot one: a fixed floor, and worms tuned twice."""

    beta: float
    sweeps: int
    stage: int = 0

    def next_stage(self, chain: Chain, made: int, moments: Moments) -> tuple[int, Moments]:
        """As that of `WarmUp`."""
        if self.stage:
            chain.tune_worms(made)
        else:
            chain.set_beta(self.beta)
            floor = 2 * lowest_floor(chain.system, self.beta)
            if not 0.6 < chain.heights[0] / floor < 1.6:  # a new floor means new tables
                chain.set_heights(floor)
        self.stage += 1
        return max(1, self.sweeps // 2) * (self.stage <= 2), moments


def lowest_floor(system: Tabulated, beta: float) -> float:
    """No more kinks rest on the floor than beta times its norm, so a lower one would only slow the worms down."""
    return _floored(system) / max(beta * system.floor_norm, _floored(system) / HIGHEST_FLOOR)


def tune_heights(chain: Chain, frames: int, gain: float) -> None:
    """Move the floor and the guide towards the number of kinks that should rest on each."""
    system, (floor, guide) = chain.system, chain.heights
    floored, guided = chain.tally[[t.FLOORED, t.GUIDED]] / frames
    lowest = lowest_floor(system, system.beta)
    fall = min(0.5, (lowest / max(_COOLING_FLOORS)) ** (1 / _FALLING))
    floor *= max(math.exp(gain * (1 - floored / _floored(system)) / 2), fall)
    guide *= max(math.exp(gain * (1 - guided / _GUIDED) / 2), 0.5)
    chain.set_heights(max(floor, lowest), min(guide, _guides(system)[1]))


def _floored(system: Tabulated) -> float:
    return _FLOORED if system.wide_flips is None else _FLOORED_FOR_WIDE_FLIPS


def _guides(system: Tabulated) -> tuple[float, float]:
    """The first and the highest height of the guide."""
    lift = 1 / (system.beta * math.sqrt(system.probes)) if system.probes else 0.0
    return lift / 2, max(2 * lift, system.bond_scale / 4)
