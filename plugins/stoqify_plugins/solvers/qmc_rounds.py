"""A Monte Carlo curve grows in rounds. Each is a stored plan and its runs, so a later request goes on from the last."""

import hashlib
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from stoqify import Problem
from stoqify.toolkit import Part, Sampler

from .qmc_design import (
    FIRST_SWEEPS,
    Goal,
    allotted,
    finer_points,
    first_sweeps,
    further_points,
    point_between,
    runs_for,
)
from .qmc_joint import THERMAL, Curve, Hot, other_curve, thermal_curves
from .qmc_points import Point, Pool, Record

AIM_WORK = 2.5e10  # counted nanoseconds of a curve, up to which a problem's aims are pursued
_PLAN_WORK = 3e8
_PATIENCE = 500_000  # sweeps that are spent on equilibration alone, as in `sample`
_LONGER = 3  # a run that could not tell enough is followed by one so many times as long as all before
_FELT = 0.2  # the share of a value's variance from points that had not equilibrated, at which it is flagged too

Finding = dict[str, Any]  # of a temperature: its `values`, its `own` ones, `sign`, `sweeps` and `equilibrated`


def sampled(problem: Problem, points: Sequence[Point], name: str, budget: float) -> list[Finding]:
    """The `points` are at the problem's temperatures. `budget` bounds the nanoseconds that its errors may take."""
    wanted = [(point.temperature, point.least, point.most) for point in points], problem.errors, problem.targets
    request, records = hashlib.sha256(repr((wanted, problem.aims)).encode()).hexdigest()[:16], list[Record]()
    for number in itertools.count():
        planning = Part(partial(_planned, problem, points, list(records), request, budget), "Planning", _PLAN_WORK)
        (plan,) = problem.compute({f"plan {name} {number}": planning})
        if not plan["runs"] and plan["request"] == request:
            break
        keys = (f"run {name} {number} {k}" for k in range(len(plan["runs"])))
        parts = {
            key: Part(partial(_run, problem, run, key), "Sampling", run["work"])
            for key, run in zip(keys, plan["runs"], strict=True)
        }
        records += itertools.chain(*problem.compute(parts))
    return plan["findings"]


def _run(problem: Problem, run: Mapping[str, Any], key: str, threads: int) -> list[Record]:
    sweeps = dict(run["sweeps"])
    return Sampler(problem, run["basis"] or problem.basis, min(sweeps)).run(sweeps, key, run["tempered"], threads)


def _planned(
    problem: Problem, points: Sequence[Point], records: list[Record], request: str, budget: float, threads: int
) -> dict[str, Any]:
    """The next runs; or none, and the findings."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):  # its threads would change the last digits
        state = _Round(problem, points, records)
        if more := state.needed() or state.worthwhile(budget):
            return {"request": request, "runs": runs_for(more)}
        return {"request": request, "runs": [], "findings": list(map(state.finding, state.asked))}


class _Round:
    def __init__(self, problem: Problem, points: Sequence[Point], records: list[Record]) -> None:
        self._problem, self._points, self._hot = problem, points, Hot.of(problem)
        by_temperature = defaultdict(list)
        for record in records:
            by_temperature[_mark(record["temperature"])].append(record)
        self.asked = [Pool(point, by_temperature.pop(_mark(point.temperature), [])) for point in points]
        others = [Pool(point_between(own[0]["temperature"], points), own) for own in by_temperature.values()]
        self._pools = sorted(self.asked + others, key=lambda pool: -pool.point.temperature)
        self._is_whole = any(quantity.name in THERMAL for quantity in problem.quantities)
        self._curves: dict[str, Curve] = {}
        self._further: list[float] = []
        if self._is_whole:
            self._curves, features = thermal_curves(self._pools, self._hot, problem.spins)
            self._further = further_points(points, [pool.point.temperature for pool in self._pools], self._hot)
            self._further += finer_points(self._curves["energy"], features, self._hot) if features else ()
        for quantity in (quantity for quantity in problem.quantities if quantity.needs):
            self._curves |= other_curve(quantity.name, self._pools, self._hot, self._is_whole and not quantity.is_ratio)

    def needed(self) -> dict[Pool, int]:
        """The first run at each new temperature."""
        known = {_mark(pool.point.temperature) for pool in self._pools}
        new = [Pool(point_between(t, self._points), []) for t in self._further if _mark(t) not in known]
        return {pool: first_sweeps(pool.point) for pool in self.asked + new if not pool.was_run}

    def worthwhile(self, budget: float) -> dict[Pool, int]:
        """More sweeps for the signs, for equilibrium, for the errors, and last for the aims."""
        made, sweeps = np.array([(pool.sweeps, self._due(pool)) for pool in self._pools], float).T
        for goals, work in (self._goals(False), budget), (self._goals(True), min(budget, AIM_WORK)):
            sweeps = allotted(self._pools, goals, sweeps, work)
        more = {pool: n for pool, n in zip(self._pools, sweeps - made, strict=True) if n >= 1 and pool.sweeps}
        # A short run is mostly warm-up. It is dropped, unless all are so short or it is owed.
        shortest = min(FIRST_SWEEPS / 2, max(more.values(), default=0))
        return {
            pool: min(max(math.ceil(n), first_sweeps(pool.point._replace(least=0))), pool.point.most - pool.sweeps)
            for pool, n in more.items()
            if n >= shortest or self._due(pool) > pool.sweeps
        }

    def _due(self, pool: Pool) -> int:
        """The sweeps that it must have, whatever its errors."""
        point = pool.point
        if not pool.values:
            is_short = pool in self.asked
        else:
            is_short = not pool.is_equilibrated and pool.sweeps < max(4 * point.least, _PATIENCE)
        return max(pool.sweeps, min(max(point.least, (1 + _LONGER * is_short) * pool.sweeps), point.most))

    def _goals(self, with_aims: bool) -> list[Goal]:
        goals = []
        for name, curve in self._curves.items():
            wanted = dict(zip(self.asked, self._problem.wanted(name), strict=True))
            errors = np.array([wanted.get(pool, math.inf) for pool in curve.pools])
            if with_aims and name in self._problem.aims:
                error, share = self._problem.aims[name]
                aims = np.maximum(error, share * abs(curve.means))
                errors = np.minimum(errors, np.where([pool in wanted for pool in curve.pools], aims, math.inf))
            goals.append(Goal(curve, errors))
        return goals

    def finding(self, pool: Pool) -> Finding:
        values, is_equilibrated = {}, pool.is_equilibrated
        for name, curve in self._curves.items():
            if pool in curve.pools:
                k, doubtful = curve.pools.index(pool), [not other.is_equilibrated for other in curve.pools]
                values[name] = [curve.means[k], curve.errors[k]]
                if any(doubtful):
                    variances, parts = curve.variances(np.ones(len(doubtful)))
                    is_equilibrated &= bool(parts[k] @ doubtful <= _FELT * variances[k])
        if "energy" in values:
            for name in ("specific_heat", "entropy"):  # noise can make them negative, and 0 is then nearer the truth
                values[name][0] = max(values[name][0], 0.0)
            values["free_energy"][0] = values["energy"][0] - pool.point.temperature * values["entropy"][0]
        found = {"values": values, "own": pool.values, "sign": pool.sign, "sweeps": pool.sweeps}
        return found | {"equilibrated": is_equilibrated}


def _mark(temperature: float) -> str:
    """Temperatures that differ by less are one point."""
    return f"{temperature:.12g}"
