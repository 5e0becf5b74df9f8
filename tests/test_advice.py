"""Each message's advice is followed, from the commands and functions that can show it."""

import ast
import contextlib
import functools
import io
import pickle
import re
import shlex
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import typer

import dense
import stoqify
import stoqify.compiled
import stoqify.toolkit
import stoqify_plugins
import stoqify_registry
from stoqify import Circuit, Gate, Hamiltonian, Lattice, StoqifyError, Term
from stoqify._cli import app
from stoqify._interfaces.catalog import catalog
from stoqify_registry import parse_spec

COMMAND = typer.main.get_command(app)
KINDS = ("model", "ansatz", "measure", "optimizer", "format")

QUICK = "--measure nu --starts 1"
SAMPLE = "--beta 0.2 --sweeps 2000 --chains 1"
THERMO = "--temperatures 4 --sweeps 2000 --max-sweeps 2000 --jobs 1"
SWEEP = "--jobs 1 --starts 1 --vary"
COMPLEX = "graph:jx=-1,jy=2,jz=-1"  # real, and cured only by unitary gates
X = np.array([[0.0, 1], [1, 0]])
LONG = Hamiltonian([2] * 20, [Term.product(1, [X] * 20, range(20))])
SQUARE = Lattice([0.5], {"j1": [(0, 0, (1, 0)), (0, 0, (0, 1))], "j2": [(0, 0, (1, 1))]})
MIXED = Hamiltonian([2, 3], [Term(np.diag(np.arange(6.0)), (0, 1))])


class PlaneBricks(stoqify.Ansatz):
    def circuit(self, h):
        return Circuit(h, [Gate(4)], [[(0, [0, 1])]], period="2x1")


class PlaneBricksWithChoice(PlaneBricks):
    unitary: bool | None = None


def unpicklable_model():
    lock = threading.Lock()

    class Locked(stoqify.Model):
        j: float = 1.0

        def hamiltonian(self):
            with lock:
                return Hamiltonian.chain(self.j * dense.HEISENBERG)

    return Locked


def row(step, advice, remedy, outcome="", slow=False):
    """`step` shows the `advice`; `remedy` then does not, and shows the `outcome`. A remedy "a -> b" edits the step."""
    if isinstance(remedy, str) and "->" in remedy:
        old, new = map(str.strip, remedy.split("->"))
        assert old in step
        remedy = step.replace(old, new) if old else f"{step} {new}"
    name = " ".join(step.split()[:2]) if isinstance(step, str) else "python"
    return pytest.param(step, advice, remedy, outcome, id=f"{name}: {advice}", marks=[pytest.mark.slow] * slow)


def varied(call, advice, bad, good, **more):
    """For a call whose one argument the advice changes."""
    return row(lambda: call(bad), advice, lambda: call(good), **more)


TWICE, LATTICE = "Take more cells: 2 times as many", "as in cells=4 or --cells 4"
FINITE, NEW_FOLDER = "Leave `cells` out", "needs a new folder"

