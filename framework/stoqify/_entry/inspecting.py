"""`stoqify inspect`."""

from .._files.sources import resolve_model
from .._hamiltonian.placement import Cells
from .._judge.sizes import check_size, judged_counts
from .._judge.small_systems import default_beta
from .._reports.inspection import describe_model, describe_result
from .._runtime.arguments import positive_number
from .result import stored_result


def describe(source: str, beta: float | None = None, cells: Cells = None) -> str:
    """`beta` and `cells` choose the system whose sign is forecast."""
    beta = None if beta is None else positive_number("beta", beta)
    if result := stored_result(source):
        check_size(result.model, size := None if cells is None else judged_counts(result.model, cells))
        return describe_result(result, beta, size)
    h, spec, notes = resolve_model(source)
    check_size(h, size := judged_counts(h, cells))
    return describe_model(h, spec, notes, beta or default_beta(h), size)
