"""G -> (1 - A/2)^-1 (1 + A/2) G: an orthogonal step that agrees with exp(A) G to second order."""

from .._hamiltonian.tensor import Array
from .._runtime.compiling import compiled


@compiled()
def cayley_step(point: Array, direction: Array, length: float, sizes: Array, moved: Array, scratch: Array) -> None:
    """Write into `moved` the point `length` along `direction`. `scratch` has room for the largest gate."""
    at = 0
    for n in sizes:
        gate, solved = point[at : at + n * n].reshape(n, n), moved[at : at + n * n].reshape(n, n)
        system = scratch[: n * n].reshape(n, n)
        for i in range(n):
            for j in range(n):
                system[i, j] = (i == j) - length / 2 * direction[at + i * n + j]
                solved[i, j] = 2 * gate[i, j]
        # The system's symmetric part is the identity, so elimination needs no pivoting.
        for pivot in range(n):
            for i in range(n):
                if i != pivot:
                    factor = system[i, pivot] / system[pivot, pivot]
                    for j in range(n):
                        system[i, j] -= factor * system[pivot, j]
                        solved[i, j] -= factor * solved[pivot, j]
        for i in range(n):
            for j in range(n):
                solved[i, j] = solved[i, j] / system[i, i] - gate[i, j]
        at += n * n
