"""Running a solver on every problem that a folder still lacks.

A solver that asks for parts which are not stored is stopped. The parts that all problems wait for go to the workers
together, and then each is solved anew. So a run that was killed resumes by the path that every run takes.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from stoqify_registry import StoqifyError

from .._grids.computing import Workers, compute_points
from .._grids.grid import Point
from .._grids.job import Job
from .._grids.local import on_cores
from .._grids.parcel import Travelling
from .._interfaces.problem import Part, Solution
from .._interfaces.solver import Solver
from .._runtime.blame import blaming
from .._runtime.machine import usable_memory
from .._sampler.effort import errors_by_name
from .folder import ThermoFolder
from .infinite import Infinite
from .problems import Problems
from .rows import Row, row_of

_STARTING_WORK = 4e9  # nanoseconds that pay for starting other processes; a tenth of it pays for using them
_REMEMBERED = 2048  # parts

Store = Callable[[Any], None]  # takes a part's value, or why it has none


class _Waiting(BaseException):
    """No Exception, so that a solver's own handlers let it pass."""


class _Due(NamedTuple):
    points: list[int]  # rows of the table, which are solved together
    places: list[int]  # of their temperatures
    lacking: set[int]  # those that are worth work of their own
    request: str  # a digest of those temperatures and of the errors


class _PartJob(Job):
    model = None

    def compute(self, task: tuple[Travelling, int]) -> list[Any]:
        return [task[0].function(task[1])]


