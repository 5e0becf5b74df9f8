"""Whatever a file holds, a reader gives a Hamiltonian or a refusal of its own."""

import io
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stoqify
from stoqify_plugins.formats.graphs import read_graph

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
ROWS = "1 0 0.5 0\n0 -1 2 0\n0.5 2 0 0\n0 0 0 3\n"

SEEDS = {
    "paulis": [
        "H = 1.5 - 2 X0X1 + .2 (Z0 + Y1*Y2) / 3",
        "(1+0j) [] +\n(0.5+0j) [X0 Z1]\n",
        "title\nXZ\n0,5\nZZ\n1\n",
        "[('XZ', [0, 2], (1+0j)), ('', [], 2)]",
        "SparsePauliOp(['XZ', 'ZZ'],\n coeffs=[0.5+0.j, 1. +0.j])",
    ],
    "pmrqmc": ["title\n0.5 1 X 2 X\n-1 2 Z\n3\n"],
    "matrix": [
        "title\n" + ROWS,
        "1e3 *\nColumns 1 through 4\n" + ROWS,
        "h = [[" + ROWS.strip().replace("\n", "],\n[") + "]]",
        "%%MatrixMarket matrix coordinate complex hermitian\n4 4 2\n1 1 1 0\n3 2 0.5 0\n",
        "with shape (4, 4)\n(0, 0) 1.5\n(3, 3) 2\n",
    ],
    "toml": [
        *(path.read_text() for path in sorted(EXAMPLES.glob("*.toml"))),
        'spins = [1, 0.5]\n[[terms]]\nsites = [[0, 1]]\noperator = "(1/4 - S.S)^2 + 2i (S+ S- - S- S+) - cos(1) Sz X"',
    ],
    "stdface": [
        'model = "Spin"\nlattice = kagome\na0W = 2\na1L = 1\na1W = -1\nJ0 = 1\nJ\'xy = 2\n2Sz = 0\na = 2',
        "model = SpinGC\nlattice = ladder\nW = 2\nL = 3\nJ1 = 1e0\n2S = 2\nD = -1",
    ],
    "hphi": ["CalcMod calcmod.def\nModPara modpara.def\nLocSpin locspn.def\nInterAll terms.def\n"],
    "xdiag": [
        "Coordinates = [[0, 1], [1, 1]]\nInteractions = [['HB', 'J', 0, 1], [[1, 0], 'Sz', 1]]\n[Params]\nJ = 1",
        "Interactions = [[1, 'Matrix', 0, [[1, [0, 1]], [[0, -1], 0]]]]",
    ],
    "spined": ["basis: {number_spins: 2}\nhamiltonian:\n terms:\n - matrix: [&a [1, [1, 0]], *a]\n   sites: [[1]]\n"],
    "dsqss-std": [
        '[hamiltonian]\nmodel = "spin"\nM = 1\nJz = [1]\n[lattice]\nlattice = "kagome"\nL = [2, 1]\nbc = false\n',
        "[hamiltonian]\nmodel = 'spin'\nM = 2\nJxy = 1\n[lattice]\nparameter = {dim = 1, L = 3, basis = [[1]]}\n"
        "[lattice.unitcell]\nsites = [{siteid = 0, type = 0, coord = [0]}]\n"
        "bonds = [{type = 0, source = {siteid = 0}, target = {siteid = 0, offset = [1]}}]",
    ],
    "dsqss-hamiltonian": [
        "[[sites]]\ntype = 0\nN = 2\nvalues = [-0.5, 0.5]\nelements = [{state = 1, value = 2}]\n[[interactions]]\n"
        "type = 0\nnbody = 2\nN = [2, 2]\nelements = [{istate = [0, 1], fstate = [0, 1], value = 1}]"
    ],
    "bonds": ["3 2\n1 2 1\n2 3 0,5\n", "# i j Jxy Jz\n0 1 1 2\n1 2 -1 0.5\n", "p edge 3 2\ne 1 2\ne 2 3\n"],
    "foreign": ["LATTICE = 'chain'\n{ L = 4 }"],
    "json": ['{"version": 1, "dims": [2], "terms": [{"sites": [0], "offsets": [[0]], "matrix": [[1, 2], [2, 0]]}]}'],
    "graph": ["3 2\n1 2 1\n2 3 0,5\n", "c x\np edge 3 2\ne 1 2\ne 2 3\n", "a,b\n0,1\n1,2\n", "0 1 {'weight': 2}\n"],
}
LATTICE = {"lattice.dat": "sites\n2\n0 0 0.0\n1 0 1.0\ninteractions\n1\n0 0 2 0 1 0 0\n"}
NAMED_FILES = {
    "calcmod.def": "CalcModel 1\n",
    "modpara.def": "Nsite 2\n2Sz 0\n",
    "locspn.def": "===\nNlocalSpin 2\n===\n0 1\n1 2\n",
    "terms.def": "===\nNInterAll 1\n===\n0 1 0 1 1 2 1 2 0.5 0\n",
}
WORDS = [
    *"0123XYZIje+-*/^.,;:=#%!|&\"'()[]{} \t\n\\",
    "nan",
    "1e308",
    "1e999",
    "9" * 30,
    "²",
    "٣",
    "ß",
    "true",
    "[]",
    "...",
]
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 4), st.sampled_from(["", *WORDS])), min_size=1, max_size=4)


