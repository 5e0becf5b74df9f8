"""One point of a curve: a sample, or the reason why none is worth taking."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from stoqify_registry import StoqifyError

from .._entry.observables import Wanted
from .._entry.result import Result
from .._entry.sampling import Simulation
from .._grids.job import Job
from .._hamiltonian.hamiltonian import Hamiltonian
from .._hamiltonian.term import Offset
from .._judge.sizes import spins_in
from .._judge.small_systems import default_beta
from .._reports.tables import exponential
from .._runtime.estimate import Estimate
from .._sampler.effort import MAX_SWEEPS, Effort
from .._sampler.outcome import Sample
from .survey import Choice

ALWAYS = ("energy", "specific_heat", "susceptibility", "magnetization")
OPTIONAL = ("staggered_susceptibility", "binder", "staggered_binder")
DETAILS = ("spins", "sweeps", "forecast_cost", "basis", "flags", "reason")

POINT_WORK = 6e11  # estimated nanoseconds, unless `max_sweeps` is given
LEAST_LIMIT = 20_000  # sweeps that a point may take, however slow they are
_ERROR = 2e-3  # by default, times the temperature, which evens out the errors of C; but at most times about J / 2
_SIGNAL = 30  # a sign is within reach if the allowed sweeps, were they independent, would put it this far above noise
_ELSEWHERE = "Raise `max_sweeps` (--max-sweeps); or take fewer cells or a higher temperature, with another folder."
LACKING = "quantity missing"

Row = dict[str, Any]


class Task(NamedTuple):
    source: Hamiltonian | Result
    basis: str
    size: Offset
    temperature: float
    choice: Choice
    seed: int


@dataclass
class PointJob(Job):
    error: float | None  # of the energy per spin
    sweeps: int
    max_sweeps: int | None
    quantities: Sequence[str]
    threads: int = 1
    model: object = None

    def check(self, source: Hamiltonian | Result, size: Offset, temperature: float) -> None:
        """Refuses what would not fit in memory, or can be measured neither in this basis nor in the given one."""
        if refused := self._prepared(source, size, temperature)[1]:
            _simulation(_model_of(source), size, temperature, refused)

    def is_due(self, row: Row) -> bool:
        """Whether this job allows more sweeps than a stored row had, and the row could use them."""
        made, flagged = row.get("sweeps") or 0, bool(row.get("flags"))
        if self.sweeps > (row.get("least_sweeps") or made) and (flagged or made < self.sweeps):
            return True
        return flagged and (self.max_sweeps or 0) > (row.get("max_sweeps") or made)

    def _prepared(self, source: Hamiltonian | Result, size: Offset, temperature: float) -> tuple[Simulation, list[str]]:
        """With all that this basis can measure; and the quantities that it cannot."""
        refused = []
        for name in self.quantities:
            try:
                _simulation(source, size, temperature, [name])
            except StoqifyError:
                refused.append(name)
        kept = [name for name in self.quantities if name not in refused]
        return _simulation(source, size, temperature, ["magnetization", "susceptibility", *kept]), refused

    def compute(self, task: Task) -> Row:
        model, choice = _model_of(task.source), task.choice
        spins = spins_in(model, task.size)
        simulation, refused = self._prepared(task.source, task.size, task.temperature)
        most = self.max_sweeps or min(max(LEAST_LIMIT, int(POINT_WORK / simulation.work)), MAX_SWEEPS)
        row: Row = {
            "spins": spins,
            "forecast_cost": choice.cost,
            "basis": task.basis,
            "least_sweeps": self.sweeps,
            "max_sweeps": most,
        }
        if choice.cost and choice.cost - (choice.cost_error or 0.0) > max(1.0, math.log(most**0.5 / _SIGNAL)):
            sign = exponential(-choice.cost, choice.cost_error or 0.0)
            reason = f"The forecast sign is {sign}, too small for {most:,} sweeps. {_ELSEWHERE}"
            return row | {"flags": "out of reach", "reason": reason}
        error = (self.error or _ERROR * min(task.temperature, 2 / default_beta(model))) * spins
        found = self._run(simulation, Effort(self.sweeps, task.seed, error, most))
        row |= {"sign": found.sign.mean, "sign_error": found.sign.error, "sweeps": found.sweeps}
        if not found.sign_resolved:
            reason = f"The sign could not be told from zero in {found.sweeps:,} sweeps. {_ELSEWHERE}"
            return row | {"flags": "out of reach", "reason": reason}
        values, equilibrated, reasons = _per_spin(found, spins), found.equilibrated, {}
        for name in refused:
            if isinstance(other := self._in_given_basis(task, name, min(self.sweeps, most)), str):
                reasons[name] = other
            else:
                values[name], equilibrated = _per_spin(other, spins)[name], equilibrated and other.equilibrated
        for name, (mean, spread) in values.items():
            if math.isfinite(mean + spread):
                row |= {name: mean, f"{name}_error": spread}
            else:
                reasons[name] = f"The ratio {name} is unknown: too few sweeps had a magnetisation. Raise `sweeps`."
        flags = {"not equilibrated": not equilibrated, "error not reached": not found.error_reached, LACKING: reasons}
        return row | {
            "flags": "; ".join(filter(flags.get, flags)) or None,
            "reason": " ".join(reasons.values()) or None,
        }

    def _in_given_basis(self, task: Task, name: str, sweeps: int) -> Sample | str:
        """A quantity that the eased basis cannot measure; or the reason why the given one cannot either."""
        try:
            simulation = _simulation(_model_of(task.source), task.size, task.temperature, [name])
        except StoqifyError as refusal:
            return str(refusal)
        if (found := self._run(simulation, Effort(sweeps, task.seed + 1))).sign_resolved:
            return found
        return (
            f"The quantity {name} cannot be measured in the eased basis, and in the given one the sign could not be "
            f"told from zero in {found.sweeps:,} sweeps. Raise `sweeps` if `stoqify inspect` forecasts a sign of 0.001 "
            "or more; otherwise take fewer cells or a higher temperature, with another folder."
        )

    def _run(self, simulation: Simulation, effort: Effort) -> Sample:
        if (found := simulation.run(effort, threads=self.threads)).interrupted:
            raise KeyboardInterrupt
        return found


def _model_of(source: Hamiltonian | Result) -> Hamiltonian:
    return source.model if isinstance(source, Result) else source


def _simulation(source: Hamiltonian | Result, size: Offset, temperature: float, names: list[str]) -> Simulation:
    return Simulation.of(source, 1 / temperature, size or None, wanted=Wanted(quantities=names))


def _per_spin(found: Sample, spins: int) -> dict[str, Estimate]:
    names = {"uniform": "susceptibility", "staggered": "staggered_susceptibility"}
    totals = {"energy": found.energy, "specific_heat": found.specific_heat}
    totals |= {names[name]: value for name, value in found.susceptibilities.items()}
    totals |= {name: value for name, value in found.observables.items() if name == "magnetization"}
    ratios = {name: value for name, value in found.observables.items() if name not in totals}
    return {name: Estimate(mean / spins, error / spins) for name, (mean, error) in totals.items()} | ratios
