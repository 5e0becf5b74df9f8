"""A compiled function with its tables: the one form in which fast code passes between components."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Kernel:
    """`function(x, gradient, ints, reals)` returns a value, and fills `gradient` unless that is empty.

    `function` is made by `stoqify.compiled.kernel`, or is plain Python. `work` estimates one call in nanoseconds.
    Searches size themselves by it rather than by the clock, so that a seed gives the same result on a busy machine.
    """

    function: Any
    ints: NDArray[np.int64]
    reals: NDArray[np.float64]
    work: float

    def __call__(self, x: NDArray[np.float64], gradient: NDArray[np.float64] | None = None) -> float:
        gradient = _NO_GRADIENT if gradient is None else gradient
        return self.function(x, gradient, self.ints, self.reals)

    @property
    def is_compiled(self) -> bool:
        return hasattr(self.function, "address")

    @classmethod
    def of(cls, function: Callable[[Any, Any], float], work: float) -> "Kernel":
        """A kernel from a plain Python `function(x, gradient)`."""
        return cls(lambda x, gradient, ints, reals: function(x, gradient), np.zeros(0, np.int64), _NO_GRADIENT, work)

    def drive(self, loop: Any, *arguments: Any) -> Any:
        """`loop(function, ints, reals, *arguments)`: compiled if this kernel is, and else from the same source."""
        if self.is_compiled:
            return loop(self.function.address, self.ints, self.reals, *arguments)
        return loop.py_func(self.function, self.ints, self.reals, *arguments)


_NO_GRADIENT = np.zeros(0)


def pack(dtype: type, *parts: ArrayLike) -> NDArray[Any]:
    """Several tables as one flat array, from which `stoqify.compiled.part` takes each again."""
    flat = [np.asarray(table).ravel() for table in parts]
    bounds = np.cumsum([len(flat) + 1, *map(len, flat)])
    return np.concatenate([bounds, *flat], dtype=dtype, casting="unsafe")
