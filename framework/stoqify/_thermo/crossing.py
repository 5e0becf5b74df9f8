"""Where the curves of two sizes cross."""

import itertools
import math

import numpy as np

from .._hamiltonian.tensor import Array
from .._runtime.estimate import Estimate

_CLEAR = 2.0  # errors by which the curves must differ on both sides


def zero_of(places: Array, gaps: Array, errors: Array, independent: bool) -> Estimate | None:
    """Of the `gaps` between two curves, at rising places; where they change most, if they change sign several times.

    A parabola goes through the points around it and one more, on the left or on the right. The error covers the noise,
    and the distance between those two zeros; with only one, that from the straight line's.
    """
    errors = np.maximum(errors, 1e-9 * abs(gaps).max(initial=0))
    clear = np.flatnonzero(abs(gaps) > _CLEAR * errors)
    brackets = [(a, b) for a, b in itertools.pairwise(clear) if gaps[a] * gaps[b] < 0]
    if not brackets:
        return None
    a, b = max(brackets, key=lambda ends: abs(gaps[ends[0]] - gaps[ends[1]]))
    width = places[b] - places[a]

    def fitted(own: slice, degree: int) -> Estimate | None:
        weights = np.linalg.pinv(np.vander((places[own] - places[a]) / width, degree + 1) / errors[own, None])
        curve = np.poly1d(weights @ (gaps[own] / errors[own]))
        for root in (root.real for root in curve.roots if not root.imag and 0 <= root.real <= 1):
            shifts = np.vander([root], degree + 1)[0] @ weights / curve.deriv()(root)
            return Estimate(root, float(np.linalg.norm(shifts, 2 if independent else 1)))
        return None

    line = fitted(slice(a, b + 1), 1) or Estimate(0.5, 0.5)
    wider = [slice(a - 1, b + 1)] * bool(a) + [slice(a, b + 2)] * bool(b + 1 < len(places))
    curved = list(filter(None, (fitted(own, 2) for own in wider)))
    zeros = [zero.mean for zero in curved]
    bend = (
        abs(zeros[0] - zeros[1]) / 2
        if zeros[1:]
        else abs(zeros[0] - line.mean)
        if zeros
        else line.mean * (1 - line.mean)
    )
    mean, error = np.mean(curved or [line], axis=0)
    return Estimate(float(places[a] + width * mean), float(width * math.hypot(error, bend)))
