import gzip
import io
import pickle
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dense
import stoqify
from stoqify import StoqifyError, StoqifyWarning
from stoqify._files.arrays import read_arrays
from stoqify._files.sources import resolve_model

BOND = np.array([[1, 0, 0.5, 0], [0, -0.25, 2, 0], [0.5, 2, 0, 0], [0, 0, 0, 3]])


def table(separator=" ", end="\n", spell="{:g}".format, matrix=BOND):
    return end.join(separator.join(map(spell, row)) for row in matrix)


def labelled(labels, separator):
    return "\n".join(
        f"{label}{separator}{row}" for label, row in zip(labels, table(separator).split("\n"), strict=True)
    )


def comma(x):
    return f"{x:g}".replace(".", ",")


def written(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def bond_of(source, **options):
    return stoqify.model(source, **options).terms[0].matrix


PRINTS = {
    "scipy 1.13": "\n".join(f"  {tuple(place)}\t{BOND[tuple(place)]}" for place in np.argwhere(BOND)),
    "spaces": table(),
    "csv": table(",", ",\n"),
    "quoted csv with decimal commas": table(",", spell=lambda x: f'"{comma(x)}"'),
    "semicolons": table(";", spell=comma),
    "tabs with decimal commas": table("\t", spell=comma),
    "fortran": table(spell=lambda x: f"{x:.6E}".replace("E", "D")),
    "c++ complex": table(spell="({:g},0)".format),
    "numpy": str(BOND),
    "numpy repr": repr(BOND.astype(np.float32)),
    "numpy complex": str(BOND + 0j),
    "numpy wrapped": np.array2string(BOND + 0j, max_line_width=30, separator=", "),
    "numpy savetxt complex": written(np.savetxt, BOND + 0j, header="a bond").decode(),
    "python": f"H = {BOND.tolist()}",
    "json": "[\n [\n  " + table(",\n  ", "\n ],\n [\n  ") + "\n ]\n]",
    "sympy": "Matrix([\n[" + table(", ", "],\n[").replace("0.25", "1/4") + "]])",
    "matlab source": f"h = [{table(',', ';')}];  % the bond",
    "matlab source on lines": f"h = [ ...\n{table(' ', chr(10))}\n];",
    "matlab complex": table("   ", spell="{:.4f} + 0.0000i".format),
    "matlab blocks": "   1.0e+03 *\n\n  Columns 1 through 3\n\n"
    + table(matrix=BOND[:, :3] / 1000)
    + "\n\n  Column 4\n\n"
    + table(matrix=BOND[:, 3:] / 1000),
    "matlab sparse": "\n".join(f"   ({i + 1},{j + 1})   {BOND[i, j]}" for i, j in np.argwhere(BOND)),
    "julia": table(spell="{:g}+0.0im".format).replace("0.5", "1//2"),
    "mathematica": "(* a bond *) {{" + table(", ", "}, {").replace("0.5", "5.*^-1").replace("0.25", "1/4") + "}}",
    "r": "  [,1] [,2] [,3] [,4]\n" + labelled([f"[{k},]" for k in range(1, 5)], " "),
    "latex": "\\begin{pmatrix}\n" + table(" & ", " \\\\\n") + "\n\\end{pmatrix}",
    "latex on one line": "\\begin{pmatrix}" + table(" & ", " \\\\ ") + "\\end{pmatrix}",
    "matrix market": written(scipy.io.mmwrite, BOND).decode(),
    "matrix market sparse": written(scipy.io.mmwrite, scipy.sparse.coo_array(BOND + 0j)).decode(),
}

TITLED = {
    "title": "XXZ bond, 4 x 4 (J = 1.0)\n" + table(";", spell=comma),
    "title that is a label": "XXZ\n" + table(),
    "title with a unit": "Bond matrix [meV]\n" + table(),
    "numbered title": "Bond 1\n" + table(),
    "size": "4 4\n" + table(),
    "header row": "uu,ud,du,dd\n" + table(","),
    "pandas": ",0,1,2,3\n" + labelled(range(4), ","),
    "pandas without index": "0,1,2,3\n" + table(","),
    "named states": "\tuu\tud\tdu\tdd\n" + labelled(["uu", "ud", "du", "dd"], "\t"),
    "matlab": "h =\n\n" + table("    ", spell="{:.4f}".format),
    "julia": "4×4 SparseMatrixCSC{Float64, Int64} with 7 stored entries:\n" + table(spell=lambda x: str(x or "⋅")),
    "scipy": str(scipy.sparse.csr_array(BOND)),
    "qutip": f"Quantum object: dims=[[2, 2], [2, 2]], shape=(4, 4), type='oper', isherm=True\nQobj data =\n{BOND}",
}


@pytest.mark.parametrize("form", PRINTS)
def test_every_print_however_it_is_saved(form, resaved):
    assert bond_of(resaved(PRINTS[form])) == approx(BOND)


@pytest.mark.parametrize("form", TITLED)
def test_titles_and_labels_are_skipped_and_reported(form, saved):
    with pytest.warns(StoqifyWarning, match="Skipped"):
        assert bond_of(saved(TITLED[form])) == approx(BOND)


BINARIES = {
    "npy": written(np.save, BOND),
    "npy, complex and big-endian": written(np.save, np.asfortranarray(BOND).astype(">c16")),
    "npz": written(np.savez_compressed, h=BOND, j=1.0),
    "sparse npz": written(scipy.sparse.save_npz, scipy.sparse.csr_array(BOND)),
    "mat": written(scipy.io.savemat, {"h": BOND, "J": 1.0, "title": "ab"}, do_compression=True),
    "sparse mat": written(scipy.io.savemat, {"h": scipy.sparse.csc_array(BOND)}),
    "gzip": gzip.compress(table().encode()),
}


@pytest.mark.parametrize("form", BINARIES)
def test_binary_files_are_recognized_whatever_their_name(form, saved):
    assert bond_of(saved(BINARIES[form])) == approx(BOND)


@pytest.mark.parametrize("form", BINARIES)
def test_truncated_files_are_refused(form, saved):
    with pytest.raises(StoqifyError, match="truncated"):
        stoqify.model(saved(BINARIES[form][: len(BINARIES[form]) * 3 // 5]))


def test_a_matlab_file_that_crashes_scipy_is_refused(saved):
    content = bytearray(written(scipy.io.savemat, {"h": BOND}))
    content[-BOND.nbytes - 8] = 0  # the type of the entries
    with pytest.raises(StoqifyError, match="damaged"):
        stoqify.model(saved(bytes(content)))


def test_a_matrix_in_memory_is_a_chain():
    for matrix in (BOND, BOND.tolist(), scipy.sparse.csr_array(BOND)):
        assert stoqify.model(matrix).matrix(3) == approx(dense.chain(BOND, 3))


def test_one_of_several_arrays_is_chosen_by_key(saved):
    path = saved(written(np.savez, leg=BOND, rung=2 * BOND))
    assert bond_of(f"{path}:key=rung") == approx(2 * BOND)
    with pytest.raises(StoqifyError, match=r"key=NAME.*leg, rung"):
        stoqify.model(path)
    with pytest.raises(StoqifyError, match="Did you mean 'rung'"):
        stoqify.model(path, key="rungs")


@given(st.integers(0, 10**6), st.sampled_from(["%.4f", "%.6g", "%.3e", "%.8f"]))
def test_asymmetry_from_rounding_is_mended(saved, seed, digits):
    rng = np.random.default_rng(seed)
    bond = dense.random_symmetric(rng, 9)
    bond[0, 1] = bond[1, 0] = float(digits % 0.123456789) + 10.0 ** -int(digits[2]) / (20 if "e" in digits else 2)
    bond[0, 1] += 1e-13
    bond[1, 0] -= 1e-13
    source = resolve_model(saved(written(np.savetxt, bond, fmt=digits)))
    assert source.hamiltonian.terms[0].matrix == approx(bond, abs=1e-3)
    assert "rounding" in source.notes[0]


def test_single_precision_is_symmetric_enough(saved, rng):
    gate = dense.random_gate(rng, 4).astype(np.float32)
    bond = gate @ BOND.astype(np.float32) @ gate.T
    assert (bond != bond.T).any()
    assert bond_of(saved(written(np.save, bond))) == approx(bond, abs=1e-6)


def huge_header(shape):
    return written(np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table().replace("0.5 2", "0.6 2"), r"not symmetric: entry \(0, 2\)"),
        (table(spell="{:.4f}".format).replace("0.5000 2", "0.5020 2"), "not symmetric"),
        (table(matrix=BOND + 1j * np.eye(4)), "not Hermitian"),
        (table(matrix=np.eye(5)), r"d\^2 x d\^2"),
        (table(matrix=BOND[:3]), "line 3 .*not square"),
        (table().replace("0.5 2 0 0", "0.5 2 0"), "line 3 .*3 entries"),
        (table(",").replace("0.5,2,0,0", "0.5,,2,0,0"), "line 3 .*empty"),
        (table().replace("3", "nan"), "line 4 .*not finite"),
        (table().replace("3", "1.#INF"), "line 4 .*not a number"),
        (table().replace("3", "30%"), "line 4 .*not a number"),
        (table().replace("3", "3²"), "line 4 .*not a number"),
        (table().replace("0.5 0\n", "O.5 0\n"), "line 1 .*not a number"),
        (table(";").replace("0.25", "1,250"), "line 2 .*comma"),
        (table() + "\nend of file", "line 5"),
        (np.array2string(np.eye(9), threshold=5), "leaves entries out"),
        (f"0.25 * np.array({BOND.tolist()})", "outside the matrix"),
        (f"{BOND.tolist()} / 4", "outside the matrix"),
        (f"H = 0.25 *\n{BOND}", "line 1"),
        (f"{BOND}\n{BOND}", "line 5 .*one matrix"),
        (str(BOND)[:-1], "never closed"),
        ("[" * 5000 + "1" + "]" * 5000, "line 1"),
        ("3 2\n1 2 1\n2 3 1\n1 3 1\n", "line 1 .*promises 2 edges"),
        ("%%MatrixMarket matrix coordinate real general\n4 4 2\n1 1 1\n", "promises 2"),
        ("%%MatrixMarket matrix coordinate real general\n4 4 1\n5 1 1\n", "line 3 .*out of range"),
        ("%%MatrixMarket matrix coordinate real general\n1000000000000 1000000000000 0\n", "line 2 .*limit"),
        ("0 " * 5000 + "\n0", "line 1 .*limit"),
        ("", "empty"),
        ("# only 1 comment\n", "no data"),
        (bytes(range(256)), "binary"),
        (pickle.dumps(BOND), "pickle"),
        (written(np.save, np.array([{}], object)), "pickled"),
        (written(np.save, np.array([["a"]])), "Give numbers"),
        (written(np.save, np.zeros((2, 2, 2, 2))), "not square"),
        (huge_header((10**6, 10**6)), "truncated"),
        (written(scipy.sparse.save_npz, scipy.sparse.coo_array((10**8, 10**8))), "limit"),
        (written(np.savez, record="{}", h=BOND), "stored result"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_faults_are_named(content, message, saved):
    with pytest.raises(StoqifyError, match=f"H.txt: .*{message}"):
        stoqify.model(saved(content))


def test_stored_arrays_are_read_within_limits(saved):
    assert read_arrays(saved(BINARIES["npz"]))["h"] == approx(BOND)
    with pytest.raises(StoqifyError, match=r"not an \.npz"):
        read_arrays(saved(BINARIES["npy"]))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("h.npy", huge_header((2**15, 2**15)))
        archive.infolist()[0].file_size = 2**33
    with pytest.raises(StoqifyError, match="limit"):
        read_arrays(saved(stream.getvalue()))


@pytest.mark.parametrize("spell", [str, "({0.real},{0.imag})".format, "{0.real} + {0.imag}im".format])
def test_a_complex_bond_is_not_transposed(spell, saved):
    bond = BOND + 1j * (np.eye(4, k=1) - np.eye(4, k=-1))
    text = "\n".join("  ".join(spell(complex(x)).replace("+ -", "- ") for x in row) for row in bond)
    assert stoqify.model(saved(text)).terms[0].matrix == approx(bond)


def test_a_hermitian_matrix_market_file_is_mirrored_with_its_conjugate(saved):
    text = "%%MatrixMarket matrix coordinate complex hermitian\n4 4 1\n3 2 1 2\n"
    assert stoqify.model(saved(text)).terms[0].matrix[1:3, 1:3].tolist() == [[0, 1 - 2j], [1 + 2j, 0]]


def test_a_matrix_of_couplings_is_not_taken_for_a_bond_in_silence(saved):
    with pytest.warns(stoqify.StoqifyWarning, match="couplings J_ij"):
        stoqify.model(saved("0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n"))
