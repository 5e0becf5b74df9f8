"""The sampler beside ALPS, the gain from an eased basis, a published energy, its errors, and how its cost grows.

The comparison with ALPS needs `pip install pyalps h5py`. Name some of the functions below to run only those.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from pathlib import Path

import baseline  # noqa: F401
import numpy as np
from scipy.special import exprel, softmax

import stoqify

LADDER = stoqify.Lattice([0.5, 0.5], {"j": [(0, 1), (0, 0, (1,)), (1, 1, (1,))]}).hamiltonian(j=1)
PROGRAMS = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
NAMED = ["magnetization", "susceptibility", "staggered_susceptibility", "staggered_binder", "spin_correlations"]
ALPS_INPUT = """LATTICE="ladder"
L=32
MODEL="spin"
local_S=1/2
J0=1
J1=1
T=0.125
THERMALIZATION=2000
SWEEPS=100000
SEED={seed}
{{}}
"""


def alps_run(seed):
    """Of the whole ladder: E, C and chi with their errors; and the CPU time."""
    import h5py

    with tempfile.TemporaryDirectory() as folder:

        def launch(program, *arguments):
            command = [shutil.which(program, path=PROGRAMS), *arguments]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

        Path(folder, "ladder").write_text(ALPS_INPUT.format(seed=seed))
        began = launch("parameter2xml", "ladder")
        seconds = launch("dirloop_sse", "--Tmin", "1", "--Tmax", "1", "ladder.in.xml") - began
        with h5py.File(Path(folder, "ladder.task1.out.h5")) as stored:
            results = stored["simulation/results"]
            energy, chi = (
                [results[f"{x}/mean/{y}"][()] for y in ("value", "error")] for x in ("Energy", "Susceptibility")
            )
            n, square = (results[f"{name}/timeseries/data"][:] for name in ("n", "n^2"))
            n, square = (x * results["n/mean/value"][()] / n.mean() for x in (n, square))
    # ALPS gives no specific heat, so it is formed from the bins of the number of operators, by a jackknife.
    n, square = ((x.sum() - x) / (len(x) - 1) for x in (n, square))
    heat = square - n**2 - n
    return [energy, (heat.mean(), heat.std() * np.sqrt(len(heat) - 1)), np.multiply(chi, 64)], [seconds] * 3


def own_run(h, seed):
    """As `alps_run`. The susceptibility is measured only when asked for, so it has a run of its own."""
    plain, more = (stoqify.sample(h, 8, 32, 100_000, seed, chains=1, quantities=q) for q in ([], ["susceptibility"]))
    estimates = [plain.energy, plain.specific_heat, more.susceptibilities["uniform"]]
    return estimates, [plain.cpu_seconds, plain.cpu_seconds, more.cpu_seconds]


def pooled(runs):
    """The means, their errors, and the CPU times that errors of 1 would take."""
    estimates, seconds = (np.array(column) for column in zip(*runs, strict=True))
    errors = np.sqrt((estimates[..., 1] ** 2).sum(axis=0)) / len(runs)
    return estimates[..., 0].mean(axis=0), errors, seconds.sum(axis=0) * errors**2


def beside_alps(seeds=16):
    if not shutil.which("dirloop_sse", path=PROGRAMS):
        print("ALPS is not installed; `pip install pyalps` adds it.\n")
        return
    forms = {"stoqify, a site per spin": LADDER, "stoqify, a site per rung": LADDER.grouped([(0, 1)])}
    runs = {name: [] for name in ["ALPS dirloop_sse", *forms]}
    for seed in range(1, 1 + seeds):  # in turns, so that a change in the machine's load meets all alike
        runs["ALPS dirloop_sse"].append(alps_run(seed))
        for name, h in forms.items():
            runs[name].append(own_run(h, seed))
    print("| Heisenberg ladder, 2 x 32, beta 8 | E | C | chi | CPU s | time to equal error over ALPS's: E | C | chi |")
    print("|---" * 8 + "|")
    for name, made in runs.items():
        means, errors, times = pooled(made)
        values = " | ".join(f"{m:.{k}f} ± {e:.{k}f}" for m, e, k in zip(means, errors, (3, 1, 3), strict=True))
        ratios = " | ".join(f"{ratio:.2f}" for ratio in times / pooled(runs["ALPS dirloop_sse"])[2])
        print(f"| {name} | {values} | {sum(seconds[0] for _, seconds in made):.0f} | {ratios} |", flush=True)
    print()


def gain():
    result = stoqify.run("frustrated-ladder:j_perp=0.75,j_cross=0.3")
    print("| Ladder (0.75, 0.3), 6 rungs, beta 4 | sign | energy | CPU s to an error of 0.01 | gain |")
    print("|---|---|---|---|---|")
    times = []
    for name, h, sweeps in [("given basis", result.model, 2_000_000), ("eased basis", result, 400_000)]:
        found = stoqify.sample(h, 4, 6, sweeps, chains=1)
        energy, error = found.energy
        seconds = found.cpu_seconds * (error / 0.01) ** 2
        times.append(seconds)
        sign = f"{found.sign.mean:.4f} ± {found.sign.error:.4f}"
        print(f"| {name} | {sign} | {energy:.3f} ± {error:.3f} | {seconds:,.1f} | {times[0] / seconds:,.0f} |")
    print()


def haldane():
    result = stoqify.run("frustrated-ladder:j_perp=1,j_cross=1", ansatz="onsite:period=2", measure="nu")
    found = stoqify.sample(result, 16, 32, 60_000)
    print("| Cured ladder, 64 spins, beta 16 | sign | energy per rung | spin-1 chain | CPU s |\n|---|---|---|---|---|")
    energy = f"{found.energy.mean / 32:.4f} ± {found.energy.error / 32:.4f}"
    print(f"| 60,000 sweeps | {found.sign.mean:.4f} | {energy} | {-1.401484 + 1 / 4:.4f} | {found.cpu_seconds:.0f} |\n")


def exact_values(h, cells, beta):
    """E, C and the uniform susceptibility, for a model whose sites are made of spins 1/2."""
    levels, states = np.linalg.eigh(h.matrix(cells))
    spins = len(levels).bit_length() - 1
    m = states.conj().T @ ([[spins / 2 - k.bit_count()] for k in range(len(levels))] * states)
    p, gaps = softmax(-beta * levels), levels[:, None] - levels
    chi = beta * ((abs(m) ** 2 * p * exprel(-beta * gaps)).sum() - (p @ m.diagonal().real) ** 2)
    return p @ levels, beta**2 * (p @ levels**2 - (p @ levels) ** 2), chi


def honesty(seeds=200):
    cured = stoqify.run("frustrated-ladder:j_perp=1.6,j_cross=1", ansatz="onsite:period=2", measure="nu")
    cases = [
        ("`xyz:hx=0.3`, 4 spins", stoqify.model("xyz:hx=0.3"), 4, 2),
        ("`frustrated-ladder`, 3 rungs, with signs", stoqify.model("frustrated-ladder"), 3, 1),
        ("Gapped ladder (2, 0), 4 rungs", stoqify.model("frustrated-ladder:j_perp=2,j_cross=0"), 4, 4),
        ("Cured ladder (1.6, 1), 4 rungs", cured, 4, 5),
        ("The same, with 12,000 sweeps", cured, 4, 6, 12_000),
    ]
    print(f"| {seeds} seeds | beta | E within one error, two | C | chi | tempered | called not equilibrated |")
    print("|---" * 7 + "|")
    for name, source, cells, beta, *fewer in cases:
        exact = exact_values(getattr(source, "model", source), cells, beta)
        options = {"chains": 1, "quantities": ["susceptibility"]}
        runs = [stoqify.sample(source, beta, cells, min([24_000, *fewer]), seed, **options) for seed in range(seeds)]
        found = np.array([(run.energy, run.specific_heat, run.susceptibilities["uniform"]) for run in runs])
        pulls = abs(found[..., 0] - exact) / found[..., 1]
        within = " | ".join(f"{np.mean(x < 1):.0%}, {np.mean(x < 2):.0%}" for x in pulls.T)
        flags = " | ".join(f"{x:.1%}" for x in np.mean([(run.tempered, not run.equilibrated) for run in runs], axis=0))
        print(f"| {name} | {beta} | {within} | {flags} |", flush=True)
    print()


def growth():
    """With every named quantity on."""
    chain = stoqify.Hamiltonian(LADDER.dims, LADDER.terms, positions=[(0, 0), (0, 1)], vectors=[(1, 0)])
    print("| rungs | beta | sites x beta | time per sweep | peak memory |\n|---|---|---|---|---|")
    first = None
    for rungs, beta in [(64, 4), (640, 4), (64, 40)]:
        options = {"chains": 1, "quantities": NAMED, "wave_vectors": [(np.pi, np.pi)], "tempering": False}
        seconds = stoqify.sample(chain, beta, rungs, 3_000, **options).cpu_seconds
        tracemalloc.start()
        stoqify.sample(chain, beta, rungs, 600, **options)
        figures = np.array([rungs * beta, seconds, tracemalloc.get_traced_memory()[1]])
        tracemalloc.stop()
        first = figures if first is None else first
        size, time, memory = figures / first
        print(f"| {rungs} | {beta} | {size:.0f} | {time:.1f} | {memory:.1f} ({figures[2] / 1e6:.0f} MB) |", flush=True)
    print()


def large_plane():
    """In a process of its own, so that the peak is its own."""
    words = [word for name in NAMED for word in ("--quantity", name)]
    command = [shutil.which("stoqify", path=PROGRAMS), "sample", "square:j2=0", "--beta", "10", "--cells", "64x64"]
    with subprocess.Popen([*command, "--sweeps", "2200", *words], stdout=subprocess.DEVNULL) as running:
        peak = os.wait4(running.pid, 0)[2].ru_maxrss
    print(f"A 64 x 64 square lattice at beta 10, with four chains and every named quantity: {peak / 1e3:.0f} MB.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", stoqify.StoqifyWarning)
    stoqify.sample(LADDER, 1, 4, 100)  # compiles
    for part in (beside_alps, gain, haldane, honesty, growth, large_plane):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
