"""`stoqify inspect`."""

from typing import Annotated

import typer

from .._entry.inspecting import describe
from . import options


def inspect(
    source: Annotated[str, typer.Argument(metavar="MODEL|RESULT", help="A model's name or file, or a stored result.")],
    beta: options.BetaOption = None,
    cells: options.CellsOption = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE", help="Draw the lattice in a .png, .pdf or .svg.")] = None,
) -> None:
    """Forecast the sign at any size, tell whether its problem is real, and spell out a result's basis states."""
    print(describe(source, beta, cells, plot))
