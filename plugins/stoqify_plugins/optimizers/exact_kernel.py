"""Depth-first branch and bound, in slices that can be resumed."""

from typing import Any

import numpy as np

from stoqify.compiled import call, compiled


@compiled()
def branch(
    function: Any,
    ints: np.ndarray,
    reals: np.ndarray,
    order: np.ndarray,
    choices: np.ndarray,
    optima: np.ndarray,
    tried: np.ndarray,
    best: np.ndarray,
    first: int,
    depth: int,
    least: float,
    nodes: int,
    flag: np.ndarray,
) -> tuple[int, float]:
    """Search the gates order[first:] for a value below `least`, for at most `nodes` moves; done at depth < first.

    tried[k] counts the choices of the gate at depth k that have been tried. Each row of `choices` ends with -1.
    """
    request = np.zeros(3)
    for _ in range(nodes):
        choice = choices[depth, tried[depth]]
        if least - 1e-10 * abs(least) <= optima[first + 1] and len(order) > first + 1:
            choice = -1  # nothing can beat the smaller problem's optimum
        request[0], request[1], request[2] = order[depth], choice, np.inf
        if choice < 0:
            call(function, request, flag, ints, reals)
            tried[depth] = 0
            depth -= 1
            if depth < first:
                break
            continue
        tried[depth] += 1
        if least < np.inf:
            request[2] = least - 1e-10 * abs(least) - optima[depth + 1]
        value = call(function, request, flag, ints, reals)
        if value > request[2]:
            continue
        if depth + 1 < len(order):
            depth += 1
        elif value < least:
            least = value
            for k in range(first, len(order)):
                best[k] = choices[k, tried[k] - 1]
    return depth, least
