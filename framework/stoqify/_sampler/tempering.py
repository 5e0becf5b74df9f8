"""Simulated tempering: a chain wanders over a ladder of temperatures, and melts and freezes again and again.

It is measured at each temperature that is wanted (Marinari and Parisi, Europhys. Lett. 19, 451). The rungs' biases are
learnt beforehand and then fixed. Poor ones cost time, but never bias a result.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from . import tables as t
from .chain import Chain
from .system import Tabulated
from .warming import HOT, Moments, tune_heights

LEAST_RETURNS = 16  # from the hottest rung, in all chains together, for a run to count as equilibrated
_WANTED_SHARE = 0.2  # of all sweeps, at least, on the rungs that are measured
_OVERLAP = 1.5  # the step in ln(beta) between rungs, times the standard deviation of beta E
_WIDEST_STEP = 0.5
_RUNG_SWEEPS = 128
_LESSONS = 16  # stages of learning, each longer than the last by a factor
_REPEATS = 12  # together about three times as long as all lessons
_LONGER = 1.4
_STUDY = (32, 2000)  # sweeps of all lessons per squared number of rungs, at least and at most
_CROSSING = 4  # sweeps per squared number of rungs, which a walk over the whole ladder takes
_RATE = 3.0  # a visit takes this from a rung's bias, over its expected number of visits so far
# A return takes about 5 sweeps per variance of beta E, and a run makes 5 sweeps for each that it measures.
_AFFORDABLE = 1 / (1.5 * LEAST_RETURNS)  # the variance per measured sweep up to which tempering comes unasked
_LEAST_SWEEPS = 20_000  # a shorter run is tempered wherever one of this length would be
_FROZEN = 0.1  # the share of sweeps that change the energy, below which excitations count as rare
_BURSTS = 5.0  # kinks that come and go together, at least, where a system flickers between two phases
_MEMORY = 8  # sweeps per independent one, for want of a measurement in so short a run
_EXCITED = 3.0  # beta times the energy of a few excitations, which a short run may or may not meet


@dataclass
class Tempering:
    """Sets up the ladder: heats the chain to place the rungs, then learns their biases.

    Cooling would freeze defects into a large system. Biases that suit those trap any better state on the cold rungs.
    """

    variance: float  # of beta E at the coldest rung, in the phase where it is largest; the ladder must suit them all
    frames: int  # that the chain will measure; the lessons take about as many sweeps
    betas: list[float] = field(default_factory=list)  # the coldest first
    slopes: list[float] = field(default_factory=list)  # of ln Z against ln(beta)
    lesson: int = 0
    wanted: dict[float, int] = field(default_factory=dict)  # the sweeps at each beta; by default only at the coldest

    def next_stage(self, chain: Chain, made: int, moments: Moments) -> tuple[int, Moments]:
        """As that of `WarmUp`."""
        system = chain.system
        if not self.betas or (not self.lesson and self.betas[0] < system.beta):  # version 2.0 began at the hot end
            self.betas, self.slopes = [system.beta], []
            return _RUNG_SWEEPS, Moments()
        chain.tune_worms(made, 1 / (1 + self.lesson))
        if not self.lesson:
            self.slopes.append(float(moments.mean[2]))
            if (beta := self.betas[-1]) > (hottest := hottest_rung(system)):
                variance = max(moments.variance[2], self.variance * beta / system.beta)
                step = _OVERLAP / max(math.sqrt(variance), _OVERLAP / _WIDEST_STEP)
                aim = max(other for other in (*self.wanted, hottest) if other < beta)
                steps = math.ceil((left := math.log(beta / aim)) / step)
                self.betas.append(aim if steps == 1 else beta * math.exp(-left / steps))
                chain.set_beta(self.betas[-1])
                return _RUNG_SWEEPS, Moments()
            chain.set_ladder(self._first_ladder(), len(self.betas) - 1)
        elif moments.frames and self.lesson < _LESSONS - 2:
            tune_heights(chain, moments.frames, 0.3)
        self.lesson += 1
        # The last lesson is repeated, for some time, until the chain goes up and down the ladder in it.
        last = _LESSONS + _REPEATS * (len(self.betas) > 1 and not chain.tally[t.RETURNS])
        rungs, learning = len(self.betas), self.lesson <= last
        total = np.clip(self.frames, *np.multiply(_STUDY, max(rungs, 10) ** 2))
        so_far = total * _LONGER ** min(0, self.lesson - _LESSONS)
        age = so_far + _CROSSING * rungs**2  # or it would dig holes in the biases before it has seen all rungs
        chain.ladder.learning[:] = learning * _RATE / (age * shares_of(chain.ladder.beta, self.wanted))
        return learning * math.ceil(so_far * (1 if self.lesson == 1 else 1 - 1 / _LONGER)), Moments()

    def _first_ladder(self) -> t.Ladder:
        """Its biases come from integrating the energy. That is smooth in beta, but for the bonds' constants."""
        betas = np.array(self.betas)
        depths = np.array(self.slopes) / betas
        log_z = np.append(0, np.cumsum(np.diff(betas) * (depths[1:] + depths[:-1]) / 2))
        return t.Ladder(betas, np.log(shares_of(betas, self.wanted)) - log_z, np.zeros(len(betas)))


