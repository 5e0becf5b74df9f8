"""Other codes' input files, against dense matrices, the lattices' geometry, and DSQSS's own reader."""

import itertools
import tomllib
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dense
import stoqify
from stoqify import StoqifyError, StoqifyWarning
from stoqify._files.sources import resolve_model
from stoqify.toolkit import pauli_strings

pytestmark = pytest.mark.filterwarnings("ignore:.*The sector")

STANDARD = 'model = "SpinGC"\n// a comment\nmethod = "CG"\nlattice = "chain"\nL = 4\nJx = 1\nJyz = -0.5\nh = 0.25\n'
XDIAG = "Interactions = [\n  ['J', 'SzSz', 0, 1],\n  [-0.5, 'Exchange', 2, 1],\n]\n[Params]\nJ = 2\n"
SPINED = """\
basis:
  number_spins: 3
  symmetries: []
hamiltonian:
  name: "Test"
  terms:
    - matrix: &zy [[0, [0, 1], 0, 0], [[0, -1], 0, 0, 0], [0, 0, 0, [0, -1]], [0, 0, [0, 1], 0]]
      sites: [[0, 1]]
    - matrix: *zy
      sites: [[2, 0]]
    - matrix: [[-1e-1, 0], [0, 1e-1]]
      sites: [[1]]
observables: []
"""
DSQSS = """\
[hamiltonian]
model = "spin"
M = 1
Jz = -2.0
Jxy = 1
h = 0.5
[lattice]
lattice = "hypercubic"
dim = 1
L = 3
bc = false
[parameter]
beta = 4
"""
FILES = {
    "stdface": (
        STANDARD,
        [
            (c, p, (i, (i + 1) % 4)[: len(p)])
            for i in range(4)
            for c, p in ((0.25, "XX"), (-0.125, "YZ"), (-0.125, "Z"))
        ],
    ),
    "xdiag": (XDIAG, [(0.5, "ZZ", (0, 1)), (-0.125, "XX", (1, 2)), (-0.125, "YY", (1, 2))]),
    # With spin down first, Z is diag(-1, 1) and Y is [[0, i], [-i, 0]].
    "spined": (SPINED, [(-1, "ZY", (0, 1)), (-1, "ZY", (2, 0)), (0.1, "Z", (1,))]),
    "dsqss-std": (
        DSQSS,
        [(c, p, (i, i + 1)) for i in (0, 1) for c, p in ((0.5, "ZZ"), (-0.25, "XX"), (-0.25, "YY"))]
        + [(-0.25, "Z", [i]) for i in range(3)],
    ),
}


def whole(h):
    return h.cut(h.cells) if h.cells else h


def assert_is(h, strings):
    h = whole(h)
    assert h.matrix() == approx(dense.paulis(strings, len(h.dims)))


@pytest.mark.parametrize("name", FILES)
def test_a_file_however_it_is_saved(name, resaved):
    text, strings = FILES[name]
    source = resolve_model(resaved(text))
    assert f"format={name}" in source.spec
    assert_is(source.hamiltonian, strings)
    assert_is(stoqify.model(source.spec), strings)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_file_in_another_letter_case(name, case, saved):
    assert_is(stoqify.model(saved(case(FILES[name][0]))), FILES[name][1])


def test_titles_that_look_like_hphis_keys_leave_a_sum_a_sum(saved):
    with pytest.warns(StoqifyWarning, match="title"):
        assert_is(stoqify.model(saved("model = Ising\nlattice = chain\n0.5 Z0 Z1\n")), [(0.5, "ZZ", (0, 1))])


def standard(lattice, *lines):
    return "\n".join(["model = Spin", f"lattice = {lattice}", *lines])


SHELLS = {  # for J, J' and J'': the squared distance, and the number of neighbours
    "chain": [(1, 2), (4, 2), (9, 2)],
    "square": [(1, 4), (2, 4), (4, 4)],
    "triangular": [(1, 6), (3, 6), (4, 6)],
    "honeycomb": [(1 / 3, 3), (1, 6), (4 / 3, 3)],
    "kagome": [(1 / 4, 4), (3 / 4, 4)],
    "cubic": [(1, 6), (2, 12), (3, 8)],
    "fcc": [(1 / 2, 12), (1, 6)],
    "pyrochlore": [(1 / 8, 6)],
}