SIZES = [
    row(f"run j1j2-chain {QUICK} --cells 1", "3 times as many", "--cells 1 -> --cells 3"),
    row(f"run square {QUICK} --beta 0.1 --cells 1x40", "along x: 2 times as many", "1x40 -> 2x40", slow=True),
    row("run xyz --beta 0.2 --verify 1", TWICE, "--verify 1 -> --verify 2", slow=True),
    row("inspect j1j2-chain --cells 2", TWICE, "--cells 2 -> --cells 4"),
    row("inspect dimers.npz --cells 2", "The nearest sizes that it fits: 4.", "--cells 2 -> --cells 4"),
    row("inspect dimers.npz --cells 3", "The nearest sizes that it fits: 4.", "--cells 3 -> --cells 4"),
    row(f"sample square {SAMPLE} --cells 1x1", "along x and y: 2 times as many", "1x1 -> 2x2"),
    row(f"sample dimers.npz {SAMPLE} --cells 2", TWICE, "--cells 2 -> --cells 4"),
    row(f"sample dimers.npz {SAMPLE} --cells 1", "such as 4", "--cells 1 -> --cells 4"),
    row("export xyz --to pmrqmc --out H.txt --cells 1", TWICE, "--cells 1 -> --cells 2"),
    row("export dimers.npz --to pmrqmc --out H.txt --cells 5", "such as 6", "--cells 5 -> --cells 6"),
    row(f"sweep xyz {SWEEP} jz=1 --out s --cells 1", TWICE, "--cells 1 -> --cells 2", slow=True),
    row(f"thermo xyz {THERMO} --cells 1", TWICE, "--cells 1 -> --cells 2", slow=True),
    row(f"thermo dimers.npz {THERMO} --cells 3", "such as 4", "--cells 3 -> --cells 4", slow=True),
    varied(lambda n: stoqify.forecast("xyz", 1, n), TWICE, 1, 2),
    varied(lambda n: stoqify.forecast("dimers.npz", 1, n), "fits: 4 and 6", 5, 6),
    varied(lambda n: stoqify.model("square").matrix(n), "along y: 2 times", (2, 1), (2, 2)),
    row(f"run xyz {QUICK} --ansatz brickwall --cells 3", "fits: 6.", "--cells 3 -> --cells 6", slow=True),
    row(f"run xyz {QUICK} --ansatz onsite:period=3 --verify 4", "3 and 6. Verify on", "4 -> 6", slow=True),
    row(
        "run square --ansatz onsite:group=2 --beta 0.2 --starts 1 --cells 2x2",
        "fits: 4 x 2",
        "2x2 -> '4 x 2'",
        slow=True,
    ),
    row("run square:j2=0 --beta 0.2 --cells 3x2", "fits: 2 x 2 and 4 x 2", "3x2 -> 4x2", "stoquastic", slow=True),
    row(f"run j1j2-chain {QUICK} --beta 0.2 --cells 6", "left out. Try 48 cells", "--cells 6 -> --cells 48", "group="),
    row(f"run xyz:jz=1 {QUICK} --beta 0.2 --ansatz onsite --cells 3", "Try 48 cells", "--cells 3 -> --cells 48"),
    row(
        f"run kagome {QUICK} --beta 0.1 --ansatz onsite:group=1+0@1x0 --cells 2x2",
        "Try 4 x 4 cells",
        "2x2 -> 4x4",
        slow=True,
    ),
    varied(
        lambda n: stoqify.run("square:j2=0", PlaneBricks(), "nu", None, 1, beta=0.1, cells=n),
        "Try 8 x 8",
        2,
        8,
        slow=True,
    ),
    row("run square --beta 1 --cells 2x2", "sizes that it fits: 4 x 2", "2x2 -> 4x2", "group=0+0@1x0", slow=True),
    row(f"sample xyz {SAMPLE}", LATTICE, "-> --cells 4"),
    row("export xyz --to pmrqmc --out H.txt", LATTICE, "-> --cells 4"),
    row(f"thermo xyz {THERMO} --boundary open", LATTICE, "-> --cells 4", slow=True),
    varied(lambda n: stoqify.forecast("xyz", 1, n), LATTICE, None, 4),
    varied(lambda n: stoqify.average_sign(stoqify.model("xyz"), 1, cells=n), LATTICE, None, 4),
    row(f"run graph {QUICK} --cells 4", FINITE, "--cells 4 ->"),
    row("inspect graph --cells 4", FINITE, "--cells 4 ->"),
    row(f"sample graph {SAMPLE} --cells 4", FINITE, "--cells 4 ->"),
    row("export graph --to pmrqmc --out H.txt --cells 4", FINITE, "--cells 4 ->"),
    row(f"sweep graph {SWEEP} jz=1 --out s --cells 4", FINITE, "--cells 4 ->", slow=True),
    row(f"thermo graph {THERMO} --cells 4", FINITE, "--cells 4 ->", slow=True),
    row(f"run graph {QUICK} --verify 4", "Set `verify` to 1", "--verify 4 -> --verify 1", slow=True),
    row("run xyz --verify 4x4", "verify=4x4 does not fit a 1D lattice. Give one number", "4x4 -> 4", slow=True),
    row("inspect xyz --cells 4x4", "Give one number", "4x4 -> 4"),
    row(f"sample xyz {SAMPLE} --cells 99999999", "Take fewer", "99999999 -> 4"),
    row(
        lambda: stoqify.average_sign(stoqify.model("xyz"), 1, cells=20),
        "or use `stoqify sample`",
        f"sample xyz {SAMPLE} --cells 20",
    ),
    varied(lambda beta: stoqify.forecast("xyz", beta, 48), "a lower beta", 2e5, 1),
]