def hottest_rung(system: Tabulated) -> float:
    return min(system.beta, HOT / system.site_scale) if system.site_scale else system.beta


def shares_of(betas: np.ndarray, wanted: Mapping[float, int]) -> np.ndarray:
    """Of all sweeps, on each rung."""
    sweeps = np.array([wanted.get(beta, k == 0) for k, beta in enumerate(betas.tolist())], float)
    shares = np.maximum(_WANTED_SHARE * sweeps / sweeps.sum(), (1 - _WANTED_SHARE) / len(betas))
    return shares / shares.sum()


def needs_tempering(system: Tabulated, chains: Sequence[Moments], scouts: Sequence[Moments], sweeps: int) -> bool:
    """Whether the warm-ups show rare excitations or rival phases, and a run of `sweeps` can afford the ladder."""
    affordable = _AFFORDABLE * max(sweeps, _LEAST_SWEEPS)
    if system.beta * system.site_scale <= HOT or widest_variance(system, chains, scouts) > affordable:
        return False
    rare = any(m.changes < _FROZEN * m.frames or _flickers(m) for m in chains)
    return rare or any(_apart(a, b).any() for a, b in itertools.product(chains, _rivals(system, chains, scouts)))


def widest_variance(system: Tabulated, chains: Sequence[Moments], scouts: Sequence[Moments]) -> float:
    return float(max(m.variance[2] for m in _rivals(system, chains, scouts)))


def _rivals(system: Tabulated, chains: Sequence[Moments], scouts: Sequence[Moments]) -> list[Moments]:
    """Entropy cannot make up for any energy: a scout that is stuck far above the chains is in no rival phase."""
    entropy = np.log(system.bonds.dims).sum() / 2 + 3 * _EXCITED
    return [*chains, *(scout for scout in scouts if scout.mean[2] > chains[0].mean[2] - entropy)]


def missed_a_phase(chains: Sequence[Moments], scouts: Sequence[Moments]) -> bool:
    """Whether a scout stayed in another phase. One that is stuck at a clearly higher energy shows nothing."""
    for chain, scout in itertools.product(chains, scouts):
        error = math.sqrt(_MEMORY * sum(m.variance[2] / m.frames for m in (chain, scout)))
        if _apart(chain, scout).any() and scout.mean[2] > chain.mean[2] - _EXCITED - 2 * error:
            return True
    return False


def agrees(chain: Moments, scout: Moments) -> bool:
    return not _apart(chain, scout).any()


def _flickers(m: Moments) -> bool:
    """Whether the kinks come and go in bursts that are a good part of them all."""
    return bool(m.variance[0] > max(_BURSTS * (1 + m.mean[0]), m.mean[0] ** 2 / 3))


def _apart(a: Moments, b: Moments) -> np.ndarray:
    """States that only a symmetry tells apart agree in all of these."""
    return abs(a.mean - b.mean) > _EXCITED + 2 * np.sqrt(a.variance + b.variance)