@pytest.mark.parametrize("lattice", SHELLS)
def test_each_coupling_of_hphi_joins_one_whole_shell_of_neighbours(lattice, saved):
    ndim = 1 if lattice == "chain" else 3 if lattice in ("cubic", "fcc", "pyrochlore") else 2
    size = ["L = 7", "W = 5", "Height = 6"][:ndim]
    for primes, (distance, neighbours) in enumerate(SHELLS[lattice]):
        h = stoqify.model(saved(standard(lattice, *size, "J" + "'" * primes + " = 1")))
        assert h.cells == [(7,), (5, 7), (5, 7, 6)][ndim - 1]
        ends = [[h.positions[site] + cell @ h.vectors for site, cell in term.nodes] for term in h.terms]
        assert [np.sum((a - b) ** 2) for a, b in ends] == approx([distance] * len(ends))
        assert all(term.matrix == approx(dense.HEISENBERG) for term in h.terms)
        assert Counter(site for term in h.terms for site in term.sites) == dict.fromkeys(range(len(h.dims)), neighbours)


def test_hphis_ladder_with_options(saved):
    h = stoqify.model(f"{saved(standard('Ladder', 'L = 3', 'W = 2', 'J0 = 9', 'J2xy = 8'))}:J0=4,J2pz=12,Gamma_y=2")
    rungs = [(1, a + a, (2 * i, 2 * i + 1)) for i in range(3) for a in "XYZ"]
    across = [(c, p, (2 * i, (2 * i + 1 + s) % 6)) for i in range(3) for c, p, s in ((2, "XY", 2), (3, "ZZ", -2))]
    assert_is(h, rungs + across + [(-1, "Y", [i]) for i in range(6)])


def test_hphis_larger_spins(saved):
    h = stoqify.model(saved(standard("chain", "L = 2", "2S = 3", "D = 2", "h = 1")))
    m = np.array([1.5, 0.5, -0.5, -1.5])
    assert (h.constituents, h.cells) == (((4,),), (2,))
    assert h.matrix(1) == approx(np.diag(2 * m**2 - m))


@given(st.integers(-3, 3), st.booleans())
@settings(max_examples=8)
def test_a_tilted_supercell_of_the_same_torus_has_the_same_spectrum(saved, shear, mirrored):
    couplings = "J0 = 1", "J1x = 0.3", "J2xz = 0.7"
    plain = stoqify.model(saved(standard("triangular", "W = 2", "L = 3", *couplings)))
    box = "a0W = 2", f"a1W = {2 * shear or 8}", f"a1L = {-3 if mirrored else 3}"
    tilted = stoqify.model(saved(standard("triangular", *box, *couplings)))
    assert (tilted.ndim, tilted.cells, len(tilted.positions)) == (0, None, 6)
    assert np.linalg.eigvalsh(tilted.matrix()) == approx(np.linalg.eigvalsh(plain.matrix((2, 3))))


def test_a_bond_that_wraps_onto_its_own_spin_is_a_constant(saved):
    h = stoqify.model(saved(standard("chain", "L = 2", "J = 1", "J' = 2")))
    assert h.matrix() == approx(2 * dense.HEISENBERG + 2 * 2 * 0.75 * np.eye(4))


def test_the_stated_size_is_the_default_of_an_export(saved):
    path = saved(STANDARD, "stan.in")
    assert_is(stoqify.model(saved(stoqify.export(path, "pmrqmc"))), FILES["stdface"][1])
    assert len(stoqify.model(saved(stoqify.export(path, "pmrqmc", cells=6))).dims) == 6
    assert len(stoqify.model(saved(stoqify.export(path, "json", boundary="open"))).dims) == 4
    probe = stoqify.export(path, "json", observable=stoqify.Hamiltonian.from_paulis([(1, "Z", [1])]))
    assert stoqify.model(saved(probe)).matrix() == approx(dense.paulis([(1, "Z", [1])], 4))


