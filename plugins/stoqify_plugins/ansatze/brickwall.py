"""Layers of two-site gates."""

from typing import Any

from pydantic import Field

from stoqify import Ansatz, Circuit, Gate, Hamiltonian, StoqifyError

from .unitary import RealOrUnitary


class Brickwall(RealOrUnitary):
    """Two-site gates in layers: layer l acts on the sites (2c + l, 2c + l + 1), and layer 0 acts first.

    An infinite chain has one gate per layer, or one per brick of its cell. A finite chain has one per brick, layer by
    layer from the left, and none across its ends.
    """

    depth: int = Field(default=2, ge=1, le=64, description="The number of layers; 1 is a dimer basis")

    def circuit(self, h: Hamiltonian) -> Circuit:
        if h.ndim > 1 or len(h.dims) + h.ndim < 2:
            raise StoqifyError("The ansatz `brickwall` needs a chain of two or more sites. Use `onsite`.")
        period = 1 + len(h.dims) % 2 if h.ndim else 1
        dims, gates, layers = h.dims * period, list[Gate](), []
        for layer in range(self.depth):
            bricks: list[Any] = []
            for left in range(layer % 2, len(dims) - (not h.ndim), 2):
                cell, right = divmod(left + 1, len(dims))
                bricks.append((len(gates), [left, (right, (cell,) * h.ndim)]))
                gates.append(Gate(dims[left] * dims[right], unitary=self._is_unitary(h)))
            layers.append(bricks)
        return Circuit(h, gates, layers, period=period)

    def simpler(self, h: Hamiltonian) -> list[Ansatz]:
        shallower = [self.model_copy(update={"depth": self.depth - 1})] if self.depth > 1 else []
        return [*self._real_case(h), *shallower]
