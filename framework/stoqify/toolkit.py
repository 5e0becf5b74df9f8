"""Building blocks for plugin authors. The built-in plugins use nothing but `stoqify` and this module."""

from ._hamiltonian.paulis import pauli_strings
from ._hamiltonian.spins import exchange, magnetisations, spin_operators

__all__ = [
    "exchange",
    "magnetisations",
    "pauli_strings",
    "spin_operators",
]