SEARCHES = [
    row(
        "run frustrated-ladder --optimizer exact",
        "`onsite`, with any optimizer but",
        "exact -> anneal --ansatz onsite --measure nu --starts 1",
    ),
    row(f"run square {QUICK} --ansatz brickwall", "Use `onsite`", "brickwall -> onsite"),
    row(f"run xyz {QUICK} --ansatz onsite --optimizer exact", "use one of: lbfgs, abrudan-cg", "exact -> abrudan-cg"),
    row(f"run random {QUICK} --ansatz brickwall:depth=9", "Depth 2 would fit", "=9 -> =2", slow=True),
    row(f"run random:d=6 {QUICK} --ansatz brickwall:depth=1", "as `onsite` has", "brickwall:depth=1 -> onsite"),
    row(f"run xyz {QUICK} --ansatz onsite:group=13", "over 12. Join fewer sites", "13 -> 2"),
    row(f"run random {QUICK} --ansatz onsite:group=9", "states. Join fewer sites", "=9 -> =2"),
    row(f"run graph {QUICK} --ansatz onsite:group=1+0@1", "Write one as 0.", "0@1 -> 0"),
    row(f"run xyz {QUICK} --ansatz onsite:group=0+0@1x0", "Write one as 0@1.", "1x0 -> 1"),
    row(f"run xyz {QUICK} --ansatz onsite:period=999999", "Lower it", "999999 -> 2"),
    row(f"run graph {QUICK} --ansatz onsite:period=2", "Leave `period` out", ":period=2 ->"),
    row(f"run xyz {QUICK} --ansatz onsite:conserve=sz", "Leave `conserve` out", ":conserve=sz ->"),
    row(f"run frustrated-ladder {QUICK} --ansatz onsite:conserve=up", "such as 1/0/0/-1", "=up -> =1/0/0/-1"),
    varied(lambda charges: stoqify.run(MIXED, f"onsite:conserve={charges}"), "Use conserve=sz", "1/0/-1", "sz"),
    row(f"run square {QUICK} --ansatz onsite:group=q", "Write group=2", "=q -> =2"),
    row(f"run kagome {QUICK} --ansatz onsite:group=q", "or group=1+0@1x0", "=q -> =1+0@1x0", slow=True),
    row(f"run graph {QUICK} --ansatz onsite:group=0+1/1+2", "Put each site in one cluster", "/1+2 ->"),
    row(
        lambda: stoqify.run(LONG, "onsite"),
        "`clifford` with the optimizer `anneal`",
        lambda: stoqify.run(LONG, "clifford", None, "anneal"),
    ),
    row(lambda: stoqify.run(LONG, "onsite"), "or `exact`", lambda: stoqify.run(LONG, "clifford", None, "exact")),
    row(
        lambda: LONG.terms[0].matrix,
        "`clifford` ansatz and the measure `nu`",
        lambda: stoqify.run(LONG, "clifford", "nu"),
    ),
    varied(lambda measure: stoqify.run(LONG, "clifford", measure), "Use the measure `nu`", "bond-negativity", "nu"),
    row("run random:d=12 --beta 1e6 --starts 1 --measure sign", "Use the measure `nu`", "sign -> nu", slow=True),
    row("run xyz --measure termwise-sign --verify 4", "Leave it out", "--verify 4 ->"),
    row(
        "run frustrated-ladder:j_perp=1.2 --ansatz onsite --beta 4 --cells 4 --measure nu",
        "The measure `sign` never lowers it",
        "--measure nu -> --measure sign",
        slow=True,
    ),
    row(
        "run j1j2-chain --ansatz onsite --starts 1 --beta 3 --cells 8 --verify 80",
        "on fewer cells",
        "80 -> 4",
        slow=True,
    ),
    row(f"run {COMPLEX}", "Add --unitary", "-> --unitary", "stoquastic", slow=True),
    row(f"run {COMPLEX} {QUICK} --ansatz onsite --init unitary.npz", "Add `--unitary`", "-> --unitary"),
    row(
        f"run {COMPLEX} {QUICK} --init unitary.npz --ansatz onsite:unitary=false",
        "drop any unitary=false",
        "onsite:unitary=false -> onsite --unitary",
    ),
    row(f"run graph {QUICK} --unitary --ansatz onsite:unitary=false", "drop unitary=false", ":unitary=false ->"),
    row(f"run xyz {QUICK} --init dimers.npz --ansatz onsite", "only its own ansatz", "--ansatz onsite ->"),
    row(f"run xyz {QUICK} --init identiy", "Did you mean 'identity'", "identiy -> identity"),
    varied(
        lambda ansatz: stoqify.run("square:j2=0", ansatz, "nu", None, 1, unitary=True),
        "give its class the option `unitary",
        PlaneBricks(),
        PlaneBricksWithChoice(),
        slow=True,
    ),
    varied(lambda couplings: SQUARE.hamiltonian(**couplings), "Give j2=0", {"j1": 1}, {"j1": 1, "j2": 0}),
    varied(lambda b: stoqify.decide("graph", 1, b), "Raise b", 1, 2),
    varied(lambda m: stoqify.average_sign(stoqify.model("graph"), 8, steps=m), "at least 6 steps", 2, 6),
    varied(lambda p: stoqify.nu(stoqify.model("graph"), p), "Raise p", 0.5, 1),
]

