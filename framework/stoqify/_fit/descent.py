"""Steps of least squares within a trust region, with new curves wherever the best values move.

Slopes come from differences whose width follows the solver's noise, so noise neither stalls a step nor is taken for a
slope (compare Cartis, Fiala, Marteau and Roberts, ACM TOMS 45, 32).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stoqify_registry import StoqifyError

from .data import MARGIN
from .frame import Frame, Setting
from .local import Local, Slopes
from .prediction import Prediction
from .system import System, Tables, Values

_MOST_ROUNDS = 40
_PRECISE_ROUNDS = 3  # with noise, further ones would only wander
_WIDTHS = 1e-3, 0.25  # of a difference, at least and at most
_QUIET = 1e-4  # a relative noise that allows one-sided differences, whose slopes then err by its root
_RADIUS = 0.5  # of a step, at most, in the frame's units
_NEAR = 0.25  # of a difference's width: the linear model is exact enough for so short a step
_GAINS = 1e-2, 1e-4  # shares of the cost that are not worth a further round: of a rough descent, and of the last


class Minimum(NamedTuple):
    values: dict[str, float]
    local: Local
    converged: bool

    @property
    def cost(self) -> float:
        return self.local.cost(self.values)

    @property
    def rounded(self) -> dict[str, float]:
        return self.local.slopes.frame.rounded(self.values)

    def distance(self, values: Values) -> float:
        return self.local.slopes.frame.distance(self.values, values)


@dataclass(frozen=True, eq=False)
class Descent:
    system: System
    setting: Setting
    predictions: Sequence[Prediction]
    free: Sequence[str]

    def at(self, values: Values) -> Local:
        """The rough curves there, from which a run can start."""
        return self._centred(values, None, True)

    def run(self, start: Local, is_rough: bool, is_known: Callable[[Values], object] = lambda _: False) -> Minimum:
        """Rough curves lead the way. Unless it `is_rough`, precise ones end it. It stops early at a known minimum."""
        local, radius, precise_rounds = self._with_slopes(start), _RADIUS, 0
        was_refused = False
        for _ in range(_MOST_ROUNDS):
            best, frame, cost = local.best(self.free, radius), local.slopes.frame, local.cost(local.centre)
            step, on_grid = frame.distance(best, local.centre), 1 / MARGIN < frame.place(best)[0] < MARGIN
            is_inside = on_grid and step < 0.99 * radius
            is_short = np.linalg.norm(local.offset(best)) < _NEAR * local.slopes.width
            is_idle = cost - local.cost(best) <= _GAINS[not is_rough] * cost + local.noise_cost / 2
            has_settled = bool((is_inside and is_short) or (on_grid and is_idle))
            is_precise = is_rough or precise_rounds or local.noise_cost <= _GAINS[0] * min(1, cost)
            if (has_settled and is_precise) or precise_rounds == _PRECISE_ROUNDS or is_known(best):
                return Minimum(best, local, is_inside or (has_settled and not was_refused))
            refines = bool(precise_rounds or (not is_precise and (has_settled or _serves(local, best))))
            wider, radius = min(2 * radius, _RADIUS), (step or radius) / 3
            try:
                trial = self._centred(frame.rounded(best), local, not refines)
                if refines or trial.cost(best, local.weights) <= (cost**0.5 + local.noise_cost**0.5) ** 2:
                    local, radius = self._with_slopes(trial), wider
                    precise_rounds += refines
            except StoqifyError:  # where the model cannot be solved, a shorter step may do
                was_refused = True
        return Minimum(dict(local.centre), local, False)

    def _centred(self, values: Values, last: Local | None, is_rough: bool) -> Local:
        """With the slopes of the `last` one if they still serve, or else with none yet."""
        slopes = last.slopes if last and _serves(last, values) else None
        frame = slopes.frame if slopes else Frame(self.setting, values)
        (tables,) = self.system.tables([(values, frame.place(values)[0])], is_rough)
        if isinstance(tables, StoqifyError):
            raise tables
        flat = [np.zeros((frame.dimension, *table.shape)) for table in tables.means]
        return Local(self.predictions, values, tables, slopes or Slopes(frame, 0.0, flat, flat))

    def _with_slopes(self, local: Local) -> Local:
        self.system.earlier, frame = local.tables.problems, local.slopes.frame
        if local.slopes.width:
            return local
        pairs = zip(self.predictions, local.noise, strict=True)
        noise = math.sqrt(np.mean(np.concatenate([own / p.series.sizes for p, own in pairs]) ** 2))
        signs = (1,) if noise < _QUIET else (1, -1)
        width = float(f"{np.clip(noise ** (1 / (1 + len(signs))), *_WIDTHS):.2g}")
        moved = [frame.moved(axis, sign * width) for axis in range(frame.dimension) for sign in signs]
        found = iter(self.system.tables([(values, frame.place(values)[0]) for values in moved], True))
        means, errors = ([own.copy() for own in local.slopes.means] for _ in range(2))
        for axis in range(frame.dimension):
            sides = {sign: next(found) for sign in signs}
            solved = {sign: own for sign, own in sides.items() if isinstance(own, Tables)}
            if not solved:
                raise StoqifyError(str(sides[1]))
            above, below, span = solved.get(1, local.tables), solved.get(-1, local.tables), width * len(solved)
            for k in range(len(means)):
                means[k][axis] = (above.means[k] - below.means[k]) / span
                # Only Monte Carlo's errors are independent. Those of a finite size cancel.
                errors[k][axis] = np.hypot(*(own.errors[k] * (own.own_errors[k] > 0) for own in (above, below))) / span
        return replace(local, slopes=Slopes(frame, width, means, errors))


def _serves(local: Local, values: Values) -> bool:
    """Whether its slopes and its grid still do there."""
    scale, place = local.slopes.frame.place(values)
    return bool(np.linalg.norm(place) <= local.slopes.width and abs(math.log(scale)) < math.log(MARGIN) / 1.5)
