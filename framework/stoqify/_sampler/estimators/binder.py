"""The Binder ratio of an order parameter that is diagonal in the sampled basis."""

import numpy as np

from ..._hamiltonian.tensor import Array
from ..probes import Operator
from .estimator import Estimator
from .reading import Reading

_SLICES = np.arange(4) / 4


class BinderRatio(Estimator):
    """<M^4> / <M^2>^2, at equal times."""

    watched, is_ratio = 1, True

    def __init__(self, name: str, order: Operator) -> None:
        self.operators, self.columns = [order], (f"{name} M^2", f"{name} M^4")
        self.labels, self.grains = [("observables", name)], [1.0]

    def grains_at(self, means: Array) -> list[float]:
        """Of an event in which |M| is larger by 1 than usual."""
        square, fourth = means
        rare = (abs(square) ** 0.5 + 1) ** 2
        return [max(1.0, abs(rare**2 - fourth - 2 * fourth / square * (rare - square)) / square**2) if square else 1.0]

    def record(self, reading: Reading) -> Array:
        order = reading.diagonal_at(0, np.arange(len(reading.start))[:, None], _SLICES)
        square = order.round(6) ** 2  # where M is always 0, a rotation's round-off would pass for a ratio
        return reading.weight()[:, None] * np.column_stack([square.mean(axis=1), (square**2).mean(axis=1)])

    def derive(self, means: Array) -> Array:
        return means[:, 1:] / means[:, :1] ** 2
