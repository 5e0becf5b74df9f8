"""Tables of bonds, against dense matrices; and their border with bond matrices."""

import io
import re
import warnings

import numpy as np
import pytest
from pytest import approx

import dense
import stoqify
from stoqify import StoqifyError, StoqifyWarning
from stoqify._files.sources import resolve_model

RING = [(0, 1), (1, 2), (2, 3), (3, 0)]


def xyz(*bonds):
    """Spins 1/2, from (i, j, Jx, Jy, Jz)."""
    strings = [(c / 4, a + a, (i, j)) for i, j, *couplings in bonds for a, c in zip("XYZ", couplings, strict=True)]
    return dense.paulis(strings, 1 + max(max(bond[:2]) for bond in bonds))


HEISENBERG = xyz((0, 1, 1, 1, 1), (1, 2, -0.5, -0.5, -0.5))
XXZ = xyz((0, 1, 1, 1, 2), (1, 2, -0.5, -0.5, 3))


def quietly(source, **options):
    with warnings.catch_warnings(action="error"):
        return stoqify.model(source, **options)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("0 1 1.0\n1 2 -0.5\n", HEISENBERG),
        ("1;2;1\n2;3;-0,5\n", HEISENBERG),
        ("3 2\n1 2 1\n2 3 -0.5\n", HEISENBERG),
        ("2\n0 1 1\n1 2 -0.5\n", HEISENBERG),
        ("# H = sum J_ij S_i S_j\n0.0e+00 1.0e+00 1\n1.0e+00 2.0e+00 -.5\n", HEISENBERG),
        ("0 1 1\n1 0 1\n1 2 -0.5\n2 1 -0.5\n", HEISENBERG),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3\n", xyz((0, 1, 1, 1, 1), (1, 2, 1, 1, 1))),
        ("0 1 1\n1 2 1\n2 0 1\n", xyz(*((i, (i + 1) % 3, 1, 1, 1) for i in range(3)))),
        ("".join(f"{i} {j} 1 2 3\n" for i, j in RING), xyz(*((i, j, 1, 2, 3) for i, j in RING))),
    ],
)
def test_columns_without_names_have_their_usual_meaning_and_a_warning(text, matrix, saved):
    with pytest.warns(StoqifyWarning) as caught:
        assert stoqify.model(saved(text)).matrix() == approx(matrix)
    assert any("taken to be i,j" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("i j J\n0 1 1\n1 2 -0.5\n", HEISENBERG),
        ("site 1,site 2,J_ij (meV),distance\n1,2,1,3.1\n2,3,-0.5,4.2\n", HEISENBERG),
        (",J,from,to\n0,1,0,1\n1,-0.5,1,2\n", HEISENBERG),
        ("Jz,Jxy,j,i\n2,1,1,0\n3,-0.5,2,1\n", XXZ),
        ("# i j Jz\n0 1 2\n1 2 3\n", xyz((0, 1, 0, 0, 2), (1, 2, 0, 0, 3))),
        ("# columns: i j Jzz Jxy\n0 1 2 1\n1 2 3 -0.5\n", XXZ),
        ("i\tj\tJx\tJy\tJz\n0\t1\t1\t1\t2\n1\t2\t-0.5\t-0.5\t3\n", XXZ),
    ],
)
def test_a_header_row_names_the_columns(text, matrix, saved):
    assert quietly(saved(text)).matrix() == approx(matrix)


def test_a_table_however_it_is_saved(resaved):
    source = resolve_model(resaved("i j Jxy Jz\n0 1 1 2\n1 2 -0.5 3\n"))
    assert source.hamiltonian.matrix() == approx(XXZ)
    assert stoqify.model(source.spec).matrix() == approx(XXZ)


def test_the_advice_for_four_columns_gives_the_model(saved):
    path = saved("".join(f"{i} {j} 1 2\n" for i, j in RING))  # as many numbers as a bond matrix has
    with pytest.raises(StoqifyError, match="4 columns") as refusal:
        stoqify.model(path)
    advised = re.search(r"FILE(:\S+)\.", str(refusal.value))[1]
    assert quietly(f"{path}{advised}").matrix() == approx(xyz(*((i, j, 1, 1, 2) for i, j in RING)))
    assert quietly(f"{path}:columns=i,j,-,J").matrix() == approx(2 * dense.chain(dense.HEISENBERG, 4))


def test_the_spin_of_a_table_is_stated(saved):
    h = quietly(saved("i j J\n1 2 2"), spin=1.5)
    assert h.constituents == ((4,), (4,))
    levels = [s * (s + 1) - 7.5 for s in range(4) for _ in range(2 * s + 1)]
    assert np.linalg.eigvalsh(h.matrix()) == approx(levels)


def test_a_site_without_bonds_is_pointed_out(saved):
    with pytest.warns(StoqifyWarning, match="1 of the 4 sites have no bond"):
        assert stoqify.model(saved("i j J\n0 1 1\n1 3 1\n")).dims == (2,) * 4


@pytest.mark.parametrize("header", ["", "0 1 2 3", "a b c d", "4 4"])
@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.filterwarnings("ignore:.*Skipped")
def test_a_symmetric_matrix_of_whole_numbers_stays_a_matrix(header, labelled, saved):
    bond = np.array([[0, 1, 2, 3], [1, 2, 3, 0], [2, 3, 1, 1], [3, 0, 1, 5]])
    text = io.StringIO()
    np.savetxt(text, np.c_[range(4), bond] if labelled else bond, "%d", header=header, comments="")
    assert stoqify.model(saved(text.getvalue())).matrix(3) == approx(dense.chain(bond, 3))


def test_the_advice_for_a_table_that_is_symmetric_by_chance(saved):
    path = saved("1 2 3\n2 3 1\n3 1 2\n")
    with pytest.raises(StoqifyError, match="format=bonds"):
        stoqify.model(path)
    h = quietly(f"{path}:format=bonds,columns=i,j,J")
    assert h.matrix() == approx(xyz((0, 1, 3, 3, 3), (1, 2, 1, 1, 1), (2, 0, 2, 2, 2)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 1\n1 2 2\n1 1 0.5\n", "line 3 .*field needs a model file"),
        ("i j type J\n0 1 0 1\n", "'type' .*columns="),
        ("i j J Dz\n0 1 1 0.1\n", "'dz' .*model file"),
        ("i j J Jz\n0 1 1 2\n", "same axis"),
        ("i,j,Jxy,Jz\n0,1,1,\n1,2,1,\n", "line 2 .*3 columns, not 4"),
        ("i j distance\n0 1 3.2\n", "no couplings"),
        ("0 1 1\n1 2\n2 3 1\n", "line 2 .*2 columns, not 3"),
        ("0 1 J1\n1 2 J2\n", "line 1 .*not a number"),
        ("0 1 1 0 0 1.5\n1 0 0 1 0 2\n", "6 columns.*another cell"),
        ("[[0, 1, 1.0], [1, 2, 0.5]]", "table of bonds .*without brackets"),
        ("Cu1 Cu2 1.0\nCu2 Cu3 0.5\n", "known format.*model file"),
    ],
)
def test_faults_are_named(text, message, saved):
    with pytest.raises(StoqifyError, match=f"H.txt: .*{message}"):
        stoqify.model(saved(text))
