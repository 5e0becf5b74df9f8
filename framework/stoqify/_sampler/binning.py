"""From correlated measurements to estimates: binning, a jackknife of the ratios, and a test of equilibrium."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from .._hamiltonian.tensor import Array
from .._runtime.estimate import Estimate

BINS = 2048  # the most that a chain keeps
_DISCARDED = 16  # one part in this many of each chain prolongs its warm-up
_BLOCKS = (1, 8, 64, 512)  # ever finer divisions of a run; the errors come from the one into 64
_FALSE_ALARMS = 2e-3  # how often the test of equilibrium fails a sound run
_TOLERATED = np.array([[1.0], [1.4]])  # growth of the variance; the finest blocks need not be quite independent
_RESOLVED = 4  # errors between zero and a sign that can be told from it
_APART = 6  # errors between the energies of two phases
_EXCITED = 3  # beta times the energy of a few excitations, which a short scout may not meet

# A bin's columns. With r a configuration's factor, _R and all after it are a row of a chain: r, r E, r O_1, ...
_SWEEPS, _MODULUS, _RR, _RE, _EE, _R, _E = range(7)


class Bins:
    """The sums of one chain's measurements, in bins that double in length whenever they run out."""

    def __init__(self, observables: int) -> None:
        self._sums, self._length = np.zeros((BINS, _E + observables)), 1
        self.sweeps = 0

    def add(self, rows: Array) -> int:
        """Take in one row per sweep, and return their number."""
        while self.sweeps + len(rows) > BINS * self._length:
            self._sums = np.concatenate([self._sums[::2] + self._sums[1::2], np.zeros_like(self._sums[::2])])
            self._length *= 2
        r, e = rows[:, 0], rows[:, 1]
        columns = np.column_stack([np.ones(len(rows)), abs(r), r * r, r * e, e * e, rows])
        bins, starts = np.unique((self.sweeps + np.arange(len(rows))) // self._length, return_index=True)
        self._sums[bins] += np.add.reduceat(columns, starts)
        self.sweeps += len(rows)
        return len(rows)

    def kept(self) -> Array:
        filled = -(-self.sweeps // self._length)
        return self._sums[filled // _DISCARDED : filled]


class Analysis(NamedTuple):
    sign: Estimate
    observables: list[Estimate]  # the energy first; NaN unless the sign is resolved
    autocorrelation_time: float
    sign_resolved: bool
    equilibrated: bool
    least_energy_error: float  # a lower bound that holds even where the sign is not resolved


def analyse(chains: Sequence[Bins], resolution: Array) -> Analysis:
    """`resolution` is the most that one kink adds to each observable: no error is less than that of one count."""
    bins = np.concatenate([chain.kept() for chain in chains])
    levels = [_blocks(bins, count) for count in _BLOCKS]
    total, blocks = levels[0][0], levels[2]
    # The sign is <r> / <|r|>, and each observable is <r O> / <r>.
    above = np.arange(_R, len(total))
    below = np.where(above == _R, _MODULUS, _R)
    with np.errstate(all="ignore"):
        means = total[above] / total[below]
        errors = _jackknife(blocks[:, above], blocks[:, below])
        resolved = bool(means[0] > _RESOLVED * errors[0])
        # Where the sign drowns the observables, the energy without it still shows what the chains do.
        top, bottom = (above, below) if resolved else (np.array([_R, _RE]), np.array([_MODULUS, _RR]))
        residuals = [level[:, top] - total[top] / total[bottom] * level[:, bottom] for level in levels]
        noise = 1e-12 * abs(bins[:, top]).sum(axis=0)
        settled = len(levels[-1]) > 2 * len(blocks) and _settled(residuals, [x[:, _SWEEPS] for x in levels], noise)
        if not settled:
            errors = np.fmax(errors, _jackknife(levels[1][:, above], levels[1][:, below]))
        errors[1:] = np.maximum(errors[1:], resolution / abs(total[_R]))
        time, spread = _energy_fluctuations(total, blocks, means[1] if resolved else total[_RE] / total[_RR])
        least_error = errors[1] if resolved else spread / (abs(total[_R]) + 2 * errors[0] * total[_MODULUS])
    sign, *observables = map(Estimate, means.tolist(), errors.tolist())
    if not resolved:
        observables = [Estimate(math.nan, math.inf)] * len(observables)
    return Analysis(sign, observables, time, resolved, settled and bool(total[_MODULUS]), float(least_error))


def missed_a_phase(chains: Sequence[Bins], scout: Bins, beta: float) -> bool:
    """Whether the scout stays at a clearly lower energy than the chains, both taken without the sign.

    A scout that is stuck at a higher energy shows nothing: its start was a poor guess.
    """
    if scout.sweeps < _BLOCKS[2]:
        return False
    sides = [_blocks(np.concatenate([chain.kept() for chain in side]), _BLOCKS[1]) for side in (chains, [scout])]
    with np.errstate(all="ignore"):
        warm, cold = (blocks[:, _RE].sum() / blocks[:, _RR].sum() for blocks in sides)
        error = math.hypot(*(_jackknife(blocks[:, _RE], blocks[:, _RR]) for blocks in sides))
    return bool(warm - cold > max(_APART * error, _EXCITED / beta))


def _blocks(bins: Array, count: int) -> Array:
    """The sums over at most `count` stretches of about equal length."""
    sweeps = bins[:, _SWEEPS]
    block = np.floor((sweeps.cumsum() - sweeps) / sweeps.sum() * count)
    return np.add.reduceat(bins, np.unique(block, return_index=True)[1])


def _jackknife(above: Array, below: Array) -> Array:
    """The error of sum(above) / sum(below), from leaving out one block at a time."""
    ratios = (above.sum(axis=0) - above) / (below.sum(axis=0) - below)
    errors = np.sqrt((len(above) - 1) * ratios.var(axis=0))
    return np.where(np.isnan(errors), np.inf, errors)


def _settled(residuals: list[Array], sweeps: list[Array], noise: Array) -> bool:
    """Whether long blocks scatter no more than short ones predict, by a nested analysis of variance.

    They scatter more if the run drifts, if its chains disagree, or if its blocks are too short to be independent.
    """
    squares = np.diff([(x**2 / n[:, None]).sum(axis=0) for x, n in zip(residuals, sweeps, strict=True)], axis=0)
    freedom = np.diff([len(n) for n in sweeps])[:, None]
    variances = (squares + noise**2 / sweeps[0]) / freedom
    growth = variances[:-1] / variances[1:] / _TOLERATED
    chances = fdtrc(freedom[:-1], freedom[1:], growth)[:, squares[-1] > noise**2 / sweeps[0]]
    return not (chances * chances.size < _FALSE_ALARMS).any()


def _energy_fluctuations(total: Array, blocks: Array, energy: float) -> tuple[float, float]:
    """Of r (E - energy): the integrated autocorrelation time, and the standard deviation of its sum."""
    residuals = blocks[:, _E] - energy * blocks[:, _R]
    binned = len(blocks) * residuals.var(ddof=len(blocks) > 1)
    independent = total[_EE] - 2 * energy * total[_RE] + energy**2 * total[_RR]
    time = binned / independent / 2 if independent > 1e-13 * total[_EE] else 0.5
    return float(time), math.sqrt(binned)
