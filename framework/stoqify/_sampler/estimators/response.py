"""Averages and static susceptibilities of sums of local terms."""

from collections.abc import Sequence

import numpy as np

from ..._hamiltonian.tensor import Array
from ..probes import Operator
from .estimator import Estimator, measured_grain
from .reading import Reading


class Averages(Estimator):
    """<A> is the mean of A's signal."""

    def __init__(self, operators: dict[str, Operator], field: str = "observables") -> None:
        self.operators, self.watched = list(operators.values()), len(operators)
        self.columns = [f"{name} A" for name in operators]
        self.labels = [(field, name) for name in operators]
        self.grains = list(map(measured_grain, self.operators))

    def record(self, reading: Reading) -> Array:
        allowed, forbidden = _integrals(reading)
        return reading.weight(0)[:, None] * allowed + reading.weight(1)[:, None] * forbidden

    def derive(self, means: Array) -> Array:
        return means


class Susceptibilities(Estimator):
    """chi is the integral over tau of <A(tau) A> - <A>^2: beta times the variance of the signal's mean.

    <A> comes with it.
    """

    def __init__(self, operators: dict[str, Operator], beta: float, field: str = "susceptibilities") -> None:
        self.operators, self.watched, self._beta = list(operators.values()), 2 * len(operators), beta
        self.columns = [*(f"{name} mean(A)^2" for name in operators), *(f"{name} mean(A)" for name in operators)]
        self.labels = [(own, name) for own in (field, "means") for name in operators]
        steps = list(map(measured_grain, self.operators))
        self.grains = [beta * step**2 / 3 for step in steps] + steps

    def record(self, reading: Reading) -> Array:
        hits, weights = reading.hits, [reading.weight(used)[:, None] for used in range(3)]
        allowed, forbidden = _integrals(reading)
        twice = [reading.summed(hits, hits.value**2 * (hits.forbidden == kind)) for kind in range(2)]
        squares = allowed**2 - twice[0], 2 * allowed * forbidden, forbidden**2 - twice[1]
        second = sum(weight * square for weight, square in zip(weights, squares, strict=True))
        return np.hstack([second, weights[0] * allowed + weights[1] * forbidden])

    def derive(self, means: Array) -> Array:
        second, first = np.hsplit(means, 2)
        return np.hstack([self._beta * (second - first**2), first])


def _integrals(reading: Reading) -> Sequence[Array]:
    """Each signal's mean over time, [frame, operator]: without the forbidden kinks, and of those alone."""
    jumps, hits = reading.jumps, reading.hits
    allowed, forbidden = (reading.summed(hits, hits.value * (hits.forbidden == kind)) for kind in range(2))
    return reading.start + reading.summed(jumps, jumps.value * (1 - jumps.time)) + allowed, forbidden
