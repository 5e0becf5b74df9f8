"""The interface of an estimator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from ..._hamiltonian.tensor import Array
from ..probes import Operator, grain, is_diagonal
from .reading import Reading

Label = tuple[str, Hashable]  # a field of `Sample`, and the quantity's key in it


class Estimator(ABC):
    operators: Sequence[Operator] = ()  # those that its reading covers, numbered from 0
    needs_windows = False
    columns: Sequence[str]  # the names of the raw numbers
    watched = 0  # how many of the first columns the test of equilibrium looks at
    has_control = False  # whether the last column has mean 0, and serves to take noise out of the others
    is_ratio = False  # of raw means, of which the denominator can be near 0
    labels: Sequence[Label]  # of the quantities
    grains: Sequence[float]  # for each quantity: what it would gain from a rare event that lasted for the whole run

    def grains_at(self, means: Array) -> Sequence[float]:
        """For quantities whose grains depend on the raw means."""
        return self.grains

    @abstractmethod
    def record(self, reading: Reading) -> Array:
        """rows[frame, column]: each raw number, times the frame's weight with its sign. The real part counts."""

    @abstractmethod
    def derive(self, means: Array) -> Array:
        """quantities[k, label] from means[k, column]."""


class Derived(NamedTuple):
    """A quantity that is a `function` of those of several estimators."""

    label: Label
    inputs: Sequence[Label]
    function: Callable[..., Array]
    is_ratio: bool


def measured_grain(operator: Operator) -> float:
    """The most that one event adds to an operator's estimate. Guided kinks are the rarer, the more terms need them."""
    return grain(operator) * math.sqrt(1 + sum(not is_diagonal(term) for term in operator))