@pytest.mark.parametrize("text", [STANDARD + "2Sz = 0", SPINED.replace("symmetries: []", "hamming_weight: 0")])
def test_a_sector_is_said_to_be_left_out(text, saved):
    with pytest.warns(StoqifyWarning, match="sector"):
        assert "left out" in resolve_model(saved(text)).notes[0]


def table(name, rows):
    return "\n".join(["=====", f"{name} {len(rows)}", "=====", "== i j ==", "=====", *rows, ""])


EXPERT = {
    "CalcMod": "#CalcModel = 0:Hubbard\nCalcType 0\nCalcModel 4\n",
    "ModPara": "-----\nModel_Parameters 0\n-----\nNsite 3\n",
    "LocSpin": table("NlocalSpin", ["0 1", "2 1", "1 1"]),
    "Exchange": table("NExchange", ["0 1 2.0"]),
    "Ising": table("NIsing", ["1 2 12"]),
    "Hund": table("NHund", ["0 2 2"]),
    "CoulombInter": table("NCoulombInter", ["0 2 5"]),
    "PairLift": table("NPairLift", ["1 2 8"]),
    "Trans": table("NTransfer", ["1 0 1 1 0 1", "1 1 1 0 0 -1"]),
    "InterAll": table("NInterAll", ["2 0 2 0 0 0 0 1 2 0", "2 0 2 0 0 1 0 0 2 0"]),
}


def expert(save, **changes):
    files = {key: text for key, text in (EXPERT | changes).items() if text}
    for key, text in files.items():
        save(text, f"{key.lower()}.def")
    return save("".join(f"  {key} {key}.def\n" for key in [*files, "OneBodyG"]), "namelist.def")


@pytest.mark.parametrize("windows", [False, True])
def test_hphis_expert_files(windows, saved):
    def save(text, name):
        return saved(text.upper().replace("\n", "\r\n\r\n").encode("utf-16") if windows else text, name)

    strings = [(1, "XX", (0, 1)), (1, "YY", (0, 1)), (3, "ZZ", (1, 2)), (-1, "ZZ", (0, 2)), (-1 + 5, "", ())]
    strings += [(4, "XX", (1, 2)), (-4, "YY", (1, 2)), (1, "Y", [1]), (1, "X", [0]), (1, "ZX", (2, 0))]
    assert_is(stoqify.model(expert(save)), strings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"CalcMod": "CalcModel 0"}, "fermion model"),
        ({"CalcMod": None, "Orbital": "x"}, "mVMC"),
        ({"Boost": "x"}, "'boost' is not read"),
        ({"Ising": table("NIsing", ["0 1 1"]) + "1 2 1"}, "ising.def: line 2 .*promises 1 rows, but 2"),
        ({"Ising": table("NIsing", ["0 3 1"])}, "line 6 .*out of range"),
        ({"Trans": table("NTransfer", ["0 0 1 0 1 0"])}, "moves a particle"),
        ({"Trans": table("NTransfer", ["0 0 0 1 1 0"])}, "not Hermitian"),
        ({"LocSpin": table("NlocalSpin", ["0 2", "1 1", "2 1"])}, "spins 1/2 only"),
        ({"ModPara": "Nsite 4"}, "Nsite is 4"),
    ],
)
def test_faults_of_expert_files_are_named(changes, message, saved):
    with pytest.raises(StoqifyError, match=message):
        stoqify.model(expert(saved, **changes))


def test_a_missing_expert_file_is_not_passed_over(saved):
    path = expert(saved)
    path.with_name("hund.def").unlink()
    with pytest.raises(StoqifyError, match=r"Hund\.def.*no such file"):
        stoqify.model(path)


