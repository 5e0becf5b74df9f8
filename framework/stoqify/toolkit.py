"""Building blocks for plugin authors. The built-in plugins use nothing but `stoqify`, this and `stoqify.compiled`."""

from ._circuit.space import Space
from ._hamiltonian.couplings import couplings, entry_scale
from ._hamiltonian.paulis import pauli_strings
from ._hamiltonian.placement import per_axis
from ._hamiltonian.spins import exchange, magnetisations, spin_operators
from ._interfaces.measure import Moves
from ._runtime.kernel import Kernel, pack
from ._runtime.progress import task
from ._sign.choosing import default_beta, judged_system
from ._sign.system import System
from ._stoquasticity.penalty import Penalty
from ._files._kit_wiring import *
