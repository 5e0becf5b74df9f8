"""Ease the quantum Monte Carlo sign problem by a local change of basis."""

from stoqify_registry import StoqifyError, StoqifyWarning, hookimpl

from ._files.sources import model
from ._hamiltonian.hamiltonian import Hamiltonian
from ._hamiltonian.lattice import Lattice
from ._hamiltonian.term import Term
from ._interfaces.ansatz import Ansatz
from ._interfaces.catalog import register
from ._interfaces.format import Format
from ._interfaces.measure import Measure
from ._interfaces.model import Model
from ._interfaces.optimizer import Optimizer
from ._runtime.estimate import Estimate
from ._runtime.progress import show_progress

__all__ = [
    "Ansatz",
    "Estimate",
    "Format",
    "Hamiltonian",
    "Lattice",
    "Measure",
    "Model",
    "Optimizer",
    "StoqifyError",
    "StoqifyWarning",
    "Term",
    "hookimpl",
    "model",
    "register",
    "show_progress",
]
