"""Before any sampling: the basis for each size and temperature of one model, and the sign to expect in it."""

import hashlib
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._circuit.circuit import layout_of
from .._circuit.rotation import rotated
from .._entry.options import SearchOptions
from .._entry.result import Result
from .._entry.running import run_search
from .._files.sources import Source, resolve_model
from .._grids.grid import Point
from .._grids.job import Job
from .._grids.models import entries_of, read_again
from .._hamiltonian.couplings import entry_scale
from .._hamiltonian.hamiltonian import Hamiltonian, with_terms
from .._hamiltonian.sharing import share_fields
from .._hamiltonian.sz import sz_of
from .._hamiltonian.term import Offset
from .._judge.judge import QUICKLY_EXACT, Judge, Rotated, costs_per_cell
from .._judge.small_systems import default_beta
from .._judge.trial import is_stoquastic
from .._result.scoring import score
from .._search.planning import planned
from .._search.searching import has_cure

MILD = 0.5  # a cost of which no other basis could save enough to pay for its search
NEAR = 3.0  # a search serves the temperatures within this factor of its own
COLDEST = 2.0  # times the default beta: a search at a lower temperature is slow, and finds the same
CHOOSING_WORK = 5e8  # estimated nanoseconds for choosing among the known bases at one point
GIVEN = -1


class Choice(NamedTuple):
    basis: int  # its number, or GIVEN
    cost: float | None  # -ln(sign) of the whole system
    cost_error: float | None


class Survey(NamedTuple):
    model: str  # a digest, which shows an edited file or class
    bases: list[Result]
    choices: list[list[Choice]]  # [size][temperature]


class SurveyJob(Job):
    """A `result` is sampled in its own basis. Otherwise an `earlier` survey's bases are tried before any search."""

    def __init__(
        self, model: object, result: Result | None, sizes: list[Offset], betas: list[float], options: SearchOptions
    ) -> None:
        self.model, self.result, self.sizes, self.betas = model, result, sizes, betas
        self.options, self.seed = options, options.seed
        self.earlier: Survey | None = None

    def source(self, point: Point, quietly: bool = True) -> Source:
        if self.result:
            return Source(self.result.model, self.result.source)
        return read_again(self.model, point) if quietly else resolve_model(self.model, **point)

    def digest(self, point: Point) -> str:
        """Of the operator, and then of its spins."""
        h = self.result.eased if self.result else self.source(point).hamiltonian
        return f"{_digest(h)}-{_digest(with_terms(h, sz_of(h)))}"

    def compute(self, task: Point) -> Survey:
        source = self.source(task)
        h, earlier = source.hamiltonian, self.earlier
        carried = [_carried(basis, source) for basis in (earlier.bases if earlier else ()) if _suits(basis, h)]
        bases, searched = [self.result] if self.result else carried, list[tuple[float, Offset, Rotated]]()
        choices: dict[tuple[int, int], Choice] = {}
        # The largest and coldest system comes first, since a basis is most likely to pay there.
        for s in sorted(range(len(self.sizes)), key=lambda s: -math.prod(self.sizes[s])):
            for t in sorted(range(len(self.betas)), key=lambda t: -self.betas[t]):
                size, beta = self.sizes[s], min(self.betas[t], COLDEST * default_beta(h))
                judge, number, rotated = self._best(h, bases, size, self.betas[t])
                options = replace(self.options, beta=beta, cells=size or None)
                served = any(
                    1 / NEAR < beta / b < NEAR and _offers_no_more(size, other) and basis.fits(size)
                    for b, other, basis in searched
                )
                had = earlier.choices[s][t].cost if earlier else None
                if not (self.result or served) and _could_pay(judge, rotated, had, options):
                    found = run_search(source, options)
                    if found.interrupted:
                        raise KeyboardInterrupt
                    searched.append((beta, size, _rotated(found)))
                    if found.before.cost is None or found.after.cost != found.before.cost:
                        bases.append(found)
                        judge, number, rotated = self._best(h, bases, size, self.betas[t])
                choices[s, t] = _choice(judge, number, rotated)
        table = [[choices[s, t] for t in range(len(self.betas))] for s in range(len(self.sizes))]
        return Survey(self.digest(task), bases, table)

    def _best(self, h: Hamiltonian, bases: list[Result], size: Offset, beta: float) -> tuple[Judge, int, Rotated]:
        judge = Judge(h, beta, size, self.seed, exact_states=QUICKLY_EXACT)
        field = {} if self.result else {GIVEN: judge.given}
        field |= {number: basis for number, basis in enumerate(map(_rotated, bases)) if basis.fits(size)}
        judge = judge.suited_to(*field.values())
        numbers = list(field)
        if len(numbers) > 1 and judge.can_sample:
            numbers = [numbers[judge.best(list(field.values()), CHOOSING_WORK)]]
        return judge, numbers[-1], field[numbers[-1]]


def _rotated(result: Result) -> Rotated:
    return Rotated(result.eased, layout_of(result).grouping.repeat)


def _digest(h: Hamiltonian) -> str:
    rounded = np.round(entries_of(h) / entry_scale(h), 9) + 0.0
    described = h.dims, [term.nodes for term in h.terms], f"{entry_scale(h):.9e}", rounded.tobytes()
    return hashlib.sha256(repr(described).encode()).hexdigest()[:16]


def _choice(judge: Judge, number: int, rotated: Rotated) -> Choice:
    (cost,), _ = costs_per_cell(judge, rotated)
    if cost is None:
        return Choice(number, None, None)
    cells = math.prod(judge.size)
    return Choice(number, cost.mean * cells, cost.error * cells)


def _offers_no_more(size: Offset, searched: Offset) -> bool:
    """Whether the searched size fits every short period that this one does."""
    return all(n % period or not m % period for n, m in zip(size, searched, strict=True) for period in (2, 3))


def _could_pay(judge: Judge, best: Rotated, earlier_cost: float | None, options: SearchOptions) -> bool:
    """A basis that does about as well as it did for the first model gives way only to a stoquastic one."""
    sign = judge.quick_sign(best) if judge.can_sample or is_stoquastic(best.h) else 0.0
    if sign > math.exp(-MILD):
        return False
    as_before = earlier_cost is not None and sign > math.exp(-MILD - earlier_cost)
    return not as_before or has_cure(planned(options.request(judge.model)))


def _suits(basis: Result, h: Hamiltonian) -> bool:
    return (basis.model.constituents, basis.model.ndim) == (h.constituents, h.ndim)


def _carried(basis: Result, source: Source) -> Result:
    """The same gates on another Hamiltonian. Nothing that was judged or proven of them carries over."""
    layout = replace(layout_of(basis), model=source.hamiltonian)
    eased = share_fields(rotated(layout, basis.gates))
    before, after = (score(h, None, layout.grouping.cells) for h in (layout.original, eased))
    unknown: dict[str, Any] = {
        "optimal": False,
        "lower_bound": None,
        "system": None,
        "size": None,
        "start_values": (),
        "stops": {},
    }
    notes = (f"The gates are those found for {basis.source}.",)
    return replace(
        basis, eased=eased, before=before, after=after, source=source.spec, notes=notes, _layout=layout, **unknown
    )
