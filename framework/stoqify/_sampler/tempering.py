"""Simulated tempering: a chain wanders over a ladder of temperatures, and melts and freezes again and again.

It is measured only on the coldest rung. The rungs' biases are learnt beforehand and then fixed. Poor ones cost time,
but never bias a result.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from . import tables as t
from .chain import Chain
from .system import Tabulated
from .warming import HOT, Moments, tune_heights

LEAST_RETURNS = 16  # from the hottest rung, in all chains together, for a run to count as equilibrated
_COLD_SHARE = 0.2  # of all sweeps, on the coldest rung
_OVERLAP = 1.5  # the step in ln(beta) between rungs, times the standard deviation of beta E
_WIDEST_STEP = 0.5
_RUNG_SWEEPS = 128
_LESSONS = 16  # stages of learning, each longer than the last by a factor
_LONGER = 1.4
_STUDY = (32, 2000)  # sweeps of all lessons per squared number of rungs, at least and at most
_RATE = 3.0  # a visit takes this from a rung's bias, over its expected number of visits so far
_MOST_SPREAD = 30.0  # of beta E, up to which tempering is switched on unasked; it then takes about 40 rungs
_FROZEN = 0.1  # the share of sweeps that change the energy, below which excitations count as rare
_BURSTS = 5.0  # kinks that come and go together, at least, where a system flickers between two phases
_MEMORY = 8  # sweeps per independent one, for want of a measurement in so short a run
_EXCITED = 3.0  # beta times the energy of a few excitations, which a short run may or may not meet


@dataclass
class Tempering:
    """Sets up the ladder: cools from the hottest rung to place the others, then learns their biases."""

    variance: float  # of beta E at the coldest rung, in the phase where it is largest; the ladder must suit them all
    frames: int  # that the chain will measure; the lessons take about as many sweeps
    betas: list[float] = field(default_factory=list)  # the hottest first
    slopes: list[float] = field(default_factory=list)  # of ln Z against ln(beta)
    lesson: int = 0

    def next_stage(self, chain: Chain, made: int, moments: Moments) -> tuple[int, Moments]:
        """As that of `WarmUp`."""
        system = chain.system
        if not self.betas:
            self.betas.append(min(system.beta, HOT / system.site_scale) if system.site_scale else system.beta)
            chain.set_beta(self.betas[0])
            return 4 * _RUNG_SWEEPS, Moments()
        chain.tune_worms(made, 1 / (1 + self.lesson))
        if not self.lesson:
            self.slopes.append(float(moments.mean[2]))
            if self.betas[-1] < system.beta:
                variance = max(moments.variance[2], self.variance * self.betas[-1] / system.beta)
                step = _OVERLAP / max(math.sqrt(variance), _OVERLAP / _WIDEST_STEP)
                left = math.log(system.beta / self.betas[-1])
                steps = math.ceil(left / step)
                self.betas.append(system.beta if steps == 1 else self.betas[-1] * math.exp(left / steps))
                chain.set_beta(self.betas[-1])
                return _RUNG_SWEEPS, Moments()
            chain.set_ladder(self._first_ladder())
        elif moments.frames and self.lesson < _LESSONS - 2:
            tune_heights(chain, moments.frames, 0.3)
        self.lesson += 1
        rungs, learning = len(self.betas), self.lesson <= _LESSONS
        total = np.clip(self.frames, *np.multiply(_STUDY, max(rungs, 10) ** 2))
        so_far = total * _LONGER ** (self.lesson - _LESSONS)
        chain.ladder.learning[:] = learning * _RATE / (so_far * _shares(rungs))
        return learning * math.ceil(so_far * (1 if self.lesson == 1 else 1 - 1 / _LONGER)), Moments()

    def _first_ladder(self) -> t.Ladder:
        """Its biases come from integrating the energy. That is smooth in beta, but for the bonds' constants."""
        betas = np.array(self.betas[::-1])
        depths = np.array(self.slopes[::-1]) / betas
        log_z = np.append(0, np.cumsum(np.diff(betas) * (depths[1:] + depths[:-1]) / 2))
        return t.Ladder(betas, np.log(_shares(len(betas))) - log_z, np.zeros(len(betas)))


def _shares(rungs: int) -> np.ndarray:
    coldest = max(_COLD_SHARE, 1 / rungs)
    return np.array([coldest, *[(1 - coldest) / max(1, rungs - 1)] * (rungs - 1)])


def sweeps_per_frame(ladder: t.Ladder) -> int:
    return round(1 / _shares(len(ladder.beta))[0])


def needs_tempering(system: Tabulated, chains: Sequence[Moments], scouts: Sequence[Moments]) -> bool:
    """Whether the warm-ups show rare excitations or rival phases, on a system small enough to be tempered cheaply."""
    if system.beta * system.site_scale <= HOT or widest_variance(system, chains, scouts) > _MOST_SPREAD**2:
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