NAMES = [
    row("run xzy", "Did you mean 'xyz'", "xzy -> xyz"),
    row("run xyz --ansatz nothing", "`stoqify list ansatze`", "list ansatze", "onsite"),
    row("run xyz --measure nothing", "`stoqify list measures`", "list measures", "bond-negativity"),
    row("run xyz --optimizer nothing", "`stoqify list optimizers`", "list optimizers", "lbfgs"),
    row("export xyz --out H.txt --to nothing", "`stoqify list formats`", "list formats", "pmrqmc"),
    row(lambda: stoqify.check("nothing"), "`stoqify list` shows all", "list", "lbfgs"),
    row("list", "`stoqify list KIND` shows the options", "list models", "j_perp="),
    row("list model-s", "The kinds are: models", "model-s -> models"),
    row("inspect xyz:jq=1 --cells 4", "Its options are: hx", "jq -> hx"),
    row("inspect xyz:jx=1,jx=2 --cells 4", "Keep one", ",jx=2 ->"),
]

FILES = [
    row("inspect bnd.txt --cells 4", "Did you mean 'bond.txt'", "bnd -> bond"),
    row("inspect . --cells 4", "Name a file in it", ". -> dimers.npz"),
    row(
        lambda: Path("m.npy").write_bytes(pickle.dumps(dense.HEISENBERG)) and stoqify.model("m.npy"),
        "Save it with np.save",
        lambda: np.save("m.npy", dense.HEISENBERG) or stoqify.model("m.npy"),
    ),
    row(
        lambda: np.save("m.npy", dense.HEISENBERG.astype(object)) or stoqify.model("m.npy"),
        "np.save(path, np.asarray(matrix, float))",
        lambda: np.save("m.npy", np.asarray(dense.HEISENBERG.astype(object), float)) or stoqify.model("m.npy"),
    ),
    row("run bond.txt --out bond.txt", "Choose another name", "--out bond.txt -> --out eased.npz"),
    row("run xyz --out bond.txt", "Choose another name", "bond.txt -> eased.npz"),
    row(
        "export xyz --to json --out bond.txt",
        "or delete it first",
        lambda: Path("bond.txt").unlink() or stoqify.export("xyz", "json", "bond.txt"),
    ),
    row("run xyz --out a.png --plot a.png", "Name two files", "--out a.png -> --out a.npz", slow=True),
    row("export xyz --cells 4 --out H --to hphi", "such as json or pmrqmc", "hphi -> json"),
    row(f"sample xyz {SAMPLE} --cells 4 --compare", "`stoqify run MODEL --out FILE`", "xyz -> dimers.npz", "Gain"),
    row(
        f"sample dimers.npz {SAMPLE} --cells 4 --compare --bins b.npz",
        "neither --checkpoint nor --bins",
        "--compare ->",
    ),
    row(f"sample graph {SAMPLE} --bins bond.txt", "Choose another name", "bond.txt -> bins.npz"),
    row("sample graph --sweeps 2000", "--beta or --temperature", "-> --temperature 5"),
    row(f"sample xyz {SAMPLE} --cells 6 --wave-vector q", "pi or -2pi/3", "vector q -> vector=-2pi/3"),
]

