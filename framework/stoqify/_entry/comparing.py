"""A result's two bases, sampled alike."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

from stoqify_registry import StoqifyError, StoqifyWarning

from .._hamiltonian.placement import Cells
from .._sampler.effort import Effort
from .._sampler.outcome import Sample, cautions
from .observables import Wanted
from .result import stored_result
from .sampling import Simulation


class Comparison(NamedTuple):
    given: Sample
    eased: Sample
    gain: float  # the CPU time to equal energy error, given over eased; NaN if the eased sign is not resolved
    gain_is_lower_bound: bool  # where the given sign is not resolved


def compare_bases(
    source: object,
    beta: float,
    cells: Cells,
    effort: Effort,
    *,
    boundary: str,
    wanted: Wanted,
    chains: int,
) -> Comparison:
    """Ctrl-C ends the run that is under way; the second run makes as many sweeps as the first did."""
    result = stored_result(source)
    if result is None:
        raise StoqifyError(
            "Only a saved result has two bases to compare. Make one with `stoqify run MODEL --out FILE`."
        )
    simulations = [
        Simulation.of(h, beta, cells, boundary=boundary, chains=chains, wanted=wanted) for h in (result.model, result)
    ]
    simulations[1].warn_of_assumptions()
    given, given_error = simulations[0].bounded_run(effort)
    eased = simulations[1].run(
        replace(effort, seed=effort.seed + 1, sweeps=given.sweeps if given.interrupted else effort.sweeps)
    )
    for basis, found in (("Given", given), ("Eased", eased)):
        for caution in cautions(found):
            warnings.warn(f"{basis} basis: {caution}", StoqifyWarning, stacklevel=2)
    known = 0 < eased.energy.error < math.inf and math.isfinite(given_error) and eased.cpu_seconds > 0
    gain = (given_error / eased.energy.error) ** 2 * given.cpu_seconds / eased.cpu_seconds if known else math.nan
    return Comparison(given, eased, gain, not given.sign_resolved)
