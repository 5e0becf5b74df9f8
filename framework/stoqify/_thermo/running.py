"""`stoqify.thermo`: survey each model, sample the points that a folder still lacks, and store each as it ends."""

import math
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from stoqify_registry import StoqifyError, StoqifyWarning, format_spec, suggestion

from .._entry.options import SearchOptions
from .._entry.result import stored_result
from .._entry.spin_geometry import guess_of_spins
from .._grids.computing import Workers, compute_points, cores, hired
from .._grids.grid import Grid, Point, point_seed
from .._grids.models import at_some_point, without_varied
from .._grids.table import write_csv
from .._judge.sizes import spins_in
from .._runtime.arguments import positive_number
from .._runtime.writing import PathLike
from .._sampler.effort import Effort
from .axes import Options, checked_sizes, checked_temperatures, whole_grid
from .curves import Curves, columns_of
from .folder import ThermoFolder
from .points import LACKING, OPTIONAL, PointJob, Task
from .survey import GIVEN, Survey, SurveyJob


def thermo(
    model: object,
    temperatures: str | float | Iterable[float] | None = None,
    cells: Any = None,
    out: PathLike | None = None,
    *,
    error: float | None = None,
    vary: Mapping[str, str | Iterable[object]] | None = None,
    quantities: Iterable[str] = (),
    sweeps: int = 100_000,
    max_sweeps: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: Any = None,
    unitary: bool = False,
) -> Curves:
    """The energy, specific heat, susceptibility and magnetisation per spin. The same call resumes a stopped run.

    model:        a model, which is eased where that pays; or a result or its path, which is sampled in its basis
    temperatures: numbers, or text such as "0.1:2:20" (start:stop:count) or "0.5,1"; by default J / 4 to 2 J
    cells:        one size, such as 32 or (8, 8), or several, as [16, 32] or "6x6,8x8";
                  by default the one that the model's file states
    out:          the folder for the points, results.csv and the plots; by default a new temporary one
    error:        of the energy per spin; by default T / 500, and at most about J / 1000
    vary:         options of the model and their values, as for `sweep`
    quantities:   more columns: "staggered_susceptibility", "binder" and "staggered_binder"
    sweeps, max_sweeps: of each point, at least and at most; by default at most about ten minutes' worth
    jobs, scheduler, unitary: as for `sweep`

    A point whose sign is out of reach gets a reason in place of numbers.
    """
    options, result = Options(vary), stored_result(model)
    if result and options.axes:
        raise StoqifyError("A result has one Hamiltonian, so nothing can be varied. Name its model instead.")
    error = None if error is None else positive_number("error", error)
    effort = Effort(sweeps, seed, None, 1 if max_sweeps is None else max_sweeps)  # checks them
    points = PointJob(error, effort.sweeps, max_sweeps and effort.max_sweeps, _checked_quantities(quantities))
    surveys = SurveyJob(
        None if result else model, result, [], [], SearchOptions(seed=effort.seed, unitary=bool(unitary))
    )
    h = at_some_point(options, lambda point: surveys.source(point, quietly=False).hamiltonian)
    for caution in guess_of_spins(h):
        warnings.warn(caution, StoqifyWarning, stacklevel=2)
    heats, surveys.sizes = checked_temperatures(h, temperatures), checked_sizes(h, cells)
    surveys.betas = [1 / temperature for temperature in heats]

    def checked_model(point: Point) -> str:
        source = surveys.source(point)
        for size in surveys.sizes:
            points.check(result or source.hamiltonian, size, min(heats))
        return without_varied(source.spec, point)

    settings: dict[str, Any] = {"model": at_some_point(options, checked_model), "error": error, "sweeps": points.sweeps}
    settings |= {
        "max_sweeps": points.max_sweeps,
        "quantities": points.quantities,
        "seed": effort.seed,
        "unitary": bool(unitary),
    }
    grid = whole_grid(options, surveys.sizes, heats)
    if scheduler is None:  # cores that no point of their own keeps busy run the chains of the others
        points.threads = max(1, cores(jobs) // len(grid))
        jobs = 1 if len(grid) == 1 else jobs
    folder = ThermoFolder(tempfile.mkdtemp(prefix="stoqify-") if out is None else out)
    with hired(jobs, scheduler, len(grid)) as workers, folder.claimed(grid, settings):
        refusals = _survey(workers, surveys, options, folder)
        try:
            _sample(workers, points, surveys, options, grid, folder, refusals)
            curves = Curves(folder.path)
            _write(curves, folder, points.quantities)
        except StoqifyError as fault:
            raise StoqifyError(f"{fault} The finished points are kept, and the same command resumes.") from fault
    _warn_of_flags(curves)
    return curves


def _checked_quantities(quantities: Iterable[str]) -> list[str]:
    names = {quantities} if isinstance(quantities, str) else set(quantities)
    for name in names - {*OPTIONAL, "magnetization", "susceptibility"}:
        raise StoqifyError(
            f"No curve is named {name!r}.{suggestion(str(name), OPTIONAL)} Take one of: {', '.join(OPTIONAL)}."
        )
    return [name for name in OPTIONAL if name in names]


def _survey(workers: Workers, job: SurveyJob, options: Options, folder: ThermoFolder) -> dict[int, str]:
    """The first model comes first, so that its bases can serve the others. Returns why some have no survey."""
    refusals, missing = dict[int, str](), []
    for number in range(len(options)):
        if (stored := folder.survey(number)) is None:
            missing.append(number)
        elif not _is_of_model(stored, number, job, options.point(number), folder):
            raise StoqifyError(
                f"{folder.path} holds a different set of curves: the model has changed since its points were stored. "
                "Undo the change to resume, or name another folder."
            )

    def store(number: int, finding: Any) -> None:
        if isinstance(finding, str):
            refusals[number] = finding
        else:
            folder.store_survey(number, finding)

    for numbers in [n for n in missing if not n], [n for n in missing if n]:
        compute_points(workers, job, numbers, options.point, store, "Choosing bases")
        job.earlier = folder.survey(0)
    return refusals


def _is_of_model(survey: Survey, number: int, job: SurveyJob, point: Point, folder: ThermoFolder) -> bool:
    """A digest from version 2.0 has no part for the spins, but each stored point tells how many there were."""
    digest, h, per_size = job.digest(point), job.source(point).hamiltonian, len(job.betas)
    if survey.model != digest.partition("-")[0]:
        return survey.model == digest
    first = number * len(job.sizes) * per_size
    rows = (
        (size, folder.finding(first + s * per_size + t)) for s, size in enumerate(job.sizes) for t in range(per_size)
    )
    return all(row["spins"] == spins_in(h, size) for size, row in rows if isinstance(row, dict))


def _sample(
    workers: Workers,
    job: PointJob,
    surveys: SurveyJob,
    options: Options,
    grid: Grid,
    folder: ThermoFolder,
    refusals: dict[int, str],
) -> None:
    shape, survey_of = (len(options), len(surveys.sizes), len(surveys.betas)), lru_cache(1)(folder.survey)

    def task_of(number: int) -> Task:
        model, s, t = map(int, np.unravel_index(number, shape))
        survey, point = survey_of(model), grid.point(number)
        assert survey is not None
        choice = survey.choices[s][t]
        is_given = choice.basis == GIVEN
        source = surveys.source(options.point(model)).hamiltonian if is_given else survey.bases[choice.basis]
        name = "given" if is_given else folder.basis_name(model, choice.basis)
        return Task(
            source, name, surveys.sizes[s], float(point["temperature"]), choice, point_seed(surveys.seed, point)
        )

    missing = []
    for number in range(len(grid)):
        if refusal := refusals.get(number // math.prod(shape[1:])):
            folder.store(number, refusal)
        elif not isinstance(row := folder.finding(number), dict) or job.is_due(row):
            missing.append(number)
    compute_points(workers, job, missing, task_of, folder.store, f"Sampling {len(missing):,} of {len(grid):,} points")


def _write(curves: Curves, folder: ThermoFolder, quantities: Any) -> None:
    write_csv(folder.table, [*curves.axes, *columns_of(quantities)], (row.values() for row in curves.rows()))
    curves.plot(folder.path / "curves.png")
    varying = [name for name, values in curves.axes.items() if len(values) > 1 and name != "cells"]
    for name in varying[:-1]:
        curves.plot(folder.path / f"curves_against_{name}.png", name)


def _warn_of_flags(curves: Curves) -> None:
    remedies = {
        "failed": "ended in an error",
        "out of reach": "have no numbers, since their sign is out of reach",
        "not equilibrated": (
            "had not equilibrated, so their errors may be too small. Raise `sweeps`, which `max_sweeps` caps"
        ),
        "error not reached": "ended before their error was reached. Raise `max_sweeps` (--max-sweeps)",
        LACKING: "lack a quantity that was asked for",
    }
    rows = curves.rows()
    for flag, text in remedies.items():
        if flagged := [row for row in rows if flag in (row["flags"] or "")]:
            where = format_spec("", {name: flagged[0][name] for name in curves.axes})[1:]
            reason = flagged[0]["reason"] if flag not in ("not equilibrated", "error not reached") else None
            first = f"At {where}: {reason}" if reason else f"The first is at {where}."
            warnings.warn(f"{len(flagged):,} of {len(rows):,} points {text}. {first}", StoqifyWarning, stacklevel=3)
