"""The built-in formats."""

import stoqify

from .bonds import BondMatrix
from .pauli_sums import PauliSum
from .pmrqmc import Pmrqmc

FORMATS: dict[str, type[stoqify.Format]] = {"matrix": BondMatrix, "paulis": PauliSum, "pmrqmc": Pmrqmc}
