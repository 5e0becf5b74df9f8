"""One ansatz's search: starts go down a strategy's routes, and the best finishers are refined."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from stoqify_registry import StoqifyError

from .._hamiltonian.tensor import Array
from .._interfaces.measure import Measure, Stage, Strategy
from .._interfaces.optimizer import Optimizer, Outcome, Stop
from .._runtime.blame import blaming
from .._runtime.progress import task
from .landscape import Landscape, finite_value
from .starts import starting_points

# Estimated nanoseconds that each phase may take, where the caller leaves its size open.
ROUTES_WORK, RANKING_WORK, TURNS_WORK, POLISH_WORK = 3e9, 1.5e9, 1.5e9, 4e9
SCREENED = 6  # candidates per finalist that pass the screen
ALIKE = 0.02  # finishers whose sorted entries differ by less than this fraction count as one


class Search:
    """After `run`: the `finalists` (best first), each start's value, why descents stopped, and what was proven."""

    def __init__(self, landscape: Landscape, strategy: Strategy, measure: Measure, optimizer: Optimizer) -> None:
        self.landscape, self.strategy, self.optimizer = landscape, strategy, optimizer
        self.space = landscape.space
        self.target = strategy.target or measure
        self.judge = strategy.judge or self.target
        self.rank = strategy.rank or self.judge
        self.finalists: list[Array] = []
        self.start_values: list[float] = []
        self.stops: Counter[Stop] = Counter()
        self.lower_bound: float | None = None

    def run(self, starts: int | None, init: Any, rng: np.random.Generator, inherited: Sequence[Array]) -> None:
        """`inherited` are the finalists of a simpler ansatz."""
        self._rng = rng
        pool = [self._rounded(self.space._identity), *inherited]
        if not any(map(self._is_ideal, pool)):
            nudged = [self.space._nudged(point, rng, 0.02) for point in inherited[:1]]
            count = starts or (self._affordable_starts() if init in (None, "haar") else 1)
            pool += self._finishers(nudged, starting_points(self.space, init, rng), count)
        ranked = self._ranked(pool)
        with task("Refining", len(ranked)) as advance:
            refined = []
            for value, point in ranked:
                refined.append(self._refined(value, point, 1 / len(ranked)))
                advance(1)
                if self._is_ideal(refined[-1][1]):
                    break
        self.finalists = [point for _, point in sorted(refined, key=lambda pair: pair[0])]

    def _affordable_starts(self) -> int:
        routes = self.strategy.routes
        with blaming(self.optimizer):
            work = sum(self.optimizer.work(self.landscape.objective(stage)) for route in routes for stage in route)
        round_ = 1 if self.strategy.every_route else len(routes)
        return max(round_, min(self.strategy.starts, int(ROUTES_WORK / work * round_)))

    def _finishers(self, extra: list[Array], starts: Iterator[Array], count: int) -> list[Array]:
        routes, pool = self.strategy.routes, []
        with task("Searching", len(extra) + count) as advance:
            for number, start in enumerate(itertools.chain(extra, itertools.islice(starts, count))):
                turn = max(0, number - len(extra)) % len(routes)
                reached: dict[tuple[int, ...], Outcome] = {}  # routes that begin alike share the work
                for route in routes if self.strategy.every_route else [routes[turn]]:
                    point = start if self.optimizer.uses_gradient else self._rounded(start)
                    for depth, stage in enumerate(route):
                        path = tuple(map(id, route[: depth + 1]))
                        reached[path] = outcome = reached.get(path) or self._descend(stage, point)
                        point = outcome.point
                    pool.append(self._rounded(point) if self.optimizer.uses_gradient else point)
                if number >= len(extra):
                    self.start_values.append(outcome.value)
                advance(1)
                if outcome.stop is Stop.PROVEN or self._is_ideal(pool[-1]):
                    break
        return pool

    def _descend(self, stage: Stage, point: Array) -> Outcome:
        objective = self.landscape.objective(stage)
        with blaming(self.optimizer):
            outcome = self.optimizer.minimize(objective, point.copy(), self._rng)
            outcome = outcome._replace(point=np.ascontiguousarray(outcome.point, float).reshape(len(point)))
            self.stops[Stop(outcome.stop)] += 1
        finite_value(stage.measure, outcome.value)
        if not math.isclose(outcome.point @ outcome.point, point @ point, rel_tol=1e-6):
            raise StoqifyError(
                f"{type(self.optimizer).__name__} returned gates that are not orthogonal. Move by `space.step`."
            )
        if outcome.lower_bound is not None and stage.measure is self.target:
            self.lower_bound = max(outcome.lower_bound, -math.inf if self.lower_bound is None else self.lower_bound)
        return outcome

    def _ranked(self, pool: list[Array]) -> list[tuple[float, Array]]:
        """The best distinct finishers, with their values."""
        rank, wanted = self.landscape.kernel(self.rank), self.strategy.finalists
        if wanted > 1 and not self.space.is_discrete:
            cheap = self.strategy.screen or self.strategy.ideal
            if cheap:
                pool = sorted(pool, key=self.landscape.kernel(cheap))
            most = SCREENED * wanted if cheap else len(pool)
            pool = list(itertools.islice(self._distinct(pool), max(wanted, min(most, int(RANKING_WORK / rank.work)))))
        values = [finite_value(self.rank, rank(point)) for point in pool]
        return [(values[k], pool[k]) for k in np.argsort(values, kind="stable")[:wanted]]

    def _distinct(self, pool: list[Array]) -> Iterator[Array]:
        """Bases that differ only in the order of their states, or in signs that the judge ignores, count once."""
        seen: list[Array] = []
        for point in pool:
            entries = self.landscape.entries(point)
            mark = np.sort(abs(entries) if self.strategy.signs else entries)
            if not seen or ((np.array(seen) - mark) ** 2).sum(axis=1).min() > (ALIKE * mark.std()) ** 2 * len(mark):
                seen.append(mark)
                yield point

    def _refined(self, value: float, point: Array, share: float) -> tuple[float, Array]:
        rank, polished = self.landscape.kernel(self.rank), point
        if self.strategy.turns:
            value, point = self._climb(value, point, self.rank, self.strategy.screen, self._turns, TURNS_WORK * share)
            polished = point
        for stage in self.strategy.polish:
            affordable = POLISH_WORK * share / len(self.strategy.polish) / self.landscape.kernel(stage.measure).work
            if affordable >= 3:
                polished = self._descend(stage._replace(steps=int(min(stage.steps, affordable))), polished).point
        if polished is not point:
            polished = self._rounded(polished)
            value, point = min((value, point), (rank(polished), polished), key=lambda pair: pair[0])
        if self.strategy.signs and not self.landscape.maps_gates:
            signs = self.strategy.signs
            _, point = self._climb(self.landscape.kernel(signs)(point), point, signs, None, self._flips, TURNS_WORK / 4)
        return value, point

    def _climb(
        self, value: float, point: Array, measure: Measure, screen: Measure | None, moves: Any, work: float
    ) -> tuple[float, Array]:
        """Take the discrete moves that lower a measure, until none does or the work is spent."""
        kernel, guess = self.landscape.kernel(measure), screen and self.landscape.kernel(screen)
        improved = True
        while improved and work > 0:
            improved, options = False, moves()
            if guess and guess.work * len(options) < work:
                work -= guess.work * len(options)
                options = sorted(options, key=lambda move: guess(move(point)))[: max(3, len(options) // 4)]
            for move in options:
                work -= kernel.work + 5000
                if work < 0:
                    break
                moved = move(point)
                if (found := kernel(moved)) < value - 1e-6 * abs(value):
                    value, point, improved = found, moved, True
        return value, point

    def _turns(self) -> list[Callable[[Array], Array]]:
        """They lead across the narrow minima that descents miss, such as from singlet and triplets to Bell states."""
        if self.space.is_discrete:
            gates = enumerate(self.space.gates)
            return [partial(self.space._replaced, number=k, matrix=m) for k, gate in gates for m in gate.choices or ()]
        angles = [np.pi / 4] if self.strategy.signs else [np.pi / 4, -np.pi / 4]
        turns = [partial(self.space.turned, plane=plane, angle=a) for plane in self.space.planes for a in angles]
        return [*turns, *([] if self.strategy.signs else self._flips())]

    def _flips(self) -> list[Callable[[Array], Array]]:
        """Signs of the final basis states. In an earlier layer, a sign is more than that."""
        earlier = {brick.gate for layer in self.landscape.circuit._layers[:-1] for brick in layer}
        flips = [(k, row) for k, row in self.space._sign_flips() if k not in earlier or not self.strategy.signs]
        return [lambda point, flip=flip: self._rounded(self.space._flipped(point, *flip)) for flip in flips]  # type: ignore[misc]

    def _rounded(self, point: Array) -> Array:
        return self.space.chosen(self.space.nearest_choices(point)) if self.space.is_discrete else point

    def _is_ideal(self, point: Array) -> bool:
        if self.strategy.ideal is None:
            return False
        return self.landscape.kernel(self.strategy.ideal)(point) <= 1e-10 * self.landscape.scale
