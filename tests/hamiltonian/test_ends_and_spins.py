"""What a model says of itself survives: its one-site terms at an open end, its spins, and its basis."""

import pickle
import warnings

import numpy as np
import pytest
from pytest import approx

import dense
import drawn
import stoqify
import stoqify.toolkit
from stoqify import Hamiltonian, StoqifyError, StoqifyWarning, Term

SZ = drawn.spin(4)[2]
BOND = sum(np.kron(axis, axis) for axis in drawn.spin(4)).real


def lowest(h, *size):
    return np.linalg.eigvalsh(h.matrix(*size))[0]


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("xyz:jx=0,jy=0,jz=0,hz=1", -2),
        ("xyz:jx=0,jy=0,jz=0,hx=0.6,hy=0.8,spin=1", -4),
        ("frustrated-ladder:j_par=0,j_cross=0,j_perp=1", -3),
        ("j0j1j2j3:j0=0,j1=0,j2=1,j3=0,pauli=true", -12),
    ],
)
def test_an_open_end_keeps_its_field_and_its_rung(name, level, tmp_path):
    h = stoqify.model(name)
    assert lowest(h, 4, "open") == approx(level) and lowest(h.enlarged(2), 2, "open") == approx(level)
    for form in "json", "npz":
        stoqify.export(name, form, tmp_path / f"h.{form}")
        assert lowest(stoqify.model(tmp_path / f"h.{form}"), 4, "open") == approx(level)


def test_a_ladder_is_still_one_bond_with_half_of_each_rung():
    (term,) = stoqify.model("frustrated-ladder:j_par=0,j_cross=0,j_perp=1").terms
    assert term.matrix == approx((np.kron(dense.HEISENBERG, np.eye(4)) + np.kron(np.eye(4), dense.HEISENBERG)) / 2)


@pytest.mark.parametrize(("name", "beta"), [("frustrated-ladder:j_perp=1,j_cross=0.5", 3.8), ("xyz:hz=1", 4.4)])
def test_the_default_beta_is_that_of_the_whole_bond(name, beta):
    """Stored folders with default temperatures depend on it."""
    assert stoqify.toolkit.default_beta(stoqify.model(name)) == beta


def test_a_field_inside_a_users_bond_is_pointed_out():
    field = np.kron(dense.PAULI["Z"], np.eye(2)) + np.kron(np.eye(2), dense.PAULI["Z"])
    with pytest.warns(StoqifyWarning, match="end sites lose half"):
        stoqify.sample(Hamiltonian.chain(dense.HEISENBERG + field / 4), 1, 4, 4_000, boundary="open")


def test_a_cut_warns_of_ends_that_change_the_model():
    folded = Hamiltonian.chain(stoqify.model("frustrated-ladder").terms[0].matrix)
    with pytest.warns(StoqifyWarning, match="end sites lose half"):
        (folded + Hamiltonian([4], [Term(SZ, [0], [[0]])])).cut(3, "open")
    bricks = stoqify.run("j1j2-chain", "brickwall", "nu", starts=1)
    with pytest.warns(StoqifyWarning, match="cuts through the gates"):
        bricks.eased.cut(4, "open")
    with warnings.catch_warnings(action="error"):
        stoqify.run("frustrated-ladder:hx=1", "onsite", "nu", starts=1).eased.cut(4, "open"), folded.cut(3)


def test_a_stated_spin_wins_over_a_guess_and_two_statements_must_agree():
    ion, chain = Hamiltonian([4], [Term(SZ @ SZ, [0], [[0]])]), stoqify.model("xyz:spin=1.5")
    assert ion.guessed == (0,) and ion.enlarged(2).grouped([[0, 1]]).cut(2).guessed == (0, 1)
    for total in ion + chain, chain - ion, sum([2 * ion, ion, chain]), pickle.loads(pickle.dumps(ion)) + chain:
        assert total.constituents == ((4,),) and not total.guessed
    with pytest.raises(StoqifyError, match="a spin 3/2 in one Hamiltonian and the spins 1/2 and 1/2"):
        chain + stoqify.model("frustrated-ladder")


def test_a_guess_is_announced_until_the_option_spin_settles_it(tmp_path):
    np.savetxt(path := tmp_path / "bond.txt", BOND)
    stoqify.export(path, "json", tmp_path / "h.json")
    stoqify.run(path, "onsite", "nu", starts=1).save(tmp_path / "result.npz")
    for source in path, tmp_path / "h.json", tmp_path / "result.npz":
        with pytest.warns(StoqifyWarning, match="4 states was taken for the spins 1/2 and 1/2"):
            stoqify.sample(source, 0.1, 3, 4_000, quantities=["magnetization"])
    for h in map(stoqify.model, [f"{path}:spin=1.5", f"{tmp_path / 'h.json'}:spin=3/2", "random:d=4,spin=1.5"]):
        assert h.constituents == ((4,),) and not h.guessed
    assert stoqify.model(BOND, spin=0.5).constituents == ((2, 2),) and not stoqify.model(BOND, spin=0.5).guessed
    assert stoqify.model(Hamiltonian.chain(BOND), spin=1.5).constituents == ((4,),)
    assert stoqify.run(f"{path}:spin=1.5", "onsite", "nu", starts=1).source.endswith("spin=1.5")


@pytest.mark.parametrize(
    ("source", "spin", "cause"),
    [(BOND, 1, "holds 4 states"), ("frustrated-ladder", 1.5, "spins 1/2 and 1/2"), (BOND, "x", "one of 0.5")],
)
def test_a_spin_that_does_not_fit_is_refused(source, spin, cause):
    with pytest.raises(StoqifyError, match=cause):
        stoqify.model(source, spin=spin)


@pytest.mark.parametrize("ansatz", ["onsite:group=2", "brickwall:depth=2"])
def test_an_eased_hamiltonian_measures_the_spins_of_its_model(ansatz, tmp_path):
    result = stoqify.run("j1j2-chain:j2=0.4,hx=0.3", ansatz, "nu", starts=1, init="haar")
    moment = dense.paulis([(0.5, "Z", (k,)) for k in range(8)], 8)
    exact = drawn.Thermal(result.model.matrix(8), 2).susceptibility(moment)
    stoqify.run(result.eased, "onsite", "nu", starts=1, init="haar").save(tmp_path / "twice.npz")
    twice = stoqify.load(tmp_path / "twice.npz")
    for h in result.eased, 2 * result.transform(result.model) - result.eased, twice.eased:
        finite = h.cut(result.eased_cells(8))
        total = sum(dense.on_sites(term.matrix, term.sites, finite.dims) for term in finite.sz)
        assert drawn.Thermal(finite.matrix(), 2).susceptibility(total) == approx(exact)
    turned = result.eased.conjugated(np.eye(result.eased.dims[0])[::-1], [0])
    for h, quantity in (result.eased + turned, "magnetization"), (result.eased, "staggered_susceptibility"):
        with pytest.raises(StoqifyError, match="Give the result itself"):
            stoqify.sample(h, 1, 4, quantities=[quantity])