class Solving:
    """`compute` is the problems'."""

    _folder: ThermoFolder
    _problems: Problems

    def __init__(self, solver: Solver, name: str) -> None:
        self._solver, self._name = solver, name
        self._wanted: dict[object, tuple[Part, Store]] = {}
        self._failures: dict[str, str] = {}
        self._known: dict[str, list[Any]] = {}
        self._checked: set[int] = set()
        self._has_workers = False

    def compute(self, parts: Mapping[str, Part]) -> list[Any]:
        if not all(isinstance(key, str) and isinstance(part, Part) for key, part in parts.items()):
            raise TypeError("`compute` takes a stoqify.toolkit.Part under each key, which is text")
        for key in parts.keys() & self._failures.keys():
            raise StoqifyError(self._failures[key])
        stored = {key: self._part(key) for key in parts}
        if missing := [key for key, found in stored.items() if not found]:
            self._wanted |= {key: (parts[key], partial(self._store_part, key, parts[key].activity)) for key in missing}
            raise _Waiting
        return [found[0] for found in stored.values()]

    def check(self, problems: Problems, point: Point) -> None:
        """Refuse a model that cannot be solved at some size."""
        with blaming(self._solver):
            for size in problems.sizes:
                if isinstance(size, str):
                    self._infinite(problems, point).check()
                else:
                    self._solver.check(problems.of(point, size))

    def run(self, folder: ThermoFolder, problems: Problems, cluster: Workers | None, cores: int) -> None:
        """On a `cluster`'s workers, or else on so many of this machine's `cores`."""
        self._folder, self._problems = folder, problems
        waiting = {number: due for number in range(len(problems)) if (due := self._due(number))}
        while waiting:
            waiting = {number: due for number, due in waiting.items() if not self._solved(number, due)}
            batches = defaultdict(list)
            for part, store in self._wanted.values():
                batches[part.activity, part.threaded].append((part, store))
            self._wanted.clear()
            for batch in batches.values():
                self._carry_out(batch, cluster, cores)

    def _part(self, key: str) -> list[Any]:
        """Each round asks anew for all that the last did, so the latest parts are remembered."""
        if found := self._known.get(key) or self._folder.part(key):
            self._known = self._known if len(self._known) < _REMEMBERED else {}
            self._known[key] = found
        return found

    def _infinite(self, problems: Problems, point: Point) -> Infinite:
        return Infinite(self._solver, partial(problems.towards_infinite, point), problems.source(point).hamiltonian)

    def _due(self, number: int) -> _Due | None:
        """A curve's points rest on each other, so all are solved anew if one is due, or if the request has changed.

        Points of an earlier format know no request. They stay as they are for as long as they are good enough.
        """
        problems, rows = self._problems, {point: self._folder.finding(point) for point in self._problems.points(number)}
        errors, stored = errors_by_name(problems.request.error), {k: r for k, r in rows.items() if isinstance(r, dict)}
        coarse = {k for k, row in stored.items() if any((row.get(f"{n}_error") or 0) > e for n, e in errors.items())}
        lacking = {k for k in rows if k not in stored or self._solver.is_due(stored[k])}
        own = [k for k in rows if k in lacking or "request" in stored[k] or (k in coarse and not stored[k]["flags"])]
        places = [k - problems.points(number).start for k in own]
        request = hashlib.sha256(repr(([problems.temperatures[k] for k in places], errors)).encode()).hexdigest()[:16]
        outdated = {k for k in own if k in stored and stored[k].get("request") != request}
        return _Due(own, places, lacking | (outdated & coarse), request) if lacking or outdated else None

    def _solved(self, number: int, due: _Due) -> bool:
        problems, spins = self._problems, None
        solutions: Sequence[Solution | Part]
        found: list[tuple[int, Solution | Part | str]]
        try:
            with blaming(self._solver):
                if problems.is_infinite(number):
                    options = problems.options.point(number // len(problems.sizes))
                    solutions = self._infinite(problems, options).solve(due.places)
                else:
                    if number not in self._checked:
                        self._solver.check(problems[number])
                        self._checked.add(number)
                    spins, solutions = problems[number].spins, self._solver.solve(problems[number].at(due.places))
                found = list(zip(due.points, solutions, strict=True))
        except _Waiting:
            return False
        except StoqifyError as refusal:
            found = [(point, str(refusal)) for point in due.points]
        for point, solution in found:
            store = partial(self._store_point, point, spins, due.request)
            if not isinstance(solution, Part):
                store(solution if isinstance(solution, str) else [solution])
            elif point in due.lacking:
                self._wanted[point] = solution, store
        return True

    def _store_part(self, key: str, activity: str, finding: str | list[Any]) -> None:
        try:
            if isinstance(finding, str):
                self._failures[key] = f"{activity} failed. {finding}"
            else:
                self._folder.store_part(key, finding[0])
        except (TypeError, ValueError) as error:
            self._failures[key] = f"A part of the solver {self._name} cannot be stored: {error}. Return plain data."

    def _store_point(self, point: int, spins: int | None, request: str, finding: str | list[Any]) -> None:
        row: Row | str
        try:
            with blaming(self._solver):
                quantities = self._problems.request.quantities
                row = finding if isinstance(finding, str) else row_of(finding[0], quantities, spins, self._name)
        except StoqifyError as fault:
            row = str(fault)
        self._folder.store(point, row if isinstance(row, str) else row | {"request": request})

    def _carry_out(self, batch: list[tuple[Part, Store]], cluster: Workers | None, cores: int) -> None:
        """Cores that no part of their own keeps busy are lent to the others, and more to a part that would lag."""
        parts, stores = zip(*batch, strict=True)
        jobs = int(max(1, min(cores, len(parts), usable_memory() / 2 / max(1, *(part.memory for part in parts)))))
        if parts[0].threaded or sum(part.work for part in parts) < _STARTING_WORK / (1 + 9 * self._has_workers):
            jobs = 1
        self._has_workers |= jobs > 1
        total = sum(part.work for part in parts)
        shares = [part.work / total if 0 < total < math.inf else 0.0 for part in parts]
        threads = [1 if cluster else max(cores // jobs, math.ceil(cores * share - 0.2)) for share in shares]
        compute_points(
            cluster or partial(on_cores, jobs),
            _PartJob(),
            range(len(parts)),
            lambda k: (Travelling(parts[k].function), threads[k]),
            lambda k, finding: stores[k](finding),
            f"{parts[0].activity}, {len(parts):,} to do" if len(parts) > 1 else parts[0].activity,
        )