@pytest.mark.parametrize(
    ("row", "strings"),
    [
        ("'HB', 'J', 0, 1", [(0.5, a + a, (0, 1)) for a in "XYZ"]),
        ("'J', 'GAMMAX', 0, 1", [(0.5, "YZ", (0, 1)), (0.5, "ZY", (0, 1))]),
        ("'J', 'KITAEVY', 0, 1", [(0.5, "YY", (0, 1))]),
        ("[0, 4], 'ExchangeAsym', 0, 1", [(1, "XY", (0, 1)), (-1, "YX", (0, 1))]),
        ("[0, 4], 'Exchange', 0, 1", [(-1, "XY", (0, 1)), (1, "YX", (0, 1))]),
        ("1, 'S+', 1], [1, 'S-', 1], ['J', 'Sy', 0], [3, 'Id'", [(1, "X", [1]), (1, "Y", [0]), (3, "", ())]),
        # The first site is the fastest, and spin down comes first: Z on site 1 is the outer factor diag(-1, 1).
        ("1, 'Matrix', 0, 1, [[0, -1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]", [(1, "XZ", (0, 1))]),
        (
            "8, 'ScalarChirality', 0, 1, 2",
            [(1 - 2 * (p in "ZYXZY"), p, (0, 1, 2)) for p in map("".join, itertools.permutations("XYZ"))],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*A complex Exchange")
def test_xdiags_types(row, strings, saved):
    assert_is(stoqify.model(saved(f"J = 2\nInteractions = [[{row}]]")), strings)


def test_xdiags_options(saved):
    path = saved(
        "Coordinates = [[0, 0], [1, 0], [0, 2]]\nInteractions = [['Jd', 'Sz', 0], ['JD', 'Sz', 1], ['h', 'Sz', 1]]"
    )
    h = stoqify.model(f"{path}:Jd=1,JD=2,H=1/2")
    assert pauli_strings(h) == [(0.5, "Z", (0,)), (1.25, "Z", (1,))]
    assert h.positions.tolist() == [[0, 0], [1, 0], [0, 2]]
    assert stoqify.model(path, Jd=1, JD=2, h=0, spin=1).dims == (3, 3, 3)
    with pytest.raises(StoqifyError, match="FILE:Jd=1,h=1"):
        stoqify.model(path, JD=2)
    with pytest.raises(StoqifyError, match="no coupling 'jd'"):
        stoqify.model(path, jd=1)


OWN_CELL = """\
[lattice.parameter]
name = "dimers"
dim = 1
L = 2
basis = [[1.0]]
[lattice.unitcell]
sites = [{siteid = 0, type = 0, coord = [0.0]}, {siteid = 1, type = 1, coord = [0.5]}]
bonds = [
  {bondid = 0, type = 0, source = {siteid = 0}, target = {siteid = 1, offset = [0]}},
  {bondid = 1, type = 1, source = {siteid = 1}, target = {siteid = 0, offset = [1]}},
]
"""


@pytest.mark.parametrize(
    ("m", "lattice"),
    [
        (2, '[lattice]\nlattice = "hypercubic"\ndim = 2\nL = [2, 2]\nbc = [true, false]'),
        (1, '[lattice]\nlattice = "triangular"\nL = [2, 3]\nbc = [false, true]'),
        (1, '[lattice]\nlattice = "honeycomb"\nL = 2\nbc = false'),
        (1, '[lattice]\nlattice = "kagome"\nL = [2, 1]\nbc = [true, false]'),
        (1, '[lattice]\nlattice = "kagome"\nL = [1, 2]'),
        (2, OWN_CELL),
    ],
)
def test_dsqss_reads_its_file_to_the_same_matrix(m, lattice, saved, monkeypatch):
    pytest.importorskip("dsqss")
    monkeypatch.setattr(np, "product", np.prod, raising=False)  # its release on PyPI predates NumPy 2
    from dsqss.std_lattice import std_lattice
    from dsqss.std_model import std_model

    text = f'[hamiltonian]\nmodel = "spin"\nM = {m}\nJz = [-1, 0.3]\nJxy = 0.7\nD = 0.2\nh = [0.4, 0.1]\n{lattice}'
    own, model = std_lattice(tomllib.loads(text)), std_model(tomllib.loads(text))
    own = own[0] if isinstance(own, tuple) else own  # as its later versions give it
    parts = [(model.sites[site.stype], [site.id]) for site in own.sites]
    total = 0
    for part, sites in parts + [(model.interactions[bond.itype_org], bond.sites) for bond in own.ints]:
        tensor = np.zeros([m + 1] * 2 * len(sites))
        for (before, after), value in part.elements.items():
            tensor[(*after, *before)] = value
        total += dense.on_sites(tensor.reshape((m + 1) ** len(sites), -1), sites, [m + 1] * own.nsites)
    assert whole(stoqify.model(saved(text))).matrix() == approx(total[::-1, ::-1])  # its lowest m comes first


BOMB = "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (standard("square", "W = 4", "J = 1", "J0x = 2"), "J0x and J both set"),
        (standard("square", "W = 4", "w = 4"), "line 4 .*twice"),
        (standard("square", "W = 4", "a0W = 2"), "both as W and L, and as a supercell"),
        (standard("square", "a0W = 1", "a0L = 1", "a1W = 1"), "not independent"),
        (standard("square", "W = 1000", "L = 100000"), "limit"),
        (standard("kagome", "W = 4", "J'' = 1"), "no such bonds"),
        (standard("ladder", "W = 2", "L = 4", "J = 1"), "Its couplings are J0, J1"),
        (standard("chain", "L = 4", "Gama = 1"), "Did you mean 'gamma'"),
        (standard("chain", "L = 4", "J = 1/2"), "line 4 .*plain number"),
        (standard("chain", "L = 4", "J = 0,5"), "decimal point"),
        (standard("chain", "J = 1"), "L is missing"),
        (standard("wannier90"), "namelist.def"),
        ('model = "Fermion Hubbard"\nlattice = chain\nL = 4\nU = 4', "fermion model.*jordan_wigner"),
        ("Interactions = [['T', 'Hop', 0, 1]]", "fermion model"),
        ("Interactions = [[1, 'SdtoS', 0, 1]]", r"Interactions\[0\].*Did you mean 'sdots'"),
        ("Interactions = [[1, 'SdotS', 0]]", "does not act on 1 sites"),
        ("Interactions = [[1, 'SdotS', 0, 10000000000]]", "from 0 to"),
        (SPINED.replace("[[1]]", "[[3]]"), "out of range"),
        (SPINED.replace("[[1]]", "[[1, 2]]"), r"terms\[2\].*4 rows"),
        (SPINED + "basis: 1", "'basis' is repeated"),
        (SPINED + "x: !!python/object/apply:os.getcwd []", "tag is never acted on"),
        (SPINED + "a0: &a0 [1]\n" + BOMB, "aliases stand for more than"),
        (SPINED + "a: &a [*a]", "no finished anchor"),
        (SPINED + "a: " + "[" * 100, "nested"),
        (SPINED.replace("matrix: *zy", 'expression: "σᶻ₀"'), "lattice-symmetries"),
        (DSQSS.replace('"spin"', '"boson"'), "not 'boson'"),
        (DSQSS.replace("Jxy", "Jx"), "hamiltonian: there is no key 'jx'"),
        (DSQSS.replace("L = 3", "L = [3, 3]"), "Check dim"),
        ('LATTICE = "chain lattice"\nMODEL = "spin"\nJ = 1\n{ L = 8 }', "ALPS.*model file"),
        ('LATTICE = "square lattice"\nMODEL = "spin"\nJ = 1\nL = 8', "ALPS"),
        ("Exchange parameters generated by TB2J\nExchange:\n Fe1 Fe1 (0, 0, 1) 1.5", "TB2J.*whole exchange.out"),
        (EXPERT["Hund"], "namelist.def"),
        (EXPERT["ModPara"], "namelist.def"),
        ("0.5 [0^ 1] +\n0.5 [1^ 0]", "fermion model"),
        (stoqify.export(dense.HEISENBERG, "dsqss", cells=3)["lattice.dat"], "DSQSS.*std.toml"),
    ],
    ids=lambda value: value[-20:],
)
def test_faults_are_named(text, message, saved):
    with warnings.catch_warnings(action="error"), pytest.raises(StoqifyError, match=f"H.txt: .*{message}"):
        stoqify.model(saved(text))