SAMPLES = [
    row(f"sample four.txt {SAMPLE} --cells 2 --quantity magnetization", "FILE:spin=1.5", "txt -> txt:spin=1.5"),
    row(
        f"thermo four.txt {THERMO} --cells 2",
        "FILE:spin=1.5",
        f"thermo four.txt:spin=1.5 {THERMO} --cells 2 --out b",
        slow=True,
    ),
    row(f"sample xyz {SAMPLE} --cells 5 --quantity staggered_binder", "an even number of cells", "5 -> 6"),
    row(
        f"sample triangular {SAMPLE} --cells 3 --quantity staggered_susceptibility",
        "A wave vector (--wave-vector) measures other orders",
        "--quantity staggered_susceptibility -> --wave-vector 4pi/3,0",
    ),
    row(f"sample xyz {SAMPLE} --cells 5 --wave-vector pi", "a multiple of 2 pi", "vector pi -> vector 2pi/5"),
    row(f"sample turned.npz {SAMPLE} --cells 4 --quantity binder", "the model as given", "turned.npz -> xyz:hx=1,hz=1"),
    row(f"sample bricks.npz {SAMPLE} --cells 8 --boundary open", "Take a periodic one", "open -> periodic"),
    row(
        f"sample xyz {SAMPLE} --cells 4 --error 0.01 --max-sweeps 2000",
        "(--max-sweeps)",
        "max-sweeps 2000 -> max-sweeps 1e6",
    ),
    row(f"sample xyz {SAMPLE} --cells 4 --sweeps 50", "Take more sweeps", "sweeps 50 -> sweeps 5000"),
    row(f"sample triangular {SAMPLE} --cells 6 --beta 3", "a lower beta", "--beta 3 ->"),
    row(f"sample xyz {SAMPLE} --cells 3000000 --chains 256", "fewer cells", "3000000 --chains 256 -> 4"),
    row(f"thermo dimers.npz {THERMO} --cells 4 --vary jz=1", "Name its model instead", "dimers.npz -> xyz", slow=True),
    varied(
        lambda operator: stoqify.sample(
            "dimers.npz", 0.2, 4, 2000, observables={"h": operator(stoqify.load("dimers.npz"))}
        ),
        "Give it as it was before",
        lambda result: result.transform(result.model),
        lambda result: result.model,
    ),
    varied(
        lambda source: stoqify.sample(
            source(stoqify.load("dimers.npz")), 0.2, 4, 2000, quantities=["staggered_susceptibility"]
        ),
        "Give the result itself",
        lambda result: result.eased,
        lambda result: result,
    ),
    varied(
        lambda terms: stoqify.sample(Hamiltonian([2], terms), 0.2, 4, 2000, boundary="open"),
        "give it as a term of its own",
        [Term(np.kron(X, X + np.eye(2)), (0, 0), [[0], [1]])],
        [Term(np.kron(X, X), (0, 0), [[0], [1]]), Term(X, [0])],
    ),
]

GRIDS = [
    row(f"sweep xyz --out s {SWEEP} jz", "key=start:stop:count", "jz -> jz=0:1:2", slow=True),
    row(f"sweep xyz --out s {SWEEP} jz=0:1", "Write start:stop:count", "0:1 -> 0:1:2", slow=True),
    row(f"sweep xyz --out s {SWEEP} jz=0 --vary jz=1", "Keep one", "--vary jz=1 ->", slow=True),
    row(
        f"thermo xyz --cells 2 {THERMO} --temperatures 4,,5",
        "as a,b,c",
        "4,,5 -> 4,5",
        slow=True,
    ),
    varied(
        lambda vary: stoqify.sweep("xyz", vary, "s", jobs=1), "vary={'j': '0:1:11'}", {}, {"jz": "0:1:2"}, slow=True
    ),
    varied(
        lambda jobs: stoqify.sweep(unpicklable_model(), {"j": [1, 2]}, f"s{jobs}", jobs=jobs),
        "with one job",
        2,
        1,
        slow=True,
    ),
    row(
        f"sweep xyz --out s {SWEEP} spin=0.5,1 --measure nu --ansatz clifford",
        f"any optimizer but `exact`. A sweep with other settings {NEW_FOLDER}",
        f"sweep xyz --out t {SWEEP} spin=0.5,1 --measure nu --ansatz onsite",
        "2 done",
        slow=True,
    ),
    row(
        f"sweep random --out s {SWEEP} d=2,3 --measure nu",
        f"small enough for exact signs makes them one. A sweep with other settings {NEW_FOLDER}",
        "--out s -> --out t --cells 4",
        slow=True,
    ),
    row(
        "sweep frustrated-ladder --jobs 1 --vary j_perp=1.2 --ansatz onsite --beta 4 --cells 4 --measure nu --out s",
        f"The measure `sign` never lowers it. A sweep with other settings {NEW_FOLDER}",
        "nu --out s -> sign --out t",
        slow=True,
    ),
]


@pytest.fixture(scope="module")
def stored():
    dimers = stoqify.run("xyz:jy=1,jz=1", "onsite:group=2", "nu", starts=1)
    turned = stoqify.run("xyz:hx=1,hz=1", "onsite:period=1", "nu", starts=1)
    bricks = stoqify.run("j1j2-chain", "brickwall:depth=2", "nu", starts=1)
    return {
        "dimers.npz": dimers,
        "turned.npz": turned,
        "bricks.npz": bricks,
        "unitary.npz": stoqify.run(COMPLEX, "onsite", "nu", unitary=True),
    }


