"""Telling bases apart, other than by the order of their states or a needless period."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .._hamiltonian.tensor import Array

ALIKE = 0.02  # fingerprints that are closer count as one; descents that end in one minimum differ by less
_QUANTILES = (np.arange(251) + 0.5) / 251  # a prime, so that none falls on the step between two values


def fingerprint(matrices: Sequence[Array], scale: float, signed: bool) -> Array:
    """Quantiles of the terms' diagonal entries, of their other entries, and of these entries' sums along each row.

    They are kept apart since Bell states have the very entries that singlet and triplets have, in other places.
    Unless `signed`, the signs of the states do not show. Distances are root mean squares, in units of `scale`.
    """
    stacks = defaultdict(list)
    for matrix in matrices:
        stacks[len(matrix)].append(matrix)
    parts: list[list[Array]] = [[np.zeros(0)], [np.zeros(0)], [np.zeros(0)]]
    for size, stack in stacks.items():
        entries = np.array(stack)
        diagonal = entries.diagonal(axis1=1, axis2=2).real
        flips = (entries.real if signed else abs(entries)) * (1 - np.eye(size))
        for part, values in zip(parts, (diagonal / size**0.5, flips, flips.sum(axis=2) / size), strict=True):
            part.append(values.ravel())
    ordered = [np.sort(np.concatenate(part)) if stacks else np.zeros(1) for part in parts]
    quantiles = [values[(_QUANTILES * len(values)).astype(int)] for values in ordered]
    return np.concatenate(quantiles) / scale / len(_QUANTILES) ** 0.5
