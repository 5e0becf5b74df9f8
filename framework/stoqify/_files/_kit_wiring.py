from stoqify_registry import suggestion

from .._hamiltonian.paulis import MAX_SITES, MAX_STRINGS
from .._hamiltonian.sharing import share_fields
from .._hamiltonian.tensor import MAX_TERM
from .._runtime.arguments import TooLargeError
from .input_file import InputFile
from .operator_sum import sum_operators

__all__ = [
    "MAX_SITES",
    "MAX_STRINGS",
    "MAX_TERM",
    "InputFile",
    "TooLargeError",
    "share_fields",
    "suggestion",
    "sum_operators",
]
