"""Where a file means something else to its own code, the key is named; and what that code runs is read."""

import itertools
import json
import warnings
from functools import reduce

import numpy as np
import pytest
from pytest import approx

import dense
import stoqify
from formats.test_codes import DSQSS, EXPERT, FILES, SPINED, STANDARD, assert_is, expert, standard, table
from stoqify import StoqifyError, StoqifyWarning


def read(source):
    """The model, and all its warnings as one text without the file's name."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        h = stoqify.model(source)
    return h, "\n".join(str(warning.message).partition(": ")[2] for warning in caught)


RING = [(i, (i + 1) % 3) for i in range(3)]
HEISENBERG = [(1, a + a, bond) for bond in RING for a in "XYZ"]
CHAIN = standard("chain", "L = 3", "J = 4\n")
FREE_CHAIN = CHAIN.replace("Spin", "SpinGC")
XXZ, MATRICES = FILES["dsqss-std"][1], FILES["spined"][1]


@pytest.mark.parametrize(
    ("text", "key", "strings"),
    [
        (CHAIN + "Gamma = 2", "Gamma", HEISENBERG + [(-1, "X", [i]) for i in range(3)]),
        (CHAIN.replace("J = 4", "Jx = 4"), "Jx change", [(1, "XX", bond) for bond in RING]),
        (FREE_CHAIN + "phase0 = 180", "phase0", HEISENBERG),
        (CHAIN + "MomentumIndex = 1", "MomentumIndex", HEISENBERG),
        (FREE_CHAIN.replace("chain", "square") + "W = 1", "itself", [*HEISENBERG, (9, "", ())]),
        (DSQSS.replace("h =", "H ="), "'H'", XXZ),
        (DSQSS.replace("h =", "H = 7\nh ="), "'H'", XXZ),
        (DSQSS.replace("bc =", "BC ="), "'BC'", XXZ),
        (DSQSS.replace("h =", "Gamma = 1\nh ="), "'Gamma'", XXZ),
        (DSQSS.replace("Jxy = 1", "Jxy = [1, 5]"), "Jxy lists", XXZ),
        (SPINED.replace("sites: [[1]]", "sites: [[1]]\n      coupling: 2"), "'coupling'", MATRICES),
        (SPINED.replace("symmetries: []", "Spin: 1"), "'Spin'", MATRICES),
    ],
    ids=lambda value: value[-12:] if isinstance(value, str) else "",
)
def test_the_key_is_named(text, key, strings, saved):
    h, said = read(saved(text))
    assert key in said
    assert_is(h, strings)


TABLES = {"basis": {"number_spins": 2}, "hamiltonian": {"terms": [{"matrix": [[0, 1], [1, 0]], "sites": [[1]]}]}}
ANCHORS = """\
J: &J {matrix: [[0, 2], [2, 0]]}
j: &j {matrix: [[0, 1], [1, 0]], sites: [[1]]}
basis: {number_spins: 2}
hamiltonian:
  terms: [{<<: [*J, *j], sites: [[0]]}, *j]
