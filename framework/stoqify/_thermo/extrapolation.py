"""From a quantity per spin at several sizes to its limit."""

import math
from typing import NamedTuple

import numpy as np

from .._hamiltonian.tensor import Array

_FADING = 3  # a torus's shape counts as this power of one over its size, as on the triangular lattice at T = J
_DOUBT = 2.0  # squared errors that a trend must exceed before it is followed
_CLEAR = 3.0  # errors by which two sizes must differ
_NEGLIGIBLE = 0.1  # the C or S of a whole system, well below ln 2, that says it is in its only ground state


class Extrapolation(NamedTuple):
    mean: float
    noise: float  # from the errors of the sizes
    drift: float  # from their differences


def distance_to_go(sizes: Array, means: Array) -> float:
    """How much a quantity would change if it went on in a straight line, until the size had doubled."""
    return float(abs(means[-1] - means[0]) * sizes[-1] / (sizes[-1] - sizes[0]))


def is_unsettled(sizes: Array, means: Array, errors: Array) -> bool:
    """Whether the specific heat or the entropy per spin shows a correlation length beyond the sizes.

    A system then has too little room for a pair of domain walls, so C rises as the size; or its entropy is that of a
    few ground states, and falls as one over the size. No trend can be taken to fade yet.
    """
    change = abs(means[-1] - means[0])
    is_clear = change > _CLEAR * math.hypot(errors[0], errors[-1]) and sizes[-1] * means.max() > _NEGLIGIBLE
    return bool(is_clear and distance_to_go(sizes, means) > means.max() / 2)


def limit_of(sizes: Array, means: Array, errors: Array, power: float) -> Extrapolation:
    """The `sizes` rise. A trend is taken to fade as that `power` of one over the size, or else at once.

    The mean goes two thirds of the way to the first, and the drift covers both, with the scatter of the shapes. Close
    sizes would turn that scatter into a trend, so one is followed only as far as it stands out.
    """
    x, weights = (sizes[-1] / sizes) ** power, (sizes / sizes[-1]) ** (2 * _FADING)
    level = weights / weights.sum()
    offsets = x - level @ x
    leverage = weights @ offsets**2
    tilt = weights * offsets / leverage
    slope = tilt @ means
    scatter = weights @ (means - level @ means - slope * offsets) ** 2 / max(1, len(x) - 2)
    trust = max(0.0, 1 - _DOUBT * scatter / leverage / slope**2) if slope else 0.0
    shares = level + trust * tilt * (offsets[-1] - 2 / 3)
    drift = math.sqrt((trust * slope / 2) ** 2 + scatter + (1 - trust) * (slope * offsets[-1]) ** 2)
    return Extrapolation(float(shares @ means), float(np.linalg.norm(shares * errors)), drift)