def outcome_of(step):
    """All that a command or a call tells its user, and whether it succeeded."""
    told, status = io.StringIO(), None
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(told):
        warnings.simplefilter("always")
        try:
            if callable(step):
                print(step())
            else:
                status = COMMAND.main(shlex.split(step), "stoqify", standalone_mode=False)
        except StoqifyError as error:
            print(status := error)
    return " ".join([*told.getvalue().split(), *(str(warning.message) for warning in caught)]), not status


@pytest.mark.parametrize(("step", "advice", "remedy", "outcome"), [*SIZES, *SEARCHES, *NAMES, *FILES, *SAMPLES, *GRIDS])
def test_the_advice_works(step, advice, remedy, outcome, stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("bond.txt", dense.HEISENBERG)
    np.savetxt("four.txt", -np.eye(16)[::-1])
    for name, result in stored.items():
        result.save(name)
    assert advice in outcome_of(step)[0]
    told, succeeded = outcome_of(remedy)
    assert succeeded and advice not in told and outcome in told, told


def messages():
    """The strings of the three packages, except docstrings, with {} for what is filled in."""
    for package in stoqify, stoqify_plugins, stoqify_registry:
        for path in Path(package.__file__).parent.rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            parts = {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
            parts |= {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
            for node in nodes:
                if isinstance(node, ast.JoinedStr):
                    yield path.name, "".join(p.value if isinstance(p, ast.Constant) else "{}" for p in node.values)
                elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in parts:
                    yield path.name, node.value


def flags_of(command):
    return {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}


def unknown_names(text):
    every_flag = flags_of(COMMAND).union(*map(flags_of, COMMAND.commands.values()))
    ours = re.sub(r"`dla_alg [^`]*`|with --nthreads", "", text)  # these are flags of DSQSS and of Dask
    yield from set(re.findall(r"(?<![\w-])--[a-z][\w-]*", ours)) - every_flag
    for name, rest in re.findall(r"`stoqify ([a-z]+)([^`]*)`", text):
        if name not in COMMAND.commands:
            yield name
        else:
            yield from set(re.findall(r"--[\w-]+", rest)) - flags_of(COMMAND.commands[name])
    for word in re.findall(r"`stoqify list ([a-z]+)`", text):
        yield from [word] * (not outcome_of(f"list {word}")[1])
    for path in re.findall(r"(?<![\w./])stoqify((?:\.[A-Za-z]\w*)+)", text):
        try:
            functools.reduce(getattr, path.split(".")[1:], stoqify)
        except AttributeError:
            yield path
    kinds = "|".join(KINDS)
    named = re.findall(rf"\b({kinds}) `([\w-]+)`", text) + re.findall(rf"--({kinds}) ([a-z][\w:=,-]*\w)", text)
    named += [(kind, name) for name, kind in re.findall(rf"`([\w-]+)` ({kinds})\b", text)]
    named += re.findall(r"\b(format)=([a-z][\w-]*)", text) + re.findall(r"\b(model) ([\w-]+:\w+=\w+)", text)
    named += [("format", name) for name in re.findall(r"[Ee]xport (?:it )?to (?!another|a |the )([a-z]+)", text)]
    named += [("ansatz", name) for name in re.findall(r"Use `([\w-]+)`", text)]
    for kind, spec in named:
        name, options = parse_spec(spec)
        if name not in catalog.entries(kind) or options.keys() - catalog.lookup(kind, name).model_fields.keys():
            yield spec


def test_all_that_a_message_names_exists():
    texts = list(messages())
    assert any("--measure termwise-sign" in text for _, text in texts)
    assert [(file, name) for file, text in texts for name in unknown_names(text)] == []


@pytest.mark.parametrize(
    "text",
    [
        "Add --max_sweeps.",
        "Use `stoqify ease`.",
        "Use `stoqify thermo --beta 2`.",
        "`stoqify list ansatzes` shows all.",
        "Call stoqify.Result.store.",
        "Use the measure `lbfgs`.",
        "Search with the `pauli` ansatz.",
        "Give --ansatz onsite:depth=2.",
        "Export to alps.",
    ],
)
def test_a_name_that_does_not_exist_is_found(text):
    assert list(unknown_names(text))