"""


@pytest.mark.parametrize(
    ("text", "strings"),
    [
        (STANDARD, FILES["stdface"][1]),
        (DSQSS, XXZ),
        (FREE_CHAIN + "Height = 1\nphase0 = 0\nGamma = 2", HEISENBERG + [(-1, "X", [i]) for i in range(3)]),
        (CHAIN.replace("J = 4", "Jxy = 4\nJyx = -4"), [(c, p, b) for b in RING for c, p in ((1, "XY"), (-1, "YX"))]),
        (ANCHORS, [(2, "X", [0]), (1, "X", [1])]),
        (json.dumps(TABLES), [(1, "X", [1])]),
        (json.dumps(TABLES, indent="\t"), [(1, "X", [1])]),
        ("[ops]\nInteractions = [['J', 'SzSz', 0, 1]]\n[ops.Constants]\nJ = 4", [(1, "ZZ", (0, 1))]),
    ],
    ids=lambda value: value[-12:] if isinstance(value, str) else "",
)
def test_a_file_with_one_meaning_is_read_without_a_warning(text, strings, saved):
    h, said = read(saved(text))
    assert not said
    assert_is(h, strings)


@pytest.mark.parametrize(("values", "sign", "warned"), [("Params", 1, False), ("Constants", -1, True)])
def test_xdiags_chirality_has_the_sign_of_its_version(values, sign, warned, saved):
    h, said = read(saved(f"Interactions = [['K', 'ScalarChirality', 0, 1, 2]]\n[{values}]\nK = 4"))
    cycle = np.eye(8).reshape(2, 2, 2, 8).transpose(2, 0, 1, 3).reshape(8, 8)  # each spin moves to the next site
    assert h.matrix() == approx(sign * 1j * (cycle - cycle.T))
    assert ("ScalarChirality" in said) == warned


def test_the_advice_for_a_matrix_of_a_larger_spin(saved):
    path = saved("Interactions = [[1, 'Matrix', 0, [[1, 0, 0], [0, 2, 0], [0, 0, 3]]]]")
    with pytest.raises(StoqifyError, match="FILE:spin=1"):
        stoqify.model(path)
    assert stoqify.model(f"{path}:spin=1").matrix() == approx(np.diag([3, 2, 1]))


BARE = dict.fromkeys(list(EXPERT)[3:]) | {"Ising": table("NIsing", ["0 2 4"])}
FLIPS = ["3 0 0 0 1 1 0 1 0 2 0 2 0 4 0", "3 0 1 0 0 1 0 1 0 2 0 2 0 4 0"]


@pytest.mark.parametrize(
    ("changes", "key", "strings"),
    [
        ({"Exchange": table("NExchange", []) + "0 1 5"}, "Exchange (exchange.def) counts 0", []),
        ({"Exchange": table("NExchange", ["0 1 2 7"])}, "columns", [(1, "XX", (0, 1)), (1, "YY", (0, 1))]),
        ({"Exchange": table("NExchange", ["0 1 2 0.0"])}, "", [(1, "XX", (0, 1)), (1, "YY", (0, 1))]),
        ({"Exchange": table("NExchange", ["1 1 2"])}, "Exchange joins a site to itself", [(2, "", ())]),
        ({"CoulombInter": "NCoulombInter 1\n0 1 3"}, "first 5 lines", [(3, "", ())]),
        ({"CoulombIntra": table("NCoulombIntra", ["0 0.0"])}, "", []),
        ({"CoulombIntra": table("NCoulombIntra", ["0 4.0"])}, "CoulombIntra", []),
        ({"TransSym": "x"}, "TransSym", []),
        ({"CalcMod": "CalcModel 1", "Trans": EXPERT["Trans"]}, "Trans change", [(1, "Y", [1])]),
        (
            {"NBodyInterAll": table("NNBodyInterAll", [*FLIPS, "1 2 1 2 1 2 0"])},
            "",
            [(1, "X" + p, (0, 1, 2)) for p in ("II", "IZ", "ZI", "ZZ")] + [(1, "", ()), (-1, "Z", [2])],
        ),
    ],
)
def test_hphis_expert_files(changes, key, strings, saved):
    h, said = read(expert(saved, **BARE | changes))
    assert key in said if key else not said
    assert_is(h, [(1, "ZZ", (0, 2)), *strings])


def test_mvmcs_terms_are_those_of_electrons_with_one_on_each_site(saved):
    lower, z = np.eye(2, k=1), dense.PAULI["Z"]
    modes = [reduce(np.kron, [z] * k + [lower] + [np.eye(2)] * (5 - k)) for k in range(6)]

    def hop(i, a, j, b):
        return modes[2 * i + a].T @ modes[2 * j + b]

    pairs = [((0, 0, 2, 0), (2, 1, 0, 1)), ((0, 1, 2, 1), (2, 0, 0, 0)), ((1, 0, 2, 0), (2, 0, 1, 0))]
    pairs += [((1, 0, 1, 1), (2, 0, 2, 0)), ((1, 1, 1, 0), (2, 0, 2, 0))]
    electrons = sum(0.7 * hop(*a) @ hop(*b) for a, b in pairs) - 0.3 * hop(2, 1, 2, 1)
    electrons += 2 * sum(hop(0, s, 1, s) @ hop(1, 1 - s, 0, 1 - s) for s in (0, 1))
    vacuum = np.eye(64)[0]
    spins = itertools.product((0, 1), repeat=3)
    states = np.array([modes[a].T @ modes[2 + b].T @ modes[4 + c].T @ vacuum for a, b, c in spins])
    files = {
        "CalcMod": None,
        "Ising": None,
        "OrbitalGeneral": "x",
        "Exchange": EXPERT["Exchange"],
        "Trans": table("NTransfer", ["2 1 2 1 0.3 0", "0 0 1 0 0 0"]),
        "InterAll": table("NInterAll", [" ".join(map(str, [*a, *b, 0.7, 0])) for a, b in pairs]),
    }
    h, said = read(expert(saved, **BARE | files))
    assert not said
    assert h.matrix() == approx(states @ electrons @ states.T)
    assert "InterAll change" in read(expert(saved, **BARE | files | {"OrbitalGeneral": None, "Orbital": "x"}))[1]
    with pytest.raises(StoqifyError, match="opposite signs"):
        stoqify.model(expert(saved, **BARE | files | {"OrbitalGeneral": None}))
    with pytest.raises(StoqifyError, match="fermion model"):
        stoqify.model(expert(saved, **BARE | files | {"LocSpin": table("NlocalSpin", []) + "0 0\n1 0\n2 0"}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[parameter.ctm]\ndimension = 10\n[model]\ntype = "spin"\nJz = 1.0', "TeNeS"),
        ('[model]\ntype = "spin"\nJz = 1.0', "valid TOML.*model file"),
        (FREE_CHAIN + "Height = 2", "one layer"),
    ],
)
def test_a_refusal_names_the_true_cause(text, message, saved):
    with warnings.catch_warnings(action="error"), pytest.raises(StoqifyError, match=message):
        stoqify.model(saved(text))


def test_a_sum_that_counts_its_sites_from_one_is_pointed_out(saved):
    with pytest.warns(StoqifyWarning, match="site 0 on which nothing acts"):
        stoqify.model(saved("Z1 Z2 + Z2 Z3"))


@pytest.mark.parametrize(
    "text",
    [
        standard("chain", "L = 4", "2S = 3", "Jz = 1", "h = 2"),
        '[hamiltonian]\nmodel = "spin"\nM = 3\nJz = -1\nh = 2\n[lattice]\nlattice = "hypercubic"\ndim = 1\nL = 4',
        'spins = [1.5]\nterms = [{operator = "Sz Sz", sites = [[0, 0, [1]]]}, {operator = "-2 Sz", sites = [0]}]',
    ],
)
def test_a_lattice_keeps_its_spins_and_its_fields_apart_from_its_bonds(text, saved):
    h, m = stoqify.model(saved(text)), np.array([1.5, 0.5, -0.5, -1.5])
    assert h.constituents == ((4,),)
    assert h.matrix(2, "open") == approx(np.diag((np.outer(m, m) - 2 * np.add.outer(m, m)).ravel()))
