"""From a search's answer to its record."""

from dataclasses import replace
from functools import cache
from importlib.metadata import version

from stoqify_registry import StoqifyError

from .._hamiltonian.sharing import share_fields
from .._interfaces.catalog import catalog
from .._judge.judge import costs_per_cell
from .._result.record import Record, SampledSign
from .._result.scoring import sampling_notes, score
from .._runtime.estimate import Estimate
from .._runtime.interruption import interrupted
from .candidate import Answer
from .request import Request


def report(
    request: Request, answer: Answer, source: str, init: str | None, verified: tuple[SampledSign, ...] = ()
) -> Record:
    winner, notes = answer.winner, list(answer.notes)
    variant, search = winner.variant, winner.search
    try:
        small, system = variant.small, variant.system
    except StoqifyError:  # a cure may have gates that the small system would cut through
        small = system = None
    costs: list[Estimate | None] = [None, None]
    if judge := answer.judge:
        costs, reasons = costs_per_cell(judge, judge.given if winner.point is None else winner.basis, judge.given)
        notes += reasons + ["The costs are those of a bond-based code."] * (judge.given.termwise and not reasons)
    given = share_fields(variant.layout.original) if system else variant.layout.original
    if system and given.is_complex and not winner.rotated.is_complex and variant.layout.on_site:
        system = replace(system, h=winner.rotated)  # the same spectrum, at a fraction of the work
    before, after = (
        score(h, system, variant.layout.grouping.cells, cost)
        for h, cost in zip((given, winner.eased), costs[::-1], strict=True)
    )
    return Record(
        gates=winner.gates,
        eased=winner.eased,
        before=before,
        after=after,
        optimal=answer.optimal and not after.nu1_error,
        lower_bound=search.lower_bound if search else None,
        source=source,
        ansatz=variant.name,
        measure=catalog.describe("measure", variant.measure),
        optimizer=catalog.describe("optimizer", variant.optimizer),
        starts=request.starts,
        init=init,
        seed=request.seed,
        beta=request.beta,
        cells=request.size or (small.cells if small else None),
        system=system.description if system else None,
        start_values=tuple(map(float, search.start_values)) if search else (),
        stops={str(stop): count for stop, count in search.stops.items()} if search else {},
        verified=verified,
        notes=(*notes, *sampling_notes(before, after)),
        versions=dict(_versions()),
        size=answer.judge.size if answer.judge and after.cost else None,
        interrupted=interrupted(),
        _layout=variant.layout,
    )


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("stoqify", "numpy", "scipy", "numba")}
