"""Random numbers for the innermost loops, where a call into NumPy's generator would cost as much as the step."""

import numpy as np
from numpy.random import Generator

from ..._runtime.compiling import compiled


@compiled()
def new_stream(rng: Generator) -> np.uint64:
    """A fresh state for `uniform`. Every update takes its own from the chain's generator."""
    return np.uint64(rng.random() * 2.0**53) << np.uint64(11)


@compiled(forceinline=True)
def uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state and a number in [0, 1), by the SplitMix64 generator."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53
