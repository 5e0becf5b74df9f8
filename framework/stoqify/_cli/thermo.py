"""`stoqify thermo`."""

import itertools
from typing import Annotated, Any

import typer

from stoqify_registry import StoqifyError, printable

from .._curves import running
from .._curves.curves import Curves
from .._interfaces.quantity import OPTIONAL
from .._reports.tables import with_error
from .._runtime.pictures import check_picture_path
from .._thermo.axes import name_of, varying_axes
from . import options
from .grids import resumable, varied
from .measuring import WaveVectorOption, errors, wave_vectors

_OF_OPERATORS = "or NAME_susceptibility and NAME_binder of an observable or of q0, q1, ..."


def thermo(
    source: Annotated[str, typer.Argument(metavar="MODEL|RESULT", help="A model's name or file, or a stored result.")],
    temperatures: Annotated[
        str, typer.Option(metavar="VALUES", help="0.1:2:20 (a count), 2:300:30:log, or 0.5,1; by default J/4 to 2 J.")
    ] = "",
    cells: Annotated[
        list[str] | None, typer.Option(metavar="N", help="32, 8x8, several as 6x6,8x8, or infinite. Repeatable.")
    ] = None,
    out: Annotated[str, typer.Option(metavar="FOLDER", help="For the points, results.csv and curves.png.")] = "curves",
    error: options.ErrorOption = None,
    vary: options.VaryOption = None,
    quantity: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Also {', '.join(OPTIONAL)}, {_OF_OPERATORS}. Repeatable.")
    ] = None,
    sweeps: options.SweepsOption = None,
    max_sweeps: options.MaxSweepsOption = None,
    seed: options.SeedOption = 0,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    unitary: options.UnitaryOption = False,
    solver: options.SolverOption = "auto",
    boundary: options.BoundaryOption = "periodic",
    observable: Annotated[
        list[str] | None, typer.Option(metavar="NAME=MODEL", help="A column for this model's Hamiltonian. Repeatable.")
    ] = None,
    wave_vector: WaveVectorOption = None,
    field: Annotated[
        str, typer.Option(metavar="VALUES", help="0:40:81 (a count), or 0,5; with --units in tesla.")
    ] = "",
    direction: options.DirectionOption = "z",
    units: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of the couplings: K, meV, cm-1 or GHz. Then T is in kelvin.")
    ] = None,
    g: Annotated[float, typer.Option("--g", help="The g factor, with --units.")] = 2.0,
    plot: options.PlotOption = None,
    panel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A quantity for --plot; by default all. Repeatable.")
    ] = None,
    crossing: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print where the curves of the two largest sizes cross.")
    ] = None,
) -> None:
    """C(T), chi(T) and more: exact, by Lanczos, or by Monte Carlo in an eased basis. A stopped run resumes."""
    sizes = [size for text in cells for size in text.split(",")] if cells and cells[1:] else cells and cells[0]
    effort: dict[str, Any] = {"error": errors(error), "max_sweeps": max_sweeps, "seed": seed}
    effort |= {} if sweeps is None else {"sweeps": sweeps}
    for path in plot or ():
        check_picture_path(path)
    with resumable():
        curves = running.thermo(
            source,
            temperatures or None,
            sizes or None,
            out,
            vary=varied(vary),
            quantities=[*(name for text in quantity or () for name in text.split(",")), *filter(None, [crossing])],
            jobs=jobs,
            scheduler=scheduler,
            unitary=unitary,
            solver=solver,
            boundary=boundary,
            observables=_named(observable or []),
            wave_vectors=wave_vectors(wave_vector),
            field=field or 0,
            direction=direction,
            units=units,
            g=g,
            **effort,
        )
    print(curves, flush=True)
    for path in plot or ():
        curves.plot(path, quantities=[name for text in panel or () for name in text.split(",")])
    if crossing:
        _print_crossings(curves, crossing)
    if curves.failed:
        raise typer.Exit(options.SOME_FAILED)


def _print_crossings(curves: Curves, quantity: str) -> None:
    """Along the temperature, or else the last option that varies; one for each value of the other axes."""
    varying = {name: curves.axes[name] for name in varying_axes(curves.axes)}
    against, faults = varying.popitem()[0] if varying else "temperature", []
    symbol = "T" if against == "temperature" else against
    for values in (points := list(itertools.product(*varying.values()))):
        fixed: dict[str, Any] = dict(zip(varying, values, strict=True))
        where = f" At {name_of(fixed)}:" * bool(fixed)
        try:
            place = with_error(curves.crossing(quantity, against, **fixed))
            print(printable(f"{where} The two largest sizes cross at {symbol} = {place}.".strip()), flush=True)
        except StoqifyError as fault:
            faults.append(f"{where} {fault}".strip())
    if faults:
        raise StoqifyError(faults[0] + f" {len(faults)} of {len(points)} crossings are missing." * (len(points) > 1))


def _named(texts: list[str]) -> dict[str, object]:
    found: dict[str, object] = {}
    for name, equals, operator in (text.partition("=") for text in texts):
        if not equals or ":" in name or name in found:
            raise StoqifyError(f"Cannot read --observable {name}. Give each its own name, as in dimers=bond.toml.")
        found[name] = operator
    return found
