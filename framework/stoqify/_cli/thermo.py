"""`stoqify thermo`."""

import itertools
from typing import Annotated, Any

import typer

from stoqify_registry import StoqifyError, printable

from .._interfaces.quantity import OPTIONAL
from .._reports.tables import with_error
from .._thermo import running
from .._thermo.axes import name_of, varying_axes
from .._thermo.curves import Curves
from . import options
from .grids import resumable, varied
from .measuring import WaveVectorOption, errors, wave_vectors

_OF_OPERATORS = "or NAME_susceptibility and NAME_binder of an observable or of q0, q1, ..."


def thermo(
    source: Annotated[str, typer.Argument(metavar="MODEL|RESULT", help="A model's name or file, or a stored result.")],
    temperatures: Annotated[
        str, typer.Option(metavar="VALUES", help="0.1:2:20 (a count), or 0.5,1; by default J/4 to 2 J.")
    ] = "",
    cells: Annotated[
        list[str] | None, typer.Option(metavar="N", help="32, 8x8, several as 6x6,8x8, or infinite. Repeatable.")
    ] = None,
    out: Annotated[str, typer.Option(metavar="FOLDER", help="For the points, results.csv and curves.png.")] = "curves",
    error: Annotated[
        list[str] | None, typer.Option(metavar="[NAME=]X", help="Of the energy per spin, or of NAME. Repeatable.")
    ] = None,
    vary: options.VaryOption = None,
    quantity: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Also {', '.join(OPTIONAL)}, {_OF_OPERATORS}. Repeatable.")
    ] = None,
    sweeps: Annotated[
        float | None, typer.Option(metavar="N", help="Of each Monte Carlo point, at least; by default 1e5 a curve.")
    ] = None,
    max_sweeps: Annotated[
        float | None, typer.Option(metavar="N", help="At most; by default about ten minutes' worth.")
    ] = None,
    seed: options.SeedOption = 0,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    unitary: options.UnitaryOption = False,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="exact, lanczos, qmc or a plugin's; auto takes the cheapest.")
    ] = "auto",
    boundary: Annotated[str, typer.Option(metavar="KIND", help="periodic or open.")] = "periodic",
    observable: Annotated[
        list[str] | None, typer.Option(metavar="NAME=MODEL", help="A column for this model's Hamiltonian. Repeatable.")
    ] = None,
    wave_vector: WaveVectorOption = None,
    crossing: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print where the curves of the two largest sizes cross.")
    ] = None,
) -> None:
    """C(T), chi(T) and more: exact, by Lanczos, or by Monte Carlo in an eased basis. A stopped run resumes."""
    sizes = [size for text in cells for size in text.split(",")] if cells and cells[1:] else cells and cells[0]
    effort: dict[str, Any] = {"error": errors(error), "max_sweeps": max_sweeps, "seed": seed}
    effort |= {} if sweeps is None else {"sweeps": sweeps}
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
            **effort,
        )
    print(curves, flush=True)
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
