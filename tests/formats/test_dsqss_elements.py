"""DSQSS's hamiltonian.toml, against dense matrices and DSQSS's own tools."""

import warnings

import numpy as np
import pytest
from pytest import approx

import dense
import stoqify
from stoqify import Hamiltonian, StoqifyError, StoqifyWarning, Term

# -0.8 Sz on each site, and Sx Sx + Sz (1/2 - Sz) on each bond. State 0 is spin down.
ELEMENTS = """\
[[sites]]
type = 0
N = 2
values = [-0.5, 0.5]
elements = [{istate = [0], fstate = [0], value = 0.4}, {state = 1, value = -0.4}]
[[interactions]]
type = 0
nbody = 2
N = [2, 2]
elements = [
  {istate = [0, 0], fstate = [1, 1], value = 0.25}, {istate = [1, 1], fstate = [0, 0], value = 0.25},
  {istate = [0, 1], fstate = [1, 0], value = 0.25}, {istate = [1, 0], fstate = [0, 1], value = 0.25},
  {state = [0, 0], value = -0.5}, {state = [1, 0], value = 0.5},
]
"""
LISTED = "name\nsites\n\nsites\n3 # count\n0 0 0.0\n2 0 2.0\n1 0 1.0\n\ninteractions\n2\n0 0 2 0 1 0 0\n1 0 2 1 2 0 0\n"
CELL = """\
[parameter]
name = "chain"
dim = 1
L = 3
basis = [["1.0"]]
[unitcell]
sites = [{siteid = 0, type = 0, coord = [0.0]}]
bonds = [{bondid = 0, type = 0, source = {siteid = 0}, target = {siteid = 0, offset = [1]}}]
"""
BOND = [(0.25, "XX", (0, 1)), (0.25, "Z", (0,)), (-0.25, "ZZ", (0, 1))]
CHAIN = dense.chain(dense.paulis(BOND, 2), 3, periodic=False) + dense.paulis([(-0.4, "Z", [i]) for i in range(3)], 3)


@pytest.fixture
def folder(tmp_path):
    def save(elements=ELEMENTS, name="lattice.dat", lattice=LISTED):
        (tmp_path / name).write_text(lattice)
        (tmp_path / "hamiltonian.toml").write_text(elements)
        return tmp_path / "hamiltonian.toml"

    return save


@pytest.mark.filterwarnings("error")
def test_on_a_listed_lattice(folder):
    assert stoqify.model(folder()).matrix() == approx(CHAIN)


def test_on_a_unit_cell_an_open_end_keeps_its_whole_field(folder):
    h = stoqify.model(folder(name="lattice.toml", lattice=CELL))
    assert h.cells == (3,)
    assert h.matrix(3, "open") == approx(CHAIN)


def test_within_a_std_toml(saved):
    lattice = '[lattice]\nlattice = "hypercubic"\ndim = 1\nL = 3\nbc = false\n'
    assert stoqify.model(saved(lattice + ELEMENTS.replace("[[", "[[hamiltonian."))).matrix() == approx(CHAIN)


def test_the_advice_for_a_lattice_of_another_name(folder):
    path = folder(name="L3.dat")
    with pytest.raises(StoqifyError, match="FILE:lattice=PATH"):
        stoqify.model(path)
    for lattice in ("L3.dat", path.with_name("L3.dat")):
        assert stoqify.model(f"{path}:lattice={lattice}").matrix() == approx(CHAIN)


def test_an_export_reads_back_with_its_spins(tmp_path):
    m = np.diag([1.5, 0.5, -0.5, -1.5])
    terms = [Term(dense.HEISENBERG, (0, 1)), Term(np.kron(m, dense.PAULI["Z"]), (2, 1)), Term(m @ m, (2,))]
    h = Hamiltonian([2, 2, 4], terms, constituents=[[2], [2], [4]])
    stoqify.export(h, "dsqss", tmp_path)
    back = stoqify.model(tmp_path / "hamiltonian.toml")
    assert back.constituents == h.constituents
    assert back.matrix() == approx(h.matrix())


def test_the_advice_for_bosons(tmp_path, monkeypatch):
    pytest.importorskip("dsqss")
    monkeypatch.setattr(np, "product", np.prod, raising=False)  # its release on PyPI predates NumPy 2
    from dsqss.std_lattice import std_lattice
    from dsqss.std_model import std_model

    (tmp_path / "std.toml").write_text('[hamiltonian]\nmodel = "boson"\n[lattice]\n')
    with pytest.raises(StoqifyError, match=r"hamiltonian\.toml and lattice\.dat"):
        stoqify.model(tmp_path / "std.toml")
    std_model({"model": "boson", "M": 3, "t": 1.0, "U": 4.0, "mu": 0.5}).write_toml(str(tmp_path / "hamiltonian.toml"))
    lattice = std_lattice({"lattice": "hypercubic", "dim": 1, "L": 2, "bc": False})
    (lattice[0] if isinstance(lattice, tuple) else lattice).save_dat(str(tmp_path / "lattice.dat"))
    with pytest.warns(StoqifyWarning, match="not the Sz of one spin"):
        h = stoqify.model(tmp_path / "hamiltonian.toml")
    n, b = np.arange(4), np.diag(np.sqrt([1, 2, 3]), 1)
    site = 2 * n * (n - 1) - 0.5 * n
    assert h.matrix() == approx(np.diag(np.add.outer(site, site).ravel()) - np.kron(b, b.T) - np.kron(b.T, b))
    assert h.constituents != ((4,), (4,))


FLIPS = "{istate = 0, fstate = 1, value = 1}, {istate = 1, fstate = 0, value = 1}, {state = 1"


@pytest.mark.parametrize(
    ("changes", "message", "matrix"),
    [
        (
            {"elements": ELEMENTS.replace("{state = 1", FLIPS)},
            "off-diagonal sites.elements",
            CHAIN + dense.paulis([(1, "X", [i]) for i in range(3)], 3),
        ),
        ({"elements": ELEMENTS.replace("{state = 1", "{state = 1, value = 7}, {state = 1")}, "twice", CHAIN),
        ({"lattice": LISTED + "2 0 2 2 0 0 0\n"}, "only the 2 interactions", CHAIN),
        (
            {"lattice": LISTED.replace("1 2 0 0", "0 1 0 0")},
            "site 2, which has no bond",
            dense.paulis(2 * BOND + [(-0.4, "Z", [i]) for i in range(3)], 3),
        ),
    ],
)
def test_what_dsqss_passes_over_is_named(changes, message, matrix, folder):
    with pytest.warns(StoqifyWarning, match=message):
        assert stoqify.model(folder(**changes)).matrix() == approx(matrix)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lattice": LISTED.replace("1 0 2 1 2", "1 1 2 1 2")}, r"type 1, which 0 \[\[interactions\]\]"),
        ({"lattice": LISTED.replace("1 0 2 1 2", "1 0 2 1 3")}, "lattice.dat: line 13 .*sites below 3"),
        ({"lattice": LISTED.replace("2 0 2.0\n", "")}, "ids 0 to 2"),
        ({"elements": ELEMENTS.replace("N = [2, 2]", "N = [2, 3]")}, "does not fit its sites"),
        ({"elements": ELEMENTS.replace("{state = 1", "{state = 2")}, r"\[2\] does not fit N"),
        ({"elements": ELEMENTS.replace("[0, 0], value = 0.25", "[0, 0], value = 0")}, "not Hermitian"),
    ],
)
def test_faults_are_named(changes, message, folder):
    with warnings.catch_warnings(action="error"), pytest.raises(StoqifyError, match=message):
        stoqify.model(folder(**changes))
