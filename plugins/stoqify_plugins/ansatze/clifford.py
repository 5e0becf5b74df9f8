"""One real Clifford gate per qubit."""

import numpy as np
from pydantic import Field

from stoqify import Ansatz, Circuit, Gate, Hamiltonian, StoqifyError

_Z = np.diag([1.0, -1.0])
_HADAMARD = np.array([[1.0, 1.0], [1.0, -1.0]]) / np.sqrt(2)

# The group has eight elements up to sign. A final X only reorders the basis, which leaves four.
CLIFFORD = Gate(2, choices=(np.eye(2), _Z, _HADAMARD, _Z @ _HADAMARD))


class Clifford(Ansatz):
    """One of the real one-qubit Cliffords 1, Z, W and ZW on each site, where W is the Hadamard gate."""

    period: int | str = Field(
        default=1, description="On a lattice: the cells after which the gates repeat, such as 2 or 2x1"
    )

    def circuit(self, h: Hamiltonian) -> Circuit:
        if set(h.dims) != {2}:
            raise StoqifyError(
                f"The ansatz `clifford` needs qubits, but a site here has dimension {max(h.dims)}. Use `onsite`."
            )
        return Circuit(h, [CLIFFORD] * len(Circuit.sites(h, period=self.period)), period=self.period)
