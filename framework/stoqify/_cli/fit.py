"""`stoqify fit`."""

import warnings
from contextlib import suppress
from typing import Annotated, Any

import typer

from stoqify_registry import StoqifyError

from .._fit import running
from .._measurements.measurement import Measurement
from .._measurements.reading import measurement
from .._runtime.pictures import check_picture_path
from . import options
from .grids import resumable
from .measuring import errors

_EXTRAS = "g, background, impurities, lattice or lattice5"


def fit(
    model: options.ModelArgument,
    data: Annotated[list[str], typer.Argument(help="Measured files, each with any options: c.csv:field=2.8")],
    free: Annotated[
        list[str] | None, typer.Option(metavar="NAME=START", help=f"An option of the model, {_EXTRAS}. Repeatable.")
    ] = None,
    units: Annotated[str, typer.Option(metavar="UNIT", help="Of the couplings: K, meV, cm-1 or GHz.")] = "K",
    temperatures: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="The range that is fitted, in kelvin; by default all.")
    ] = None,
    cells: Annotated[str | None, typer.Option(metavar="N", help="32, 8x8 or infinite, which is the default.")] = None,
    out: Annotated[str, typer.Option(metavar="FOLDER", help="For the report, the tables and the plots.")] = "fit",
    plot: options.PlotOption = None,
    g: Annotated[float, typer.Option("--g", help="The g factor, unless it is free.")] = 2.0,
    direction: options.DirectionOption = "z",
    field: Annotated[float | None, typer.Option(help="In tesla, for files that state none.")] = None,
    unit: Annotated[str | None, typer.Option(help="Of the data, in place of the headings': emu/mol.")] = None,
    mass: Annotated[float | None, typer.Option(help="Of the sample, in mg.")] = None,
    molar_mass: Annotated[float | None, typer.Option(help="Of a formula unit, in g/mol.")] = None,
    spins: Annotated[float, typer.Option(help="In a formula unit.")] = 1,
    starts: Annotated[int | None, typer.Option(help="How many are tried; by default up to 8.")] = None,
    solver: options.SolverOption = "auto",
    boundary: options.BoundaryOption = "periodic",
    error: options.ErrorOption = None,
    sweeps: options.SweepsOption = None,
    max_sweeps: options.MaxSweepsOption = None,
    seed: options.SeedOption = 0,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    unitary: options.UnitaryOption = False,
) -> None:
    """Fit a model's couplings to measured chi, M or C, with errors and a figure. A stopped fit resumes."""
    for path in plot or ():
        check_picture_path(path)
    effort: dict[str, Any] = {"error": errors(error), "max_sweeps": max_sweeps, "starts": starts}
    effort |= {"jobs": jobs, "scheduler": scheduler} | ({} if sweeps is None else {"sweeps": sweeps})
    sample = {"mass": mass, "molar_mass": molar_mass, "spins": spins}
    start, measured = _starts(free or []), [_read(path, field, unit=unit, **sample) for path in data]
    method: dict[str, Any] = {"solver": solver, "boundary": boundary, "unitary": unitary, "direction": direction}
    with resumable():
        found = running.fit(model, measured, start, units, cells, temperatures, seed, out=out, g=g, **method, **effort)
    print(found, flush=True)
    for path in plot or ():
        found.plot(path)


def _read(path: str, field: float | None, **options: Any) -> Measurement:
    """A file that states its fields keeps them all."""
    if field is not None:
        with suppress(StoqifyError), warnings.catch_warnings(action="ignore"):
            field = None if measurement(path, **options).field.any() else field
    return measurement(path, field=field, **options)


def _starts(texts: list[str]) -> dict[str, float]:
    found = {}
    for text in (text for several in texts for text in several.split(",")):
        name, _, number = (part.strip() for part in text.partition("="))
        if name in found:
            raise StoqifyError(f"{name} is freed twice. Keep one.")
        try:
            found[name] = float(number)
        except ValueError:
            raise StoqifyError(f"Cannot read --free {text}. Give each a starting value, as in j=5,g=2.1.") from None
    return found
