"""`stoqify inspect`."""

from .._files.sources import resolve_model
from .._hamiltonian.placement import Cells
from .._judge.sizes import check_size, judged_counts
from .._judge.small_systems import default_beta
from .._reports.inspection import describe_contents, describe_model, describe_result
from .._reports.lattice_picture import draw_lattice
from .._runtime.arguments import positive_number
from .._runtime.pictures import check_picture_path
from .._runtime.writing import PathLike
from .result import stored_result


def describe(source: str, beta: float | None = None, cells: Cells = None, plot: PathLike | None = None) -> str:
    """`beta` and `cells` choose the system whose sign is forecast. The lattice is drawn into the file `plot`."""
    if plot is not None:
        check_picture_path(plot)
    beta = None if beta is None else positive_number("beta", beta)
    if result := stored_result(source):
        check_size(result.model, size := None if cells is None else judged_counts(result.model, cells))
        if plot is not None:
            draw_lattice(result.model, None, result.source, plot)
        return describe_result(result, beta, size)
    h, spec, notes, details, lattice = resolve_model(source)
    if plot is not None:
        draw_lattice(h, lattice, spec, plot)
    if details and not (h.terms and (beta or cells)):
        return describe_contents(h, spec, notes, details)
    check_size(h, size := judged_counts(h, cells))
    return describe_model(h, spec, notes, details, beta or default_beta(h), size)
