"""The options that several commands share."""

from typing import Annotated

import typer

SOME_FAILED, INTERRUPTED = 3, 130  # exit statuses

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model's name, as in frustrated-ladder:j_perp=1, or a file.")
]
AnsatzOption = Annotated[str | None, typer.Option(help="Such as onsite:period=2, clifford or brickwall:depth=2.")]
MeasureOption = Annotated[
    str | None, typer.Option(help="sign (the default), termwise-sign, nu, smooth-nu1 or bond-negativity.")
]
OptimizerOption = Annotated[str | None, typer.Option(help="lbfgs, abrudan-cg, pymanopt-cg, anneal or exact.")]
StartsOption = Annotated[int | None, typer.Option(help="How many descents begin for each ansatz.")]
InitOption = Annotated[str | None, typer.Option(help="haar, identity, near-identity, or a stored result.")]
SeedOption = Annotated[int, typer.Option(help="The same seed gives the same result.")]
BetaOption = Annotated[float | None, typer.Option(help="The inverse temperature that you will simulate.")]
CellsOption = Annotated[str | None, typer.Option(metavar="N", help="The size that you will simulate: 32, or 8x8.")]
UnitaryOption = Annotated[bool, typer.Option("--unitary", help="Complex gates for a real model too.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
JobsOption = Annotated[int | None, typer.Option(help="How many processes compute; by default one per core.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on the workers of this Dask scheduler instead.")
]
VaryOption = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUES", help="An option of the model: j=0:1.5:21 (a count), or d=2,3. Repeatable."),
]
DirectionOption = Annotated[
    str, typer.Option(metavar="AXIS", help="Of the field, M and chi: x, y, z, a vector as 1,1,0, or powder.")
]
PlotOption = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="Also save the figure as this .pdf, .svg or .png. Repeatable.")
]
ErrorOption = Annotated[
    list[str] | None, typer.Option(metavar="[NAME=]X", help="Of the energy per spin, or of NAME. Repeatable.")
]
SweepsOption = Annotated[
    float | None, typer.Option(metavar="N", help="Of each Monte Carlo point, at least; by default 1e5 a curve.")
]
MaxSweepsOption = Annotated[
    float | None, typer.Option(metavar="N", help="At most; by default about ten minutes' worth.")
]
SolverOption = Annotated[
    str, typer.Option(metavar="NAME", help="exact, lanczos, qmc or a plugin's; auto takes the cheapest.")
]
BoundaryOption = Annotated[str, typer.Option(metavar="KIND", help="periodic or open.")]
