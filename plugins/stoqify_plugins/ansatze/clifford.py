"""One Clifford gate per qubit."""

import numpy as np
from pydantic import Field

from stoqify import Circuit, Gate, Hamiltonian, StoqifyError

from .unitary import RealOrUnitary

_Z = np.diag([1.0, -1.0])
_HADAMARD = np.array([[1.0, 1.0], [1.0, -1.0]]) / np.sqrt(2)
_S = np.diag([1, 1j])

# The real group has 8 elements up to sign, and the whole one 24 up to a phase. A final X only reorders the basis, which
# leaves half of them: a choice of the axis that becomes z, and then a turn about it.
_REAL = np.eye(2), _Z, _HADAMARD, _Z @ _HADAMARD
_FROM_Y = _HADAMARD @ _S, _Z @ _HADAMARD @ _S
CLIFFORD = Gate(2, choices=_REAL)
FULL_CLIFFORD = Gate(2, choices=[turn @ gate for turn in (np.eye(2), _S) for gate in _REAL + _FROM_Y], unitary=True)


class Clifford(RealOrUnitary):
    """A one-qubit Clifford on each site: the real 1, Z, W and ZW, where W is the Hadamard gate, or all twelve."""

    period: int | str = Field(
        default=1, description="On a lattice: the cells after which the gates repeat, such as 2 or 2x1"
    )

    def circuit(self, h: Hamiltonian) -> Circuit:
        if set(h.dims) != {2}:
            raise StoqifyError(
                f"The ansatz `clifford` needs qubits, but a site here has dimension {max(h.dims)}. "
                "Use `onsite`, with any optimizer but `exact`."
            )
        gate = FULL_CLIFFORD if self._is_unitary(h) else CLIFFORD
        return Circuit(h, [gate] * len(Circuit.sites(h, period=self.period)), period=self.period)