def outcome(path, kind, named):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", stoqify.StoqifyWarning)
        try:
            found = read_graph(path) if kind == "graph" else stoqify.model(path, format=kind if named else None)
        except stoqify.StoqifyError as error:
            # An exception that escapes a plugin is reported with its cause; the built-in ones must have none.
            assert error.__cause__ is None
            assert str(error).startswith(str(path))
            return
    if kind == "graph":
        assert all(0 <= min(i, j) < max(i, j) < found.vertices and np.isfinite(w) for i, j, w in found.edges)
    else:
        assert all(np.isfinite(term.coefficient * factor).all() for term in found.terms for factor in term.factors)


@pytest.mark.parametrize("kind", SEEDS)
@given(data=st.data(), changes=edits, named=st.booleans())
@settings(max_examples=80)
def test_damaged_text(saved, kind, data, changes, named):
    files = {"H.txt": data.draw(st.sampled_from(SEEDS[kind]))} | {
        "hphi": NAMED_FILES,
        "dsqss-hamiltonian": LATTICE,
    }.get(kind, {})
    name = data.draw(st.sampled_from(list(files)))
    for where, cut, word in changes:
        at = int(where * len(files[name]))
        files[name] = files[name][:at] + word + files[name][at + cut :]
    paths = [saved(text, name) for name, text in files.items()]
    outcome(paths[0], kind, named)


@given(st.one_of(st.binary(), st.lists(st.sampled_from(WORDS)).map("".join)), st.sampled_from(list(SEEDS)))
@settings(max_examples=150)
def test_any_content(saved, content, kind):
    outcome(saved(content), kind, named=True)


@given(st.data())
@settings(max_examples=60)
def test_damaged_arrays(saved, data):
    arrays = dict(np.load(io.BytesIO(stoqify.export(EXAMPLES / "sawtooth.toml", "npz"))))
    name = data.draw(st.sampled_from(sorted(arrays)))
    old = arrays.pop(name)
    changed = [
        old.ravel(),
        old[None],
        old * 0,
        old - 7,
        old * 10**12,
        old + 0.5,
        old + np.inf,
        old * 1j,
        old.astype(str),
    ]
    stream = io.BytesIO()
    np.savez(stream, **arrays, **data.draw(st.sampled_from([{}, *({name: array} for array in changed)])))
    outcome(saved(stream.getvalue()), "npz", named=False)
