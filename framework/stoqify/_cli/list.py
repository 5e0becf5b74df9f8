"""`stoqify list`."""

from typing import Annotated

import typer

from .._interfaces.listing import listing


def list_components(
    kind: Annotated[
        str | None, typer.Argument(help="models, ansatze, measures, optimizers or formats; shows their options too.")
    ] = None,
) -> None:
    """Show the installed components."""
    print(listing(kind))
