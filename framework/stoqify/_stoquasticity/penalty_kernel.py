"""The sum over flip sets of weight * f(the sum of the parts' entries), and its slope by each entry.

ints:  sets (pairs, spectator states, first part, end part), parts (start, where its pair offsets and its spectator
       offsets begin), and those offsets.
reals: (form, parameter), the sets' weights, and room for the entries of one set.
"""

import numpy as np

from .._hamiltonian.tensor import Array
from ..compiled import compiled, kernel, part

HINGE, SQUARE, NORM, SOFTPLUS = range(4)


@compiled()
def _exchange(numbers: Array, summed: Array, pairs: int, parts: Array, offsets: Array, gather: bool) -> None:
    """Add the parts' numbers into `summed`; or, the other way, add `summed` back to them."""
    states = len(summed) // pairs
    for k in range(0, len(parts), 3):
        start, outer, inner, count = parts[k], offsets[parts[k + 1] :], offsets[parts[k + 2] :], states
        if states == 1:  # keep the long loop inside
            outer, inner, count = inner, outer, pairs
        for i in range(len(summed) // count):
            own, row = numbers[start + outer[i] :], summed[i * count :]
            if gather:
                for j in range(count):
                    row[j] += own[np.uint64(inner[j])]
            else:
                for j in range(count):
                    own[np.uint64(inner[j])] += row[j]


@compiled()
def _apply(x: Array, form: int, parameter: float, unit: float, weight: float) -> float:
    """weight * sum(f(x)). Each x is replaced by its slope."""
    total = 0.0
    if form == HINGE:
        sharpness = 1 / parameter if parameter else 1e300
        for i in range(len(x)):
            positive = x[i] if x[i] > 0 else 0.0
            slope = positive * sharpness if positive * sharpness < 1 else 1.0
            total += slope * (positive - slope * parameter / 2)
            x[i] = weight * slope
    elif form == SQUARE:
        for i in range(len(x)):
            positive = x[i] if x[i] > 0 else 0.0
            total += positive * positive
            x[i] = 2 * weight * positive
    elif form == NORM:
        for i in range(len(x)):
            power = (x[i] / unit) ** (parameter - 1) if x[i] > 0 else 0.0
            total += power * x[i] / unit
            x[i] = weight * power
    else:
        for i in range(len(x)):
            small = np.exp(-parameter * abs(x[i]))
            total += max(x[i], 0.0) + np.log1p(small) / parameter
            x[i] = weight * (1.0 if x[i] > 0 else small) / (1 + small)
    return weight * total


@kernel
def penalty(numbers: Array, slopes: Array, ints: Array, reals: Array) -> float:
    sets, parts, offsets = part(ints, 0), part(ints, 1), part(ints, 2)
    form, parameter, weights, room = int(part(reals, 0)[0]), part(reals, 0)[1], part(reals, 1), part(reals, 2)
    slopes[:] = 0.0
    total, unit = 0.0, 1e-300
    # A norm first looks for the largest entry, so that no power of it can overflow.
    for looking in range(form == NORM, -1, -1):
        for k in range(len(weights)):
            pairs, own = sets[4 * k], parts[3 * sets[4 * k + 2] : 3 * sets[4 * k + 3]]
            summed = room[: pairs * sets[4 * k + 1]]
            summed[:] = 0.0
            _exchange(numbers, summed, pairs, own, offsets, k >= 0)
            if looking:
                for x in summed:
                    unit = max(unit, x)
                continue
            total += _apply(summed, form, parameter, unit, weights[k])
            if len(slopes):
                _exchange(slopes, summed, pairs, own, offsets, k < 0)
    if form != NORM or total == 0:
        return total
    for i in range(len(slopes)):
        slopes[i] *= total ** (1 / parameter - 1)
    return unit * total ** (1 / parameter)
