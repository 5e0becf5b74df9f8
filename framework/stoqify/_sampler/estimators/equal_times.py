"""Equal-time correlations between all spins, and the structure factor."""

import math
from collections.abc import Sequence

import numpy as np

from ..._hamiltonian.tensor import Array
from ..probes import Operator
from .estimator import Estimator, measured_grain
from .reading import INSTANT, Reading


class SpinCorrelations(Estimator):
    """G[offset, a, b] = <Sz_a(x) Sz_b(x + offset)>, averaged over the cells x of a torus; and sums over it.

    `spins` are listed cell by cell. `waves` holds, for each structure factor, its coefficient of each G.
    """

    def __init__(self, spins: Sequence[Operator], cells: tuple[int, ...], listed: bool, waves: Array) -> None:
        self.operators, self.needs_windows, self._waves = spins, True, waves
        self._shape = (*(cells or (1,)), len(spins) // math.prod(cells))
        keys = [(a, b, tuple(offset)) for *offset, a, b in np.ndindex(*cells, *self._shape[-1:] * 2)]
        self._listed = len(keys) * listed
        self.columns = [f"Sz Sz {key}" for key in keys]
        of_waves = [("structure_factor", k) for k in range(len(waves))]
        self.labels = [*(("spin_correlations", key) for key in keys[: self._listed]), *of_waves]
        step = max(map(measured_grain, spins)) ** 2
        self.grains = [step / math.prod(cells)] * self._listed + [step / len(spins)] * len(waves)

    def record(self, reading: Reading) -> Array:
        axes, cells = tuple(range(1, len(self._shape))), self._shape[:-1]
        pairs = [(reading.start, reading.weight().real[:, None] * reading.start)]
        if len(reading.hits.frame):
            pairs.append(around_one_hit(reading))
        spectrum: Array = np.zeros(())
        for pair in pairs:
            left, right = (np.fft.rfftn(values.reshape(-1, *self._shape), axes=axes) for values in pair)
            spectrum = spectrum + left.conj()[..., :, None] * right[..., None, :]
        spectrum = (spectrum + spectrum.conj().swapaxes(-1, -2)) / (2 * math.prod(cells))
        return np.fft.irfftn(spectrum, cells, axes).reshape(len(spectrum), -1)

    def derive(self, means: Array) -> Array:
        return np.hstack([means[:, : self._listed], means @ self._waves.T])


def around_one_hit(reading: Reading) -> tuple[Array, Array]:
    """The spin of one hit in each frame, and all spins' signals just after it. That hit stands for all of its frame.

    The spins commute, so a hit followed by a diagonal also stands for the other order.
    """
    hits, jumps, (frames, spins) = reading.hits, reading.jumps, reading.start.shape
    counts = np.bincount(hits.frame, minlength=frames)
    luck = np.random.default_rng(hits.time[:4].view(np.uint64)).random(frames)  # fixed by the film
    pivot = np.minimum(counts.cumsum() - counts + (luck * counts).astype(int), len(hits.frame) - 1)
    time, used, area = hits.time[pivot] + INSTANT, hits.forbidden[pivot], counts * hits.value[pivot]
    diagonals = reading.start + reading.summed(jumps, jumps.value * (jumps.time < time[jumps.frame]))
    spikes = hits.value * reading.density_at(np.arange(len(hits.frame)), time[hits.frame])
    spikes = spikes * reading.weight(used[hits.frame] + hits.forbidden, hits.frame)
    spikes[hits.kink == hits.kink[pivot][hits.frame]] = 0
    signals = 2 * reading.weight(used)[:, None] * diagonals + reading.summed(hits, spikes)
    return hits.operator[pivot, None] == np.arange(spins), (area[:, None] * signals).real
