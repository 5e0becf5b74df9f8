"""Ease the quantum Monte Carlo sign problem by a local change of basis."""

from importlib.metadata import version as _version

from stoqify_registry import StoqifyError, StoqifyWarning, hookimpl

from ._circuit.circuit import Circuit, Gate
from ._curves.curves import Curves
from ._curves.running import thermo
from ._entry.checking import check
from ._entry.decision import Decision, decide
from ._entry.exporting import export
from ._entry.forecasting import forecast
from ._entry.result import Result, load
from ._entry.running import run
from ._entry.sampling import sample
from ._exact.exact import average_sign
from ._files.sources import model
from ._fit.result import Fit
from ._fit.running import fit
from ._hamiltonian.hamiltonian import Hamiltonian
from ._hamiltonian.lattice import Lattice
from ._hamiltonian.term import Term
from ._interfaces.ansatz import Ansatz, Cure
from ._interfaces.catalog import register
from ._interfaces.format import Format
from ._interfaces.measure import Measure, Stage, Strategy
from ._interfaces.model import Model
from ._interfaces.optimizer import Objective, Optimizer, Outcome, Stop
from ._interfaces.problem import Problem, Solution
from ._interfaces.solver import Solver
from ._measurements.measurement import Measurement
from ._measurements.reading import measurement
from ._result.record import Score
from ._runtime.estimate import Estimate
from ._runtime.progress import show_progress
from ._sampler.outcome import Sample
from ._stoquasticity.nu import estimate_nu, nu
from ._sweeps.running import sweep
from ._sweeps.stored import Sweep

__version__ = _version("stoqify")

__all__ = [
    "Ansatz",
    "Circuit",
    "Cure",
    "Curves",
    "Decision",
    "Estimate",
    "Fit",
    "Format",
    "Gate",
    "Hamiltonian",
    "Lattice",
    "Measure",
    "Measurement",
    "Model",
    "Objective",
    "Optimizer",
    "Outcome",
    "Problem",
    "Result",
    "Sample",
    "Score",
    "Solution",
    "Solver",
    "Stage",
    "Stop",
    "StoqifyError",
    "StoqifyWarning",
    "Strategy",
    "Sweep",
    "Term",
    "average_sign",
    "check",
    "decide",
    "estimate_nu",
    "export",
    "fit",
    "forecast",
    "hookimpl",
    "load",
    "measurement",
    "model",
    "nu",
    "register",
    "run",
    "sample",
    "show_progress",
    "sweep",
    "thermo",
]
