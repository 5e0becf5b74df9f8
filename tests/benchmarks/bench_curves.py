"""Whole Monte Carlo curves: the gain over single points, honest errors, memory, tempering, and the choice of bases.

Name some of the functions below to run only those.
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path
from unittest.mock import patch

import baseline  # noqa: F401
import numpy as np

import stoqify
from stoqify_plugins.solvers import qmc

sys.path.append(str(Path(__file__).parents[1]))
import fermions

QMC = {"solver": "qmc", "jobs": 1}
# The generalized diamond chain of Jeschke et al., Phys. Rev. Lett. 106, 217201, in kelvin.
AZURITE = """spins = [0.5, 0.5, 0.5]
parameters = { hz = 0 }
terms = [
  { operator = "S.S", coupling = 33, sites = [[0, 1, [0]]] },
  { operator = "S.S", coupling = 15.5, sites = [[0, 2, [0]], [2, 1, [1]]] },
  { operator = "S.S", coupling = 6.9, sites = [[1, 2, [0]], [2, 0, [1]]] },
  { operator = "S.S", coupling = 4.6, sites = [[2, 2, [1]]] },
  { operator = "Sz", coupling = "-hz", sites = [0, 1, 2] },
]
"""


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def gain():
    """Both ways measure the susceptibility too, in one basis."""
    print(
        "| 64 spins, 15 temperatures | single points: rms error of C, CPU s | whole curve | gain |\n|---|---|---|---|"
    )
    ladder, heats = stoqify.run("frustrated-ladder", beta=4, cells=32), np.geomspace(0.1, 1.5, 15)
    for name, source in ("frustrated ladder", ladder), ("dimerized XX chain", fermions.chain(1.5, 0.5)):
        options = {"quantities": ["susceptibility"], "threads": 1}
        ways = (
            lambda h=source: [stoqify.sample(h, 1 / t, 32, 40_000, **options).specific_heat.error / 64 for t in heats],  # noqa: B023
            lambda h=source: stoqify.thermo(h, heats, 32, **QMC).array("specific_heat_error"),
        )
        (a, first), (b, second) = ((np.sqrt(np.mean(np.square(x))), seconds) for x, seconds in map(timed, ways))
        print(
            f"| {name} | {a:.4f}, {first:.0f} | {b:.4f}, {second:.0f} | {a**2 * first / b**2 / second:.0f} |",
            flush=True,
        )
    print()


def honesty(seeds=200):
    print(f"| {seeds} seeds, T | " + " | ".join(fermions.NAMES) + " | worst miss |\n" + "|---" * 6 + "|")
    heats, chain, misses = np.geomspace(0.12, 1.5, 8), fermions.chain(1.3, 0.7), []
    exact = [fermions.exact(1.3, 0.7, 16, t) for t in heats]
    for seed in range(seeds):
        with tempfile.TemporaryDirectory() as folder, patch.object(stoqify.Curves, "plot"):
            found = stoqify.thermo(chain, heats, 16, folder, seed=seed, error=0.002, **QMC).rows()
        misses.append([list(fermions.misses(*pair).values()) for pair in zip(found, exact, strict=True)])
    for where, own in ("lowest", slice(1)), ("between", slice(1, -1)), ("highest", slice(-1, None)):
        part = abs(np.array(misses)[:, own])
        shares = " | ".join(f"{share:.0%}" for share in (part < 1).mean(axis=(0, 1)))
        print(f"| {where} | {shares} | {part.max():.1f} |", flush=True)
    print()


def memory():
    print("| spins | lowest T | sites x beta | peak memory |\n|---|---|---|---|")
    first = None
    for cells, lowest in (64, 0.25), (640, 0.25), (64, 0.025):
        tracemalloc.start()
        stoqify.thermo(fermions.chain(), [lowest, 1], cells, sweeps=1000, max_sweeps=1000, **QMC)
        figures = np.array([cells / lowest, tracemalloc.get_traced_memory()[1]])
        tracemalloc.stop()
        size, peak = figures / (first := figures if first is None else first)
        print(f"| {2 * cells} | {lowest} | {size:.0f} | {peak:.1f} ({figures[1] / 1e6:.0f} MB) |", flush=True)
    print()


def tempering():
    """Just above j_perp = 1.401484, the rungs' singlets lie lower than the spin-1 chain, to which cooling leads."""
    result = stoqify.run("frustrated-ladder:j_perp=1.42,j_cross=1", ansatz="onsite:period=2", measure="nu")
    print("| 256 spins, beta 16 | energy per rung | equilibrated | CPU s |\n|---|---|---|---|")
    for choice in False, None:
        run = stoqify.sample(result, 16, 128, 100_000, chains=2, tempering=choice)
        energy, name = f"{run.energy.mean / 128:.5f} ± {run.energy.error / 128:.5f}", "not " * (not run.tempered)
        print(f"| {name}tempered | {energy} | {run.equilibrated} | {run.cpu_seconds:.0f} |", flush=True)
    print()


def bases():
    """The share of the time that goes to choosing bases, for azurite's M(h) on 48 spins at 2 K."""
    spent, survey = [], qmc.survey

    def counted(*arguments):
        record, seconds = timed(lambda: survey(*arguments))
        spent.append((seconds, len(record["searched"])))
        return record

    with tempfile.TemporaryDirectory() as folder, patch.object(qmc, "survey", counted):
        (path := Path(folder, "azurite.toml")).write_text(AZURITE)
        options = {"vary": {"hz": "0:48:17"}, "error": {"magnetization": 0.002}}
        curves, seconds = timed(lambda: stoqify.thermo(str(path), 2, 16, **options, **QMC))
    choosing, searches = np.sum(spent, axis=0)
    flagged = sum(bool(row["flags"]) for row in curves.rows())
    print(
        f"17 fields: {seconds:.0f} CPU s, {choosing / seconds:.0%} for bases, {searches:.0f} searches, {flagged} flags."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", stoqify.StoqifyWarning)
    stoqify.thermo("xyz", 1, 4, error=1, **QMC)  # compiles
    for part in (gain, honesty, memory, tempering, bases):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
