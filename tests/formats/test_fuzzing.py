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
    "toml": [path.read_text() for path in sorted(EXAMPLES.glob("*.toml"))],
    "json": ['{"version": 1, "dims": [2], "terms": [{"sites": [0], "offsets": [[0]], "matrix": [[1, 2], [2, 0]]}]}'],
    "graph": ["3 2\n1 2 1\n2 3 0,5\n", "c x\np edge 3 2\ne 1 2\ne 2 3\n", "a,b\n0,1\n1,2\n", "0 1 {'weight': 2}\n"],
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
@settings(max_examples=120)
def test_damaged_text(saved, kind, data, changes, named):
    text = data.draw(st.sampled_from(SEEDS[kind]))
    for where, cut, word in changes:
        at = int(where * len(text))
        text = text[:at] + word + text[at + cut :]
    outcome(saved(text), kind, named)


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
